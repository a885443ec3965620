import shutil

import pytest

from tests.pipeline.mornings import add_settings, good, morning


@pytest.fixture(scope="module")
def first_morning(tmp_path_factory):
    folder = tmp_path_factory.mktemp("editions")
    add_settings(folder, "")
    morning(folder, 0, good(0))
    return folder


@pytest.fixture
def folder(first_morning, tmp_path):
    """A folder after its first scheduled run."""
    return shutil.copytree(first_morning, tmp_path / "folder")
