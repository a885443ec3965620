"""The database of an overview: the views of several folders, united under a column `disease`.

The stored tables of each folder are copied to a private schema, and the usual views are defined
on them there. Copies of the views' rows would be many times larger, and would not allow the
`_as_of` macros.
"""

import re
from collections.abc import Mapping, Sequence
from datetime import date
from pathlib import Path
from tempfile import TemporaryDirectory

import duckdb

from epiforecast.errors import EpiforecastError, InputError, StoreError
from epiforecast.store import migrations, views
from epiforecast.store.database import WRITE_FAULTS, connect_for_writing, open_store, utc_now
from epiforecast.store.files import atomic_file, move_stray_log, published_path, store_path
from epiforecast.store.published import attached
from epiforecast.store.views import Definition, as_literal

_DISEASE_COMMENT = {"disease": "The disease, as in `diseases`"}


def publish_overview(
    overview: Path, folders: Mapping[str, Path], problems: Mapping[str, Sequence[str]]
) -> dict[str, tuple[str, ...]]:
    """Replaces the database in `overview` atomically. The caller must hold the overview's lock.

    Both mappings are by disease. The result is `problems`, with a line added for each published
    database that turned out to be unreadable.
    """
    path = published_path(overview)
    try:
        move_stray_log(path)
        with atomic_file(path, read_only=True) as draft:
            draft.with_name(f"{draft.name}.wal").unlink(missing_ok=True)  # left by a killed process
            with connect_for_writing(draft) as db:
                found = _fill(db, folders, problems)
                db.execute("CHECKPOINT")
    except WRITE_FAULTS as error:
        raise StoreError(
            f"Could not write the overview in {overview}: {error}\n"
            "Check whether the disk is full. The previous overview is unchanged."
        ) from error
    return found


def _fill(
    db: duckdb.DuckDBPyConnection,
    folders: Mapping[str, Path],
    problems: Mapping[str, Sequence[str]],
) -> dict[str, tuple[str, ...]]:
    script = views.views_script()
    public = [one for one in views.definitions(script) if one.is_public]
    db.execute(
        """CREATE SCHEMA stored_overview;
        CREATE TABLE stored_overview.folders (
            disease VARCHAR, folder VARCHAR, forecast_date DATE, problem VARCHAR,
            refreshed_at TIMESTAMP
        )"""
    )
    schemas, found, now = {}, {}, utc_now()
    for number, (disease, directory) in enumerate(folders.items(), start=1):
        schema, forecast_date, lines = f"stored_{number}", None, list(problems[disease])
        try:
            if published_path(directory).exists():
                forecast_date = _copy(db, published_path(directory), schema, script, public)
                schemas[disease] = schema
        except (
            EpiforecastError,
            OSError,
            duckdb.CatalogException,
            duckdb.BinderException,
        ) as error:
            if (line := unreadable(error)) not in lines:
                lines.insert(0, line)
        found[disease] = tuple(lines)
        db.execute(
            "INSERT INTO stored_overview.folders VALUES (?, ?, ?, ?, ?)",
            [disease, str(directory), forecast_date, "\n".join(lines) or None, now],
        )
    if not schemas:
        # An empty store gives the views their columns.
        with TemporaryDirectory() as scratch:
            with open_store(Path(scratch), create=True):
                pass
            _copy(db, store_path(Path(scratch)), "stored_0", script, public)
        schemas[""] = "stored_0"

    (own_script,) = views.read_scripts("overview")
    db.begin()
    db.execute("\n".join([*(_united(one, schemas) for one in public), own_script]))
    views.add_comments(db, [*public, *views.definitions(own_script)], _DISEASE_COMMENT)
    db.commit()
    return found


def unreadable(error: Exception) -> str:
    """The problem line for a folder that cannot be read."""
    return f"Unreadable: {' '.join(str(error).splitlines())}"


def _copy(
    db: duckdb.DuckDBPyConnection, path: Path, schema: str, script: str, public: list[Definition]
) -> date | None:
    """Copies all of a published database or nothing, and returns its newest forecast date."""
    ((overview,),) = db.sql("SELECT current_database()").fetchall()
    with attached(db, path, "source"):
        if migrations.stored_version(db) > migrations.current_version():
            raise InputError(f"{path} was written by a newer epiforecast. Upgrade epiforecast.")
        tables = db.execute(
            """SELECT table_name FROM duckdb_tables() WHERE database_name = 'source'
                AND schema_name = 'stored' AND regexp_full_match(table_name, '[a-z_]+')"""
        ).fetchall()
        db.execute(f'USE "{overview}"')
        db.begin()
        try:
            db.execute(f"CREATE SCHEMA {schema}")
            for (table,) in tables:
                db.execute(f'CREATE TABLE {schema}."{table}" AS FROM source.stored."{table}"')
            db.execute(_in_schema(script, schema, public))
            newest = db.sql(f"SELECT max(forecast_date) FROM {schema}.latest_run").fetchall()
        except BaseException:
            db.rollback()
            raise
        db.commit()
    return newest[0][0]


def _in_schema(script: str, schema: str, public: list[Definition]) -> str:
    """The definitions, moved to one disease's schema. Public names get the prefix `main_`."""
    names = "|".join(one.name for one in public)
    script = re.sub(r"\bstored\.", f"{schema}.", script)
    return re.sub(rf"\b(VIEW|MACRO|FROM|JOIN) ({names})\b", rf"\1 {schema}.main_\2", script)


def _united(one: Definition, schemas: Mapping[str, str]) -> str:
    call = f"{one.name}{one.parameters}"
    parts = (
        f"SELECT {as_literal(disease)} AS disease, * FROM {schema}.main_{call}"
        for disease, schema in schemas.items()
    )
    table = "TABLE " if one.kind == "MACRO" else ""
    return f"CREATE {one.kind} {call} AS {table}{' UNION ALL '.join(parts)};"
