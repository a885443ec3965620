"""What the labels of a column of ages mean, taken together."""

import re
from collections.abc import Iterable, Sequence
from itertools import pairwise

from epiforecast.age_bands import OLDEST, Band, bands_from, check_cover_all_ages, parse_band
from epiforecast.errors import InputError
from epiforecast.ingest.tables.table import Column, Table, kind_of
from epiforecast.ingest.text.names import words_of
from epiforecast.ingest.text.numbers import is_number
from epiforecast.ingest.text.vocabulary import is_total, meaning

_STRICTLY_OVER = re.compile(r"(?i)>(?!=)|over")
_SURELY_OLDEST = 99  # a last band that reaches this age includes everybody


def read_bands(labels: Iterable[str], are_first_ages: bool = False) -> dict[str, Band]:
    """The band of each label that is an age. 0, 5, 10 and 0-5, 5-10 both mean 0-4, 5-9."""
    bands = {label: band for label in labels if (band := parse_band(label))}
    in_order = sorted(set(bands.values()))
    closed = [band for band in in_order if band.last < OLDEST]
    firsts = [band.first for band in in_order]
    steps = {later - first for first, later in pairwise(firsts)}
    are_bare = len(firsts) > 2 and all(band.first == band.last for band in closed)
    is_life_table = firsts[:3] == [0, 1, 5] and steps == {1, 4, 5}
    if are_bare and (are_first_ages or is_life_table or steps in ({5}, {10})):
        by_first = {band.first: band for band in bands_from(firsts)}
        return {label: by_first[band.first] for label, band in bands.items()}
    if len(closed) > 1 and all(one.last == later.first for one, later in pairwise(in_order)):
        return {k: Band(b.first, b.last - (b.last < OLDEST)) for k, b in bands.items()}
    ends = {band.last for band in closed}
    return {
        label: Band(band.first + 1) if _STRICTLY_OVER.match(label) and band.first in ends else band
        for label, band in bands.items()
    }


def is_all_ages(label: str) -> bool:
    return is_total(label) or (meaning(label).only("total", "age") and meaning(label).has("total"))


def holds_ages(column: Column) -> bool:
    """Judged by its name, or else by its bands. Single numbers may not be ages."""
    if column.says.has("age"):
        return not column.says.has("rate", "cases", "population", "deaths", "total")
    bands = sum(not is_number(label) and bool(parse_band(label)) for label in column.labels)
    return 2 * bands > len(column.labels) > 1


def is_first_age(column: Column) -> bool:
    return column.says.has("start") or not words_of(column.name).isdisjoint({"lower", "min"})


def column_bands(table: Table, column: Column) -> dict[str, Band]:
    """Every label must be an age, apart from blanks and those for all ages or unknown ones."""
    bands = read_bands(column.labels, is_first_age(column))
    for code, label in enumerate(column.labels):
        if (
            label
            and label not in bands
            and not (is_all_ages(label) or meaning(label).has("unknown"))
        ):
            row = int((column.codes == code).argmax())
            raise table.fault(row, column, not_an_age(label))
    return bands


def not_an_age(label: str) -> str:
    if kind_of(label) == "date" or re.search(r"(?i)\b(jan|apr|may|sep|oct)\b|\d월", label):
        return (
            "is a date, not an age. A spreadsheet turns bands such as 5-9 into dates: format the "
            "cells as text, and type the bands again."
        )
    return "is not an age or a band of ages. Write it as 7, 0-4 or 75+."


def covering_all_ages(
    bands: Sequence[Band], lowest_end: int, origin: str
) -> tuple[dict[Band, Band], list[str]]:
    """Each band as used, and warnings. A last band that reaches `lowest_end` becomes open."""
    used, last, warnings = {band: band for band in bands}, max(bands), []
    if lowest_end <= last.last < OLDEST:
        used[last] = Band(last.first)
        if last.last < _SURELY_OLDEST:
            warnings.append(
                f"{origin}: the last age band, {last.label}, is read as {last.first}+. If that is "
                "right, write it that way. Otherwise add rows for the older ages."
            )
    try:
        check_cover_all_ages(map(used.__getitem__, bands))
    except ValueError as error:
        raise InputError(f"{origin}: {error}") from None
    return used, warnings
