"""A table of populations, matched to the locations of the cases."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from epiforecast.errors import InputError
from epiforecast.ingest.cases.counts import names_population, without_row_index
from epiforecast.ingest.cases.naming import shortened
from epiforecast.ingest.cases.strata import find_strata, widest_rows
from epiforecast.ingest.groups import combine, first_rows
from epiforecast.ingest.matching import Aliases, Entry, match, with_nearest
from epiforecast.ingest.place_columns import holds_codes, is_place_column, level
from epiforecast.ingest.tables.sources import Source, first_readable
from epiforecast.ingest.tables.table import Column, Table
from epiforecast.ingest.text.vocabulary import is_total
from epiforecast.phrases import counted, quoted, quoted_list
from epiforecast.settings.reading import ReadOptions
from epiforecast.signals import UNNAMED

_YEAR = re.compile(r"(?<!\d)(19|20)\d\d(?!\d)")
_UNITS = {
    1e3: re.compile(r"(?i)thousand|[(\[ _]'?1?,?000s?\b|천 ?명|千人|\bmiles\b|millier|tausend|tsd"),
    1e4: re.compile("만 ?명|万人"),
    1e6: re.compile(r"(?i)million|millones"),
}


@dataclass(frozen=True)
class Matched:
    values: dict[str, float]
    warnings: tuple[str, ...] = ()
    codes: dict[str, tuple[str, ...]] = field(default_factory=dict)  # the table's, by location


def read_population(
    source: Source, locations: Sequence[str], aliases: Aliases | None = None
) -> Matched:
    """Each location's population, found by its name or any of its codes."""
    return first_readable(source, lambda table: _read(table, list(locations), aliases or {}))


def _read(table: Table, locations: list[str], aliases: Aliases) -> Matched:
    table = without_row_index(table)
    column = _population_column(table)
    columns = _place_columns(table, column)
    place = combine(*(c.codes for c in columns)) if columns else np.zeros(len(table), np.int32)
    entries = _entries(table, columns, first_rows(place))
    found = match(entries, locations, aliases)
    if locations == [UNNAMED] and not found[UNNAMED]:
        found[UNNAMED] = (
            [0] if len(entries) == 1 else [n for n, e in enumerate(entries) if is_total(e.names[0])]
        )

    # Only the rows in use are parsed, so a footnote or another country's gap does no harm.
    used = np.isin(place, [number for numbers in found.values() for number in numbers])
    people = (
        _people(table.take(used), table.columns.index(column), place[used]) if used.any() else {}
    )
    figures = {name: {people[n] for n in numbers if n in people} for name, numbers in found.items()}
    values = {name: min(figure) for name, figure in figures.items() if len(figure) == 1}

    problems = []
    if missing := [name for name in locations if not figures[name]]:
        taken = {number for numbers in found.values() for number in numbers}
        spare = (entry.names[0] for number, entry in enumerate(entries) if number not in taken)
        problems.append(
            f"{table.origin} has no population for {counted(len(missing), 'location')}: "
            f"{with_nearest(missing, spare)}. Spell each as the case file does, or add a row."
        )
    if unclear := [name for name in locations if len(figures[name]) > 1]:
        problems.append(
            f"{table.origin} has several places called {quoted_list(unclear)}, so none is used. "
            "Keep only the right rows."
        )
    if any(value % 1 for value in values.values()):
        problems.append(
            f"{table.origin}: {quoted(column.name)} has fractions of a person. "
            "If it is in thousands, add (thousands) to its name."
        )
    if problems and not values:
        raise InputError(" ".join(problems))
    matched = {name: entries[numbers[0]] for name, numbers in found.items() if len(numbers) == 1}
    codes = {name: entry.names[entry.depth :] for name, entry in matched.items()}
    return Matched(values, tuple(problems), codes)


