"""The folders of one `serve`: checking and locking each, and trying again if one is unusable."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Self

from filelock import BaseFileLock, FileLock, Timeout

from epiforecast.errors import EpiforecastError, InputError
from epiforecast.flows.shared_server import SharedServer, leave_shared_server
from epiforecast.pipeline.health import refuse_missing_folder
from epiforecast.pipeline.runner import Runner
from epiforecast.pipeline.scenarios import read_scenarios
from epiforecast.pipeline.schedule import Timetable
from epiforecast.pipeline.sources import has_configured_source
from epiforecast.settings import SETTINGS_FILE, Settings, load_settings
from epiforecast.store.files import make_folder, refuse_overview, store_path


@dataclass(frozen=True)
class ServedFolder:
    directory: Path
    disease: str | None  # None if the folder is served alone
    settings: Settings  # as they were when the schedule was started
    timetable: Timetable

    def describe_schedule(self) -> str:
        timetable = self.timetable
        return (
            f"{f'{self.disease}: ' if self.disease else ''}{timetable.cron} in {timetable.zone}; "
            f"next at {timetable.next_after(timetable.now()):%Y-%m-%d %H:%M}."
        )


class ServedFolders:
    """Holds the locks of the folders. Entering fails only if no folder at all can be served."""

    def __init__(self, folders: Mapping[str, Path], runner: Runner, has_overview: bool) -> None:
        self.served: list[ServedFolder] = []
        self._folders, self._runner, self._has_overview = folders, runner, has_overview
        self._faults: dict[str, str] = {}  # by disease, for the folders that are not served
        self._locks: dict[Path, BaseFileLock] = {}
        self._refused_schedules: dict[tuple[str, str], str] = {}  # by cron and time zone
        self._home: Path | None = None

    def __enter__(self) -> Self:
        for name in self._folders:
            try:
                self._take(name)
            except (EpiforecastError, OSError) as error:
                if len(self._folders) == 1:
                    raise
                self._faults[name] = str(error)
        self._require_one_folder()
        for name in self._faults:
            self._report_fault(name)
        return self

    def __exit__(self, *_: object) -> None:
        for lock in self._locks.values():
            lock.release()

    def refuse_schedule(self, folder: ServedFolder) -> None:
        """Prefect accepts fewer schedules than the settings do. The folder waits for another."""
        cron, zone = schedule = folder.timetable.cron, folder.timetable.zone.key
        name = next(name for name, its in self._folders.items() if its == folder.directory)
        self._faults[name] = self._refused_schedules[schedule] = (
            f"Prefect does not accept the schedule {cron!r} in {zone}. Change cron or time_zone "
            f"under [schedule] in {SETTINGS_FILE}."
        )
        self.served.remove(folder)
        self._locks.pop(folder.directory).release()
        self._require_one_folder()
        self._report_fault(name)

    def _require_one_folder(self) -> None:
        if not self.served:
            faults = (f"{name}: {fault}" for name, fault in self._faults.items())
            raise InputError("\n".join(["None of the folders can be served.", *faults]))

    def use_prefect_home(self, home: Path) -> None:
        self._home = home
        for folder in self.served:
            self._record_server(folder)

    def take_fixed_folders(self) -> list[ServedFolder]:
        """Tries the folders that are not served again, and returns those that now are."""
        taken = []
        for name, known_fault in list(self._faults.items()):
            try:
                folder = self._take(name)
            except (EpiforecastError, OSError) as error:
                self._faults[name] = str(error)
                if str(error) != known_fault:
                    self._report_fault(name)
            else:
                del self._faults[name]
                self._record_server(folder)
                self._runner.say(f"Now served: {folder.describe_schedule()}")
                taken.append(folder)
        return taken

    def _take(self, name: str) -> ServedFolder:
        directory, is_alone = self._folders[name], len(self._folders) == 1
        refuse_overview(directory)
        if not is_alone:
            refuse_missing_folder(directory)
        settings = load_settings(directory)
        timetable = Timetable.of(settings.schedule)
        if fault := self._refused_schedules.get((timetable.cron, timetable.zone.key)):
            raise InputError(fault)
        if is_alone:
            # Among several folders the schedule starts anyway. Each run then fails, which reaches
            # the UI and the webhook.
            read_scenarios(directory)
        if not (lock := serve_lock(store_path(directory).parent)):
            raise InputError(
                f"`epiforecast serve` is already running for {directory}. Use that one, or stop it."
            )
        self._locks[directory] = lock
        if not has_configured_source(settings):
            self._runner.warn(
                f"{directory / SETTINGS_FILE} names no source, so scheduled runs forecast only "
                "what `epiforecast ingest` has loaded."
            )
        folder = ServedFolder(directory, name if self._has_overview else None, settings, timetable)
        self.served.append(folder)
        return folder

    def _record_server(self, folder: ServedFolder) -> None:
        try:
            if folder.disease and self._home:
                SharedServer(folder.disease, self._home).save(folder.directory)
            else:
                leave_shared_server(folder.directory)
        except (EpiforecastError, OSError) as error:
            self._runner.warn(f"The runs of {folder.directory} may be misnamed in the UI. {error}")

    def _report_fault(self, name: str) -> None:
        self._runner.warn(
            f"{name} is not served. {self._faults[name]} Its schedule starts when this is fixed."
        )


def serve_lock(folder: Path) -> BaseFileLock | None:
    """The acquired lock, or None if another `serve` holds it."""
    make_folder(folder)
    lock = FileLock(folder / "serve.lock", thread_local=False)
    try:
        lock.acquire(blocking=False)
    except Timeout:
        return None
    return lock
