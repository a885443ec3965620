"""The private store: one DuckDB file that only a run opens, under a lock."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import duckdb
import pandas as pd
import pyarrow as pa
from filelock import FileLock, Timeout

from epiforecast.errors import InputError, StoreError
from epiforecast.store import migrations
from epiforecast.store.files import (
    copy_atomically,
    has_data,
    make_folder,
    overview_error,
    published_path,
    refuse_overview,
    replace_published,
    store_path,
)

_CONFIG: dict[str, Any] = {
    # The published copy must open in DuckDB 1.x clients, such as R's and DBeaver's.
    "storage_compatibility_version": "v1.0.0",
    "autoinstall_known_extensions": False,
}
WRITE_FAULTS = (OSError, duckdb.IOException, duckdb.FatalException, duckdb.TransactionException)


def utc_now() -> datetime:
    return datetime.now(UTC).replace(tzinfo=None)


def connect_for_writing(path: Path) -> duckdb.DuckDBPyConnection:
    db = duckdb.connect(path, config=_CONFIG)
    db.execute("SET enable_progress_bar = false")  # It would be printed among the results.
    return db


def holds_overview(db: duckdb.DuckDBPyConnection) -> bool:
    """Whether the current database is that of an overview. Its folder may lack the marker file."""
    query = """FROM duckdb_schemas()
        WHERE database_name = current_database() AND schema_name = 'stored_overview'"""
    return bool(db.sql(query).fetchall())


class Store:
    """An open store. The modules beside this one read and write its tables."""

    def __init__(self, directory: Path) -> None:
        self.directory = directory
        self._path = store_path(directory)
        self.db = connect_for_writing(self._path)

    @contextmanager
    def transaction(self) -> Iterator[None]:
        self.db.begin()
        try:
            yield
        except BaseException:
            self.db.rollback()
            raise
        self.db.commit()

    @contextmanager
    def frame_as(self, name: str, frame: pd.DataFrame | pa.Table) -> Iterator[None]:
        """Lets SQL read a frame by name. NaN is read as NULL."""
        if isinstance(frame, pd.DataFrame):
            frame = pa.Table.from_pandas(frame, preserve_index=False)
        self.db.register(name, frame)
        yield
        self.db.unregister(name)

    def insert(self, table: str, frame: pd.DataFrame | pa.Table, **constants: Any) -> None:
        """Appends the frame by column name, with the same constants on every row."""
        if not len(frame):
            return
        extra = "".join(f", ${name} AS {name}" for name in constants)
        with self.frame_as("given", frame):
            self.db.execute(
                f"INSERT INTO stored.{table} BY NAME SELECT *{extra} FROM given", constants
            )

    def replace(self, table: str, frame: pd.DataFrame) -> None:
        self.db.execute(f"DELETE FROM stored.{table}")
        self.insert(table, frame)

    def value(self, query: str, *parameters: Any) -> Any:
        """The first cell of the result, or None if it has no rows."""
        rows = self.db.execute(query, parameters).fetchall()
        return rows[0][0] if rows else None

    def publish(self) -> None:
        """Replaces the analysts' database with a copy of the store, all at once."""
        # Committed rows may be only in the write-ahead log until a checkpoint, and copying a
        # file that this process has open would drop DuckDB's lock on it.
        self.db.execute("CHECKPOINT")
        self.db.close()
        try:
            replace_published(self.directory)
        finally:
            self.db = connect_for_writing(self._path)


@contextmanager
def open_store(
    directory: Path, say: Callable[[str], None] = lambda message: None, create: bool = False
) -> Iterator[Store]:
    """Waits for any other run to finish, then opens the store and brings it up to date."""
    refuse_overview(directory)
    path = store_path(directory)
    if not (create or has_data(directory)):
        raise InputError(
            f"{directory} holds no data. Load a file with `epiforecast run SOURCE`, "
            "or name another folder with --dir."
        )
    make_folder(path.parent)
    try:
        with _lock(path.with_name("lock"), say), _opened(directory, say) as store:
            yield store
    except WRITE_FAULTS as error:
        raise StoreError(
            f"Could not write in {directory}: {error}\n"
            "Is the disk full? What was stored and published before is unchanged."
        ) from error


def check_store_opens(directory: Path) -> None:
    """Raises the error that a run would meet on opening the store. Skips a store that is in use."""
    path = store_path(directory)
    # The reader may not be allowed to create the lock file.
    with suppress(Timeout, PermissionError):
        if path.exists():
            with FileLock(path.with_name("lock"), blocking=False):
                _refuse_unusable(path)


@contextmanager
def _opened(directory: Path, say: Callable[[str], None]) -> Iterator[Store]:
    path = store_path(directory)
    is_new = not has_data(directory)
    if not path.exists():
        _create(directory, path, say)
    _refuse_unusable(path)
    store = Store(directory)
    try:
        with store.transaction():
            migrations.upgrade(store.db)
            # This process holds the lock, so the processes that began these runs have ended.
            store.db.execute(
                "UPDATE stored.run_log SET status = 'interrupted' WHERE status = 'running'"
            )
        yield store
    except InputError:
        # Bad input changes nothing, so it must not leave an empty store either.
        if is_new and not store.value(
            "SELECT 1 FROM stored.loads UNION SELECT 1 FROM stored.run_log"
        ):
            store.db.close()
            path.unlink()
        raise
    finally:
        store.db.close()


@contextmanager
def _lock(path: Path, say: Callable[[str], None]) -> Iterator[None]:
    lock = FileLock(path)
    try:
        lock.acquire(blocking=False)
    except Timeout:
        say("Another run is using this folder. Waiting for it to finish.")
        lock.acquire()
    try:
        yield
    finally:
        lock.release()


def _create(directory: Path, path: Path, say: Callable[[str], None]) -> None:
    """Makes the file under another name, so that a crash cannot leave an incomplete file."""
    path.with_name(f"{path.name}.wal").unlink(missing_ok=True)
    published = published_path(directory)
    if published.exists():
        # A new store would publish an empty database over the only copy of the history.
        _refuse_unusable(published)
        say(f"The private store is missing. Restoring it from {published}.")
        copy_atomically(published, path)
        return
    draft = path.with_suffix(".new")
    draft.unlink(missing_ok=True)
    connect_for_writing(draft).close()
    draft.replace(path)


def _refuse_unusable(path: Path) -> None:
    """Opens the file read-only, so that an unusable file is not changed."""
    try:
        with duckdb.connect(path, read_only=True) as db:
            version, is_overview = migrations.stored_version(db), holds_overview(db)
    except duckdb.Error as error:
        raise StoreError(
            f"{path} cannot be opened: {error}\nClose any program that has it open. If it is "
            "damaged, move it away; a missing store is restored from the published database."
        ) from error
    if is_overview:
        raise overview_error(path.parent)
    if version > migrations.current_version():
        raise InputError(
            f"{path} was written by a newer epiforecast (storage format {version}; this one "
            f"knows up to {migrations.current_version()}). Upgrade epiforecast."
        )
