"""`make references`: writes the generated parts of settings.md and tables.md from the code."""

from pathlib import Path
from tempfile import TemporaryDirectory

from epiforecast.settings.template import as_toml, meaning, tables
from epiforecast.store.database import open_store

MARK = "<!-- `make references` writes what follows. -->"


def settings_reference():
    for name, description, keys in tables():
        yield f"\n## [{name}]\n\n{description}\n" if name else "\n## Before any table\n"
        if name == "disease":
            yield "The defaults shown here are those of `covid-19`. See [diseases](diseases.md).\n"
        yield "| Key | Default | Meaning |\n|---|---|---|"
        for key, field in keys.items():
            default = "unset" if field.examples else f"`{as_toml(field.default)}`"
            example = f" Example: `{as_toml(field.examples[0])}`" if field.examples else ""
            yield f"| `{key}` | {default} | {meaning(field)}{example} |"


def tables_reference():
    with TemporaryDirectory() as folder, open_store(Path(folder), create=True) as store:
        views = store.db.sql(
            """SELECT view_name, views.comment,
                list((column_name, data_type, columns.comment) ORDER BY column_index)
            FROM duckdb_views() AS views JOIN duckdb_columns() AS columns ON table_oid = view_oid
            WHERE views.schema_name = 'main' AND NOT views.internal
            GROUP BY ALL ORDER BY view_name"""
        ).fetchall()
    for name, comment, columns in views:
        yield f"\n### {name}\n\n{comment}\n\n| Column | Type | Meaning |\n|---|---|---|"
        yield from (f"| `{column}` | {kind} | {text} |" for column, kind, text in columns)


def pages():
    """Each page's path, and the text that it should have."""
    for name, lines in {"settings.md": settings_reference, "tables.md": tables_reference}.items():
        path = Path(__file__).with_name(name)
        prose = path.read_text(encoding="utf-8").partition(MARK)[0]
        yield path, prose + "\n".join([MARK, *lines()]) + "\n"


if __name__ == "__main__":
    for path, text in pages():
        path.write_text(text, encoding="utf-8")
