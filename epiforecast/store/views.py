"""The definitions in sql/views, and the database comments that are made from their SQL comments."""

import re
from collections.abc import Iterator, Mapping
from importlib.resources import files
from typing import NamedTuple

from duckdb import DuckDBPyConnection

# A column gets the comment that follows it in the SQL of its view. Without such a comment, it gets
# the most recent comment of a column with the same name. These names get the common one instead.
_COMMON_COMMENTS = {
    "run_id": "The run, as in `runs`",
    "forecast_date": "The day of the forecast, which uses only earlier days",
    "location": "The place as the file names it, or Total for all places together",
    "signal": "The signal's name",
}
_DEFINITION = re.compile(
    r"((?:^-- .*\n)+)CREATE OR REPLACE (VIEW|MACRO) ([\w.]+)(\(.*?\))?([^\0]*?);$", re.M
)
_COMMENTED_COLUMN = re.compile(r"(\w+),?  -- (.*)")


class Definition(NamedTuple):
    heading: str  # the lines of comment above the definition
    kind: str  # VIEW or MACRO
    name: str
    parameters: str  # with their brackets; empty for a view
    body: str

    @property
    def is_public(self) -> bool:
        return not self.name.startswith("stored.")


def read_scripts(folder: str) -> list[str]:
    """The SQL files in a folder of sql/, in the order of their names."""
    paths = sorted(files("epiforecast.sql").joinpath(folder).iterdir(), key=lambda path: path.name)
    return [path.read_text(encoding="utf-8") for path in paths if path.name.endswith(".sql")]


def views_script() -> str:
    return "\n".join(read_scripts("views"))


def definitions(script: str) -> list[Definition]:
    return [Definition(*parts) for parts in _DEFINITION.findall(script)]


def as_literal(text: object) -> str:
    """An SQL string, for statements that take no parameters."""
    return "'" + str(text).replace("'", "''") + "'"


def add_comments(
    db: DuckDBPyConnection, defined: list[Definition], extra_columns: Mapping[str, str] = {}
) -> None:
    """Stores the SQL comments of the definitions as COMMENTs, so that each is written only once."""
    column_comments = {**_COMMON_COMMENTS, **extra_columns}

    def comments() -> Iterator[tuple[str, str]]:
        for one in defined:
            summary = " ".join(line.removeprefix("-- ") for line in one.heading.splitlines())
            yield f"{'MACRO TABLE' if one.kind == 'MACRO' else one.kind} {one.name}", summary
            if one.kind == "VIEW" and one.is_public:
                column_comments.update(_COMMENTED_COLUMN.findall(one.body))
                for column in db.table(one.name).columns:
                    yield f'COLUMN {one.name}."{column}"', column_comments[column]
                column_comments.update(_COMMON_COMMENTS)

    db.execute("\n".join(f"COMMENT ON {on} IS {as_literal(text)};" for on, text in comments()))
