"""The columns of a table of people: their number, and their place."""

import re
from datetime import date

import numpy as np
import pandas as pd

from epiforecast.errors import InputError
from epiforecast.ingest.cases.count_columns import names_population
from epiforecast.ingest.cases.place_names import shortened
from epiforecast.ingest.cases.strata import find_strata, widest_rows
from epiforecast.ingest.matching import Entry
from epiforecast.ingest.place_columns import holds_codes, is_place_column, level
from epiforecast.ingest.row_groups import combine
from epiforecast.ingest.tables.table import Column, Table
from epiforecast.ingest.text.vocabulary import is_total
from epiforecast.phrases import quoted, quoted_list
from epiforecast.settings.reading import ReadOptions

NOT_PEOPLE = "is not a number of people. Correct it, or leave it empty."
_NOT_POPULATION = (
    *("code", "id", "coordinate", "year", "place"),
    *("age", "sex", "sexes", "rate", "cases"),
)
_YEAR = re.compile(r"(?<!\d)(19|20)\d\d(?!\d)")
_UNITS = {
    1e3: re.compile(r"(?i)thousand|[(\[ _]'?1?,?000s?\b|천 ?명|千人|\bmiles\b|millier|tausend|tsd"),
    1e4: re.compile("만 ?명|万人"),
    1e6: re.compile(r"(?i)million|millones"),
}


def population_column(table: Table) -> Column:
    """If there is a column for each year, the latest is used."""
    numbers = [column for column in table.columns if column.kind == "number"]
    named = [c for c in table.columns if names_population(c.says)]
    named = [column for column in named if column in numbers] or named
    plain = [c for c in named if c.says.only("population", "total", "count", "year")]
    unnamed = [c for c in numbers if not c.says.has(*_NOT_POPULATION) and not is_place_column(c)]
    if len(unnamed) == len(table.columns) == 2:  # codes and figures, with unknown headers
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
            f"{table.origin}: cannot tell which column holds the population among "
            f"{quoted_list(c.name for c in found or table.columns)}. Name that column 'population'."
        )
    return found[0]


def place_columns(table: Table, population: Column) -> list[Column]:
    rest = [column for column in table.columns if column is not population]
    found = [c for c in rest if is_place_column(c) or c.says.only("name", "id")]
    if all(holds_codes(column) for column in found):
        about_people = ("age", "sex", "stratum", "topic", "type", "year", "date")
        unnamed = [c for c in rest if c not in found and not c.says.has(*about_people)]
        found += [c for c in unnamed if c.kind == "text" or len(rest) == 1][:1]
    return found


def place_entries(table: Table, columns: list[Column], rows: np.ndarray) -> list[Entry]:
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


def people_of(table: Table, column: Column, place: np.ndarray) -> pd.DataFrame:
    """By place, the `total` of the latest year so far, over ages and sexes, and its first `row`."""
    unit = next(
        (n for n, words in _UNITS.items() if words.search(f"{column.name} {table.title}")), 1
    )
    values = np.round(table.numbers(column) * unit, 3)
    if (values < 0).any():
        raise table.fault(int((values < 0).argmax()), column, NOT_PEOPLE)
    when = next((c for c in table.columns if c.kind == "date" or c.says.only("year", "date")), None)
    rows = pd.DataFrame({"row": np.arange(len(table)), "place": place, "day": 0, "cases": values})
    if when:
        days = (
            table.dates(when, ReadOptions()).days.astype(float)
            if when.kind == "date"
            else table.numbers(when)
        )
        # A table may include projections. They are used only if it has no past year.
        today = np.datetime64("today").astype(float) if when.kind == "date" else date.today().year
        days = np.where(days > today, today - days - 1e6, days)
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
    return rows.groupby("place").agg(total=("cases", "sum"), row=("row", "first"))
