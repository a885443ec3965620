"""The files of a folder, and replacing a file so that no reader sees it incomplete."""

import os
import shutil
import stat
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from epiforecast.errors import FileInUse, InputError

# A virus scanner or a short query releases a file within this time.
RETRY_WAITS_SECONDS = (0.2, 0.5, 1.0, 2.0, 4.0)
_READ_ONLY = 0o444


def make_folder(path: Path) -> None:
    try:
        path.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(
            f"The folder {path} cannot be made: {error.strerror}. Choose another place."
        ) from None


def store_path(directory: Path) -> Path:
    return directory / "store" / "store.duckdb"


def report_path(directory: Path) -> Path:
    return directory / "report.html"


def published_path(directory: Path) -> Path:
    return directory / "epiforecast.duckdb"


def overview_marker(directory: Path) -> Path:
    return directory / "overview-folder.txt"


def is_overview(directory: Path) -> bool:
    return overview_marker(directory).exists()


def refuse_overview(directory: Path) -> None:
    if is_overview(directory):
        raise overview_error(directory)


def overview_error(directory: Path) -> InputError:
    return InputError(
        f"{directory} is the overview of several diseases, and only `epiforecast sql` can use it "
        "as --dir. Give the folder of a disease."
    )


def has_data(directory: Path) -> bool:
    """A missing store is restored from the published database, so either file is enough."""
    return store_path(directory).exists() or published_path(directory).exists()


def blocked_path(directory: Path) -> Path:
    """Exists while the store has results that could not be published."""
    return store_path(directory).with_name("unpublished")


@contextmanager
def atomic_file(path: Path, read_only: bool = False) -> Iterator[Path]:
    """Yields a draft file. The draft replaces `path` if no error occurs."""
    draft = path.with_name(f".{path.name}.draft")
    _remove(draft)
    try:
        yield draft
        with draft.open("r+b") as written:  # Windows syncs only what is open for writing.
            os.fsync(written.fileno())
        if read_only:
            draft.chmod(_READ_ONLY)
        _replace(draft, path)
    finally:
        _remove(draft)


def copy_atomically(source: Path, destination: Path, read_only: bool = False) -> None:
    with atomic_file(destination, read_only) as draft:
        shutil.copyfile(source, draft)


def replace_published(directory: Path) -> None:
    path = published_path(directory)
    try:
        move_stray_log(path)
        copy_atomically(store_path(directory), path, read_only=True)
    except FileInUse:
        blocked_path(directory).touch()
        raise FileInUse(
            f"The new results are safe in the store, but {ask_to_close(directory)}"
        ) from None
    blocked_path(directory).unlink(missing_ok=True)


def move_stray_log(path: Path) -> None:
    """If an analyst wrote to the old file, DuckDB would apply the leftover log to the new file."""
    stray_log = path.with_name(f"{path.name}.wal")
    if stray_log.exists():
        _replace(stray_log, stray_log.with_suffix(".stray-wal"))


def ask_to_close(directory: Path) -> str:
    return (
        f"another program has {published_path(directory)} open, so it still shows the old ones. "
        "Close its connections in R, Python, DBeaver, Power BI or Excel, then run "
        "`epiforecast publish`."
    )


def _replace(new: Path, path: Path) -> None:
    """Windows does not replace a file that is read-only or that a program has open."""
    for wait in (0, *RETRY_WAITS_SECONDS):
        time.sleep(wait)
        try:
            new.replace(path)
            return
        except PermissionError:
            pass
        with suppress(PermissionError), _made_writable(path):
            new.replace(path)
            return
    raise FileInUse(
        f"{path} cannot be replaced. Close any program that has it open, and try again."
    )


@contextmanager
def _made_writable(path: Path) -> Iterator[None]:
    """If the block fails, the permissions are restored."""
    mode = path.stat().st_mode if path.exists() else None
    if mode is not None:
        path.chmod(mode | stat.S_IWUSR)
    try:
        yield
    except OSError:
        if mode is not None:
            path.chmod(mode)
        raise


def _remove(path: Path) -> None:
    with _made_writable(path):
        path.unlink(missing_ok=True)
