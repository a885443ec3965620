"""Keeping an overview up to date while `serve` runs."""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from epiforecast.pipeline.overview import Overview, Problems
from epiforecast.pipeline.runner import Runner
from epiforecast.settings import SCENARIOS_FILE, SETTINGS_FILE
from epiforecast.store import files

_SECONDS_BETWEEN_FILE_CHECKS = 1
_SECONDS_BETWEEN_CHECKS = 300  # of the folders' problems, if no file changes


@contextmanager
def kept_fresh(overview: Overview, runner: Runner) -> Iterator[None]:
    """Refreshes the overview now, and again whenever a folder changes until the block ends.

    The files are watched, so no run waits for the overview, and commands run by hand count too.
    """
    watcher = _Watcher(overview, runner)
    watcher.refresh()
    thread = threading.Thread(target=watcher.watch, name="overview", daemon=True)
    thread.start()
    try:
        yield
    finally:
        watcher.stopping.set()
        thread.join()


class _Watcher:
    def __init__(self, overview: Overview, runner: Runner) -> None:
        self.stopping = threading.Event()
        self._overview, self._runner = overview, runner
        self._shown_files: list[object] = []
        self._shown_problems: Problems | None = None  # None after a failed refresh
        self._checked_stores: list[object] = []
        self._checked_at = time.monotonic()

    def watch(self) -> None:
        previous = self._shown_files
        while not self.stopping.wait(_SECONDS_BETWEEN_FILE_CHECKS):
            current = self._versions(_shown_files)
            # A run writes its database and then its report. One refresh is enough for both.
            has_settled, previous = current == previous, current
            if has_settled and (current != self._shown_files or self._have_problems_changed()):
                self.refresh()
        if self._versions(_shown_files) != self._shown_files:
            self.refresh()

    def refresh(self) -> None:
        self._shown_files = self._versions(_shown_files)
        self._checked_stores, self._checked_at = self._versions(_stores), time.monotonic()
        before = self._shown_problems or {}
        try:
            self._shown_problems = self._overview.refresh()
        except Exception as error:  # The forecasts must go on without the overview.
            self._shown_problems = None
            self._runner.warn(f"The overview was not refreshed, and will be tried again. {error}")
            return
        for name, problems in self._shown_problems.items():
            new = (line for line in problems if line not in before.get(name, ()))
            self._runner.warn_all(f"{name}: {line}" for line in new)

    def _have_problems_changed(self) -> bool:
        """A forecast can become overdue, or a store can be damaged, while nothing is published."""
        stores, now = self._versions(_stores), time.monotonic()
        if stores == self._checked_stores and now - self._checked_at < _SECONDS_BETWEEN_CHECKS:
            return False
        self._checked_stores, self._checked_at = stores, now
        return self._overview.problems() != self._shown_problems

    def _versions(self, files_of: Callable[[Path], list[Path]]) -> list[object]:
        folders = self._overview.folders.values()
        return [_version_of(path) for folder in folders for path in files_of(folder)]


def _shown_files(folder: Path) -> list[Path]:
    """The files that the overview is made from."""
    results = files.published_path(folder), files.report_path(folder), files.blocked_path(folder)
    return [*results, folder / SETTINGS_FILE, folder / SCENARIOS_FILE]


def _stores(folder: Path) -> list[Path]:
    return [files.store_path(folder)]


def _version_of(path: Path) -> tuple[int, int, int] | None:
    try:
        facts = path.stat()
    except OSError:
        return None
    return facts.st_ino, facts.st_mtime_ns, facts.st_size
