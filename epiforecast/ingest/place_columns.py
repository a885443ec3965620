"""The columns that say where a row is: names and codes, at one level or several."""

import re

from epiforecast.ingest.tables.table import Column
from epiforecast.ingest.text.vocabulary import PLACE_LEVELS, meaning

PLACE_WORDS = ("place", *PLACE_LEVELS)
_MEASURED = ("cases", "positive", "deaths", "population", "rate", "other", "test", "total")


def is_place_column(column: Column) -> bool:
    said = column.says
    if said.has("type", "coordinate", "age", "sex") or column.kind == "date":
        return False
    if said.has("week", "year") and not said.has(*PLACE_WORDS):  # iso_week
        return False
    if column.kind == "number":
        is_code = said.has("code") or (said.has(*PLACE_WORDS) and (said.known or said.has("id")))
        return is_code and not said.has(*_MEASURED)
    if said.has("topic", "measure", "stratum", "date") and not said.has(*PLACE_WORDS):
        return False
    return said.has(*PLACE_WORDS, "code") and bool(column.sample) and not _holds_outcomes(column)


def _holds_outcomes(column: Column) -> bool:
    """A patient's "state" is not a place."""
    outcomes = [meaning(text).only("cases", "deaths", "other") for text in column.sample]
    return 2 * sum(outcomes) > len(outcomes)


def is_plainly_named(column: Column) -> bool:
    """Whether its name has only words for places. Country does, and WHO_region does not."""
    return column.says.only(*PLACE_WORDS, "name", "code", "id", "report")


def holds_codes(column: Column) -> bool:
    if column.says.has("code", "id") and not column.says.has("name"):
        return True
    coded = [re.fullmatch(r"[A-Z]{0,3}[-.]?[\d.]*", text) is not None for text in column.sample]
    return sum(coded) >= 0.8 * len(coded)


def level(column: Column) -> int:
    """From 0 for continents; a word such as "location" comes after all the others."""
    levels = [number for number, word in enumerate(PLACE_LEVELS) if column.says.has(word)]
    return min(levels, default=len(PLACE_LEVELS))


def is_coarser(column: Column, other: Column) -> bool:
    """Whether their names show that `column` has larger places than `other`."""
    return level(column) < level(other) < len(PLACE_LEVELS)
