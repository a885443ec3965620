"""Packing query results by location, so that the page unpacks only the location that is chosen.

A location is a JSON object of tables, and a table is an object of columns.
"""

import base64
import zlib
from collections import defaultdict
from collections.abc import Iterable

from epiforecast.store.published import Published


def pack(published: Published, tables: Iterable[str]) -> dict[str, str]:
    """By location: JSON, deflated, in base 64, so no text can end the element that holds it."""
    members = defaultdict(list)
    for query in tables:
        for location, member in published.rows(query):
            members[location].append(member)
    return {
        location: base64.b64encode(zlib.compress(("{" + ",".join(its) + "}").encode())).decode()
        for location, its in members.items()
    }


def table(name: str, source: str, /, **columns: str) -> str:
    """A query for each location's member of the JSON object. Rows are sorted by the columns."""
    row = ", ".join(f"'{column}': {value}" for column, value in columns.items())
    lists = ", ".join(f"'{column}': [one.{column} FOR one IN sorted]" for column in columns)
    return f"""SELECT location, '"{name}":' || to_json({{{lists}}}) FROM (
        SELECT location, list_sort(list({{{row}}})) AS sorted FROM {source} GROUP BY location
    )"""


def as_is(*columns: str) -> dict[str, str]:
    return {column: column for column in columns}


def people(*columns: str) -> dict[str, str]:
    """Rounded as in Python. Under 10, two decimals are kept, so that 3.46 cannot become 4."""
    return {
        column: f"""CASE WHEN abs({column}) < 10 THEN round({column}::DOUBLE, 2)
            WHEN isfinite({column}::DOUBLE) THEN round_even({column}::DOUBLE, 0) END"""
        for column in columns
    }


def rounded(*columns: str, places: int = 1) -> dict[str, str]:
    """Decimals only where they matter, and NULL for what JSON cannot hold."""
    return {
        column: f"""CASE WHEN abs({column}) < 10 THEN round({column}::DOUBLE, {places})
            WHEN abs({column}) < 100 THEN round({column}::DOUBLE, {places - 1})
            WHEN isfinite({column}::DOUBLE) THEN round({column}::DOUBLE) END"""
        for column in columns
    }


def significant(*columns: str) -> dict[str, str]:
    """For rates, which can have any size."""
    return {column: f"printf('%.4g', {column}::DOUBLE)::DOUBLE" for column in columns}