def _population_column(table: Table) -> Column:
    """Of several years, the latest."""
    numbers = [column for column in table.columns if column.kind == "number"]
    named = [c for c in table.columns if names_population(c.says)]
    named = [column for column in named if column in numbers] or named
    plain = [c for c in named if c.says.only("population", "total", "count", "year")]
    about_place = (
        "code",
        "id",
        "coordinate",
        "year",
        "age",
        "sex",
        "sexes",
        "rate",
        "cases",
        "place",
    )
    unnamed = [c for c in numbers if not c.says.has(*about_place) and not is_place_column(c)]
    if len(unnamed) == len(table.columns) == 2:  # codes and figures, with no telling header
        unnamed = unnamed[1:]
    found = plain or named or [c for c in unnamed if is_total(c.name)] or unnamed
    years = {column: year[0] for column in found if (year := _YEAR.search(column.name))}
    if len(years) == len(found) > 1:
        found = [column for column in found if years[column] == max(years.values())]
    if len(found) > 1:
        found = [column for column in found if column.says.has("total")] or found
    if len({column.name for column in found}) == 1 and _YEAR.search(table.title):
        found = found[-1:]  # one name under each of the periods in the row above
    if len(found) != 1:
        raise InputError(
            f"{table.origin}: no column is plainly the population among "
            f"{quoted_list(c.name for c in found or table.columns)}. Name that column 'population'."
        )
    return found[0]


def _place_columns(table: Table, population: Column) -> list[Column]:
    rest = [column for column in table.columns if column is not population]
    found = [c for c in rest if is_place_column(c) or c.says.only("name", "id")]
    if all(holds_codes(column) for column in found):
        about_people = ("age", "sex", "stratum", "topic", "type", "year", "date")
        unnamed = [c for c in rest if c not in found and not c.says.has(*about_people)]
        found += [c for c in unnamed if c.kind == "text" or len(rest) == 1][:1]
    return found


def _entries(table: Table, columns: list[Column], rows: np.ndarray) -> list[Entry]:
    if not columns:
        return [Entry(("",))]
    names = [c for c in columns if not c.says.has("code", "id") and c.kind != "number"] or columns
    finest = max(names, key=lambda column: (level(column), len(column.labels)))
    wider = sorted((c for c in names if level(c) < level(finest)), key=level, reverse=True)
    others = [column for column in columns if column is not finest and column not in wider]
    entries = []
    for row in zip(*(column.texts_at(rows) for column in (finest, *wider, *others)), strict=True):
        lineage = shortened(row[: len(wider) + 1])
        longer = [", ".join(lineage[:end]) for end in range(1, len(lineage) + 1)]
        entries.append(Entry((*longer, *filter(None, row[len(wider) + 1 :])), len(lineage)))
    return entries


def _people(table: Table, position: int, place: np.ndarray) -> dict[int, float]:
    """By place: of the latest year, added up over ages and sexes."""
    column = table.columns[position]
    unit = next(
        (n for n, words in _UNITS.items() if words.search(f"{column.name} {table.title}")), 1
    )
    values = np.round(table.numbers(column) * unit, 3)
    when = next((c for c in table.columns if c.kind == "date" or c.says.only("year", "date")), None)
    rows = pd.DataFrame({"row": np.arange(len(table)), "place": place, "day": 0, "cases": values})
    if when:
        days = (
            table.dates(when, ReadOptions()).days.astype(float)
            if when.kind == "date"
            else table.numbers(when)
        )
        rows = rows[
            days == pd.Series(days).where(rows["cases"].notna()).groupby(place).transform("max")
        ]
    strata = find_strata([c for c in table.columns if c is not column], place)
    rows = rows.dropna()
    if strata and len(rows):
        rows = rows[widest_rows(rows, strata)]
    rows = rows.assign(series=combine(place, *(c.codes for c in strata))[rows["row"]])
    rows = rows.drop_duplicates(["series", "cases"])
    if (twice := rows.duplicated("series")).any():
        second = rows[twice].index[0]
        first = rows.index[rows["series"] == rows.at[second, "series"]][0]
        complaint = f"conflicts with {quoted(column.text(first))} in row {table.row_numbers[first]}"
        raise table.fault(second, column, f"{complaint}, for the same place. Remove one of them.")
    people = rows.groupby("place").agg(total=("cases", "sum"), row=("row", "first"))
    for total, row in people.itertuples(index=False):
        if total < 1 or total > 1e10 or (total < 1000 and total % 1):
            raise table.fault(
                row, column, "is not a number of people. Correct it, or leave it empty."
            )
    return people["total"].to_dict()
