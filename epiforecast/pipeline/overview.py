"""The overview of several diseases: their names, their problems, one database and one page."""

import os
from collections import Counter
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from filelock import FileLock

from epiforecast.errors import InputError
from epiforecast.phrases import counted, quoted
from epiforecast.pipeline.health import refuse_missing_folder, status_among_several
from epiforecast.settings import SETTINGS_FILE, Settings, load_settings
from epiforecast.store import files
from epiforecast.store.united_database import publish_overview

DEFAULT_NAME = "overview"
_MARKER_TEXT = """This folder is an overview of several diseases, written by epiforecast.
This file keeps other commands from using the folder as a disease.
"""

Problems = dict[str, tuple[str, ...]]  # by disease


def name_folders(directories: Sequence[Path], names: Sequence[str] = ()) -> dict[str, Path]:
    """The absolute folders by disease. A disease has the name of its folder, unless one is given.

    Folders with the same name are told apart by their parents, as in north/flu and south/flu.
    """
    folders = [directory.resolve() for directory in directories]
    if repeated := [folder for folder, times in Counter(folders).items() if times > 1]:
        raise InputError(f"--dir names {repeated[0]} more than once. Give each folder once.")
    if not names:
        return {_shortest_name(folder, folders): folder for folder in folders}
    names = [name.strip() for name in names]
    if len(names) != len(folders):
        raise InputError(
            f"--name gives {counted(len(names), 'name')} for {counted(len(folders), 'folder')}. "
            "Give one --name for each --dir, in the same order."
        )
    for name in names:
        if not (name and name.isprintable()):
            raise InputError(f"--name {quoted(name)} is empty or has a control character.")
        if names.count(name) > 1:
            raise InputError(
                f"--name {quoted(name)} is given twice. Give each folder its own name."
            )
    return dict(zip(names, folders, strict=True))


def _shortest_name(folder: Path, folders: Sequence[Path]) -> str:
    others = [other.parts for other in folders if other != folder]
    depth = 1
    while any(parts[-depth:] == folder.parts[-depth:] for parts in others):
        depth += 1
    return Path(*folder.parts[-depth:]).as_posix()


@dataclass(frozen=True)
class Overview:
    directory: Path
    folders: Mapping[str, Path]  # by disease

    @classmethod
    def of(cls, folders: Mapping[str, Path], directory: Path | None = None) -> "Overview":
        """By default the overview is beside the first folder. Nothing is written yet."""
        first = next(iter(folders.values()))
        directory = (directory or first.parent / DEFAULT_NAME).resolve()
        for folder in folders.values():
            with suppress(OSError):  # Such a folder is reported as unreadable later.
                files.refuse_overview(folder)
        is_disease = directory in folders.values() or (
            not files.is_overview(directory)
            and (files.has_data(directory) or (directory / SETTINGS_FILE).exists())
        )
        if is_disease:
            raise InputError(
                f"{directory} is the folder of a disease, so it cannot hold the overview. "
                "Choose another folder with --overview."
            )
        return cls(directory, folders)

    @property
    def page(self) -> Path:
        return self.directory / "overview.html"

    def refuse_if_no_folder_exists(self) -> None:
        """A mistyped command must not replace a good overview with an empty one."""
        if not any(os.path.isdir(folder) for folder in self.folders.values()):  # noqa: PTH112
            refuse_missing_folder(next(iter(self.folders.values())))

    def create_folder(self) -> None:
        files.make_folder(self.directory)
        if not files.is_overview(self.directory):
            files.overview_marker(self.directory).write_text(_MARKER_TEXT, encoding="utf-8")

    def problems(self) -> Problems:
        return {name: status_among_several(path).problems for name, path in self.folders.items()}

    def refresh(self) -> Problems:
        """Writes the database and the page from what the folders have published."""
        self.create_folder()
        # The folders are read under the lock, so a slower refresh cannot publish older results.
        with FileLock(self.directory / "refresh.lock"):
            problems = publish_overview(self.directory, self.folders, self.problems())
            self._write_page(problems)
        return problems

    def _write_page(self, problems: Problems) -> None:
        # The import is slow, and `status` uses this module without writing a page.
        from epiforecast.report import DiseaseFolder, write_overview

        diseases = [
            DiseaseFolder(name, path, problems[name]) for name, path in self.folders.items()
        ]
        write_overview(diseases, self.page, self._language())

    def _language(self) -> str:
        for folder in self.folders.values():
            with suppress(InputError, OSError):
                if folder.is_dir():
                    return load_settings(folder).language
        return Settings().language
