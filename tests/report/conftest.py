from functools import cache

import pytest

from tests.report import folders


@pytest.fixture(scope="session")
def folder(tmp_path_factory):
    """Gives the folder that the function of that name in folders.py makes."""

    @cache
    def made(name):
        directory = tmp_path_factory.mktemp(name)
        getattr(folders, name)(directory)
        return directory

    return made
