"""Upgrading a store to the tables and views of this version."""

import hashlib

from duckdb import DuckDBPyConnection

from epiforecast.store.views import add_comments, definitions, read_scripts, views_script


def current_version() -> int:
    return len(read_scripts("migrations"))


def stored_version(db: DuckDBPyConnection) -> int:
    """How many migrations have been applied to the current database."""
    query = """FROM duckdb_tables() WHERE database_name = current_database()
        AND schema_name = 'stored' AND table_name = 'schema_version'"""
    if not db.sql(query).fetchall():
        return 0
    return db.sql("SELECT version FROM stored.schema_version").fetchall()[0][0]


def upgrade(db: DuckDBPyConnection) -> None:
    """Applies the missing migrations. Views hold no data, so they are simply replaced."""
    version = stored_version(db)
    for number, migration in enumerate(read_scripts("migrations")[version:], start=version + 1):
        db.execute(migration)
        db.execute("UPDATE stored.schema_version SET version = ?, views_digest = NULL", [number])
    script = views_script()
    digest = hashlib.sha256(script.encode()).hexdigest()
    if db.sql("SELECT views_digest FROM stored.schema_version").fetchall() != [(digest,)]:
        db.execute(script)
        add_comments(db, definitions(script))
        db.execute("UPDATE stored.schema_version SET views_digest = ?", [digest])
