"""Reading the published database, as an analyst does."""

import shutil
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import duckdb
import pandas as pd

from epiforecast.errors import InputError, StoreError
from epiforecast.store import migrations
from epiforecast.store.database import holds_overview, open_store
from epiforecast.store.files import is_overview, overview_error, published_path, store_path
from epiforecast.store.views import as_literal

# DuckDB checks a block only when a query reads it. A wrong checksum raises the base class itself.
_DAMAGE = (duckdb.Error, duckdb.IOException, duckdb.SerializationException)


class Published:
    """A read-only view of one publication. A later run does not change its contents."""

    def __init__(self, db: duckdb.DuckDBPyConnection) -> None:
        self._db = db

    def frame(self, query: str, *parameters: Any) -> pd.DataFrame:
        return self._execute(query, parameters).df()

    def rows(self, query: str, *parameters: Any) -> list[tuple[Any, ...]]:
        return self._execute(query, parameters).fetchall()

    def value(self, query: str, *parameters: Any) -> Any:
        """The first cell of the result, or None if it has no rows."""
        rows = self.rows(query, *parameters)
        return rows[0][0] if rows else None

    def ask(self, query: str) -> tuple[list[str], list[tuple[Any, ...]]]:
        """The column names and rows of a user's query. An error in the query is bad input."""
        try:
            result = self._db.execute(query)
            if result is None or result.description is None:
                raise InputError("The query is empty. Try: FROM latest_forecast")
            return [column[0] for column in result.description], result.fetchall()
        except duckdb.Error as error:
            raise InputError(f"The query failed. {error}") from None

    def _execute(self, query: str, parameters: tuple[Any, ...]) -> duckdb.DuckDBPyConnection:
        return self._db.execute(query, parameters)


class _PublishedOverview(Published):
    """Answers only users' queries. The product's own queries would mix the diseases' rows."""

    def __init__(self, db: duckdb.DuckDBPyConnection, path: Path) -> None:
        super().__init__(db)
        self._path = path

    def _execute(self, query: str, parameters: tuple[Any, ...]) -> duckdb.DuckDBPyConnection:
        raise overview_error(self._path.parent)


@contextmanager
def open_published(directory: Path) -> Iterator[Published]:
    path = published_path(directory)
    if not path.exists():
        remedy = "`epiforecast run SOURCE`, or check --dir"
        if is_overview(directory) or store_path(directory).exists():
            remedy = _command_that_publishes(directory)
        raise InputError(f"{path} does not exist. Make it with {remedy}.")
    # A direct connection would return the old file while this process still has it open.
    with duckdb.connect(config={"autoinstall_known_extensions": False}) as db, attached(db, path):
        db.execute("SET enable_progress_bar = false")
        # In a read-only database, a query could still overwrite files with COPY.
        db.execute("SET enable_external_access = false; SET lock_configuration = true")
        yield _PublishedOverview(db, path) if holds_overview(db) else Published(db)


@contextmanager
def attached(
    db: duckdb.DuckDBPyConnection, path: Path, alias: str = "epiforecast"
) -> Iterator[None]:
    """Makes a published file the current database, read-only, under the name `alias`.

    For a file of an earlier release, an upgraded temporary copy is attached. The reader may not be
    allowed to write in the folder.
    """
    ((previous,),) = db.sql("SELECT current_database()").fetchall()

    def attach(file: Path) -> None:
        db.execute(f"ATTACH {as_literal(file.absolute())} AS {alias} (READ_ONLY); USE {alias}")

    def detach() -> None:
        db.execute(f'USE "{previous}"; DETACH DATABASE IF EXISTS {alias}')

    with ExitStack() as scratch_folders:
        try:
            try:
                attach(path)
                version = migrations.stored_version(db)
            except duckdb.Error as error:
                raise _cannot_read(path, error) from error
            if not version and not holds_overview(db):
                raise _cannot_read(path, "It is not a database of epiforecast.")
            if 0 < version < migrations.current_version():
                detach()
                scratch = Path(scratch_folders.enter_context(TemporaryDirectory()))
                attach(_upgraded_copy(path, scratch))
            yield
        except duckdb.Error as error:
            if type(error) not in _DAMAGE:
                raise
            raise _cannot_read(path, error) from error
        finally:
            detach()


def _cannot_read(path: Path, cause: object) -> StoreError:
    remedy = _command_that_publishes(path.parent)
    return StoreError(f"{path} cannot be opened: {cause}\nMake a fresh copy with {remedy}.")


def _command_that_publishes(directory: Path) -> str:
    return "`epiforecast overview`" if is_overview(directory) else "`epiforecast publish`"


def _upgraded_copy(path: Path, scratch: Path) -> Path:
    shutil.copyfile(path, published_path(scratch))
    with open_store(scratch):
        return store_path(scratch)
