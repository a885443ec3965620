"""Which column of a case table has the ages, and what its labels mean."""

import re

import numpy as np

from epiforecast.age_bands import OLDEST, Band
from epiforecast.ingest.age_labels import holds_ages, is_all_ages, read_bands
from epiforecast.ingest.tables.table import Column, Table
from epiforecast.ingest.text.names import words_of
from epiforecast.phrases import quoted

_MOST_UNREAD = 0.005  # share of rows with an unreadable age; they may all be one age group
_FEWEST_SINGLE_YEARS = 30  # fewer bare numbers in a table of counts may be the codes of bands
_IN_A_YEAR = {"month": 12, "mo": 12, "개월": 12, "week": 52, "wk": 52, "day": 365, "year": 1}
_NOT_YEARS = set(_IN_A_YEAR) - {"year"}
_OF_ANOTHER = {"infector", "source", "contact", "mother", "maternal", "gestational", "parent"}
_OF_CODES = {"group", "band", "class", "cat", "category", "code"}
_EXACT_AGE = re.compile(rf"(?i)(\d{{1,3}}(?:[.,]\d+)?) ?(?:({'|'.join(_IN_A_YEAR)})s?)?")
_INFANT = re.compile(r"(?i)infant|newborn|neonate|baby")


class AgesNotKept(Exception):
    """The counts cannot be kept by age. The message gives the reason."""


def find_age_column(columns: list[Column]) -> Column | None:
    """Of several, one with a plain name, and then the one with the narrowest bands."""
    found = [
        column
        for column in columns
        if holds_ages(column) and column.kind != "empty" and len(column.labels) > 1
        if words_of(column.name).isdisjoint(_OF_ANOTHER)
    ]

    def fitness(column: Column) -> tuple[bool, bool, int]:
        bands = len(read_bands(column.labels))
        return bands > 0, column.says.known, bands

    return max(found, key=fitness, default=None)


def age_groups(column: Column, table: Table, is_line_list: bool) -> tuple[list[Band], np.ndarray]:
    """The bands, and each row's place among them: one more if unknown, and -1 for all ages."""
    _refuse_other_units(column, table)
    bands = read_bands(column.labels)
    if is_line_list:
        bands = {label: band for label in column.labels if (band := _exact(label))} | bands
    unread = column.where(
        label not in bands and (not bands or bool(re.search(r"\d", label))) and not _is_code(label)
        for label in column.labels
    )
    if not bands or unread.mean() > _MOST_UNREAD:
        example = column.text(int(unread.argmax()))
        raise AgesNotKept(f"{quoted(example)} in {quoted(column.name)} is not an age in years")
    distinct = sorted(set(bands.values()))
    are_bare = all(band.first == band.last for band in distinct if band.last < OLDEST)
    may_be_codes = not is_line_list or not words_of(column.name).isdisjoint(_OF_CODES)
    if are_bare and may_be_codes and len(distinct) < _FEWEST_SINGLE_YEARS:
        raise AgesNotKept(f"the numbers in {quoted(column.name)} may be codes, and not ages")

    def group(label: str) -> int:
        if is_all_ages(label) or bands.get(label) == Band(0):
            return -1
        return distinct.index(bands[label]) if label in bands else len(distinct)

    return distinct, np.array([group(label) for label in column.labels])[column.codes]


def _exact(label: str) -> Band | None:
    """One person's age, such as 0.5 or 18 months."""
    if found := _EXACT_AGE.fullmatch(label):
        years = int(float(found[1].replace(",", ".")) / _IN_A_YEAR[(found[2] or "year").lower()])
        return Band(years, years) if years <= OLDEST else None
    return Band(0, 0) if _INFANT.fullmatch(label) else None


def _is_code(label: str) -> bool:
    """Whether it is a common code for an unknown age."""
    return label in ("-1", "-9", "-99", "999")


def _refuse_other_units(column: Column, table: Table) -> None:
    if not words_of(column.name).isdisjoint(_NOT_YEARS):
        raise AgesNotKept(f"{quoted(column.name)} is not in years")
    for other in table.columns:
        is_unit = other is not column and (other.says.has("age") or "unit" in words_of(other.name))
        if is_unit and other.kind == "text" and len(other.labels) <= len(_IN_A_YEAR):
            units = {label.casefold().removesuffix("s") for label in other.labels}
            if not units.isdisjoint({*_NOT_YEARS, "m", "d", "w"}):
                raise AgesNotKept(f"{quoted(other.name)} says that not all ages are in years")
