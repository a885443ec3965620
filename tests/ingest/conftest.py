import pytest

from tests.ingest.generated import reader


@pytest.fixture
def read(tmp_path):
    """Saves text or bytes as cases.csv, and reads it with the given options."""
    return reader(tmp_path)
