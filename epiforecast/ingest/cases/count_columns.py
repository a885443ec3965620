"""Which columns hold the cases, deaths, imported cases and population."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from epiforecast.errors import InputError
from epiforecast.ingest import size_limits
from epiforecast.ingest.cases.dated_table import Dated, NotCases
from epiforecast.ingest.place_columns import is_place_column
from epiforecast.ingest.row_groups import count_distinct
from epiforecast.ingest.tables.table import Column, Table
from epiforecast.ingest.text.vocabulary import Meaning
from epiforecast.phrases import quoted, quoted_list
from epiforecast.signals import CASES

COUNT_WORDS = ("cases", "positive", "count", "new", "cumulative", "total")
NOT_CASES = ("deaths", "rate", "other", "population", "imported", "local", "test")
_HARMLESS = ("report", "date", "day", "week", "event")  # as in newCasesByPublishDate
_DESCRIBES_A_ROW = ("id", "code", "coordinate", "age", "sex", "sexes", "type", "stratum", "topic")
_CALENDAR = ("date", "day", "week", "month", "year", "sunday_week", "stamp", "delay")
_GIVE_COUNTS = "Give counts of cases, naming their column with --cases-column."
_GIVE_UNIT = "To load it as another signal, add --signal NAME and --unit rate or percent."


@dataclass(frozen=True)
class Counts:
    values: list[Column]  # none in a line list; two where local and imported are added up
    extras: dict[str, Column] = field(default_factory=dict)  # "imported" and "deaths"
    population: Column | None = None

    @property
    def columns(self) -> list[Column]:
        return [*self.values, *self.extras.values(), *filter(None, [self.population])]


def names_cases(said: Meaning) -> bool:
    """Whether a name means all cases, and not a subgroup."""
    return said.has("cases", "positive") and said.only(*COUNT_WORDS, *_HARMLESS)


def could_be_cases(said: Meaning) -> bool:
    if said.has("positive") and said.has("test"):
        return not said.has(*(concept for concept in NOT_CASES if concept != "test"))
    if said.has(*NOT_CASES, "id", "code", "age", "sex", "sexes", "type", "topic"):
        return False
    return said.has("cases", "positive") or (
        said.has(*COUNT_WORDS) and said.only(*COUNT_WORDS, "report", "week", "measure")
    )


def whole_numbers(table: Table, column: Column, signal: str = CASES.name) -> NDArray[np.float64]:
    values = table.numbers(column)
    rounded = np.round(values)
    if (fractional := np.abs(values - rounded) > 1e-6).any():
        has_others = any(c.kind == "number" and c is not column for c in table.columns)
        remedy = f"{_GIVE_COUNTS} {_GIVE_UNIT}" if has_others else _GIVE_UNIT
        if signal != CASES.name:
            remedy = f"{quoted(signal)} is a count. If that is wrong, add --unit rate or percent."
        complaint = f"is not a whole number. It looks like a rate or an average. {remedy}"
        raise table.fault(int(fractional.argmax()), column, complaint)
    if (huge := np.abs(values) > size_limits.COUNT).any():
        raise table.fault(
            int(huge.argmax()), column, "is larger than the world's population. Correct it."
        )
    return rounded


def without_row_index(table: Table) -> Table:
    """Without the numbering that R and pandas write as the first column."""
    first = table.columns[0] if table.columns else None
    if first and first.is_unnamed and is_serial(first):
        has_other_numbers = any(column.kind == "number" for column in table.columns[1:])
        return table.without([first]) if has_other_numbers else table
    return table


def find_counts(dated: Dated, asked: str | None) -> Counts:
    table = dated.table
    numbers = number_columns(dated)
    cases = [table.named(asked, "--cases-column")] if asked else _find_cases(dated, numbers)
    if not cases:
        return Counts([])

    def beside(concept: str) -> Column | None:
        named = [column for column in _counts_of(concept, numbers) if [column] != cases]
        return max(named, key=lambda c: (c.says.has("new"), -len(c.says.senses)), default=None)

    extras = {name: column for name in ("imported", "deaths") if (column := beside(name))}
    populations = [column for column in numbers if names_population(column.says)]
    return Counts(cases, extras, populations[-1] if populations else None)


def number_columns(dated: Dated) -> list[Column]:
    """The columns that measure something, and are not codes or parts of a date."""
    return [c for c in dated.table.columns if c.kind == "number" and not is_label(c)]


def names_population(said: Meaning) -> bool:
    narrowed = said.has("rate", "cases", "deaths", "other", "test", "age", "sexes", "code", "type")
    return said.has("population") and not narrowed


def is_label(column: Column) -> bool:
    said = column.says
    if column.headers or said.has("cases", "positive", "deaths", "population"):
        return said.has("id") and said.known
    is_calendar = said.only(*_CALENDAR, "report", "code") or said.has("stamp")
    return is_calendar or said.has(*_DESCRIBES_A_ROW) or is_place_column(column)


def is_serial(column: Column) -> bool:
    numbers = [int(text) for text in column.labels if text.isdecimal()]
    rows = len(column.cells)
    return len(numbers) > 0.95 * rows and max(numbers) - min(numbers) < 1.2 * rows


def _find_cases(dated: Dated, numbers: list[Column]) -> list[Column]:
    table = dated.table
    repeats = _repeats_places(dated)
    if repeats:
        numbers = [column for column in numbers if not _numbers_the_rows(column, dated)]
    if repeats and _describes_people(table) and _has_uneven_days(dated):
        # Every row has cases, so a column with many blanks cannot be the count.
        numbers = [c for c in numbers if np.mean(c.cells != 0) > 0.9 or _is_plural(c)]

    named = [column for column in numbers if could_be_cases(column.says)]
    if named:
        return [_best(dated, [column for column in named if names_cases(column.says)] or named)]
    for column in table.columns:  # if it is mostly text or empty, an error follows later
        is_named = column.says.only("cases", "new", "cumulative") and column.kind != "number"
        if is_named and column.kind != "date" and (not repeats or _is_plural(column)):
            return [column]
    local, imported = (_counts_of(origin, numbers) for origin in ("local", "imported"))
    if len(local) == len(imported) == 1:
        return [*local, *imported]
    return _unnamed_cases(dated, numbers)


def _repeats_places(dated: Dated) -> bool:
    places = [column.codes for column in dated.table.columns if is_place_column(column)]
    return count_distinct(*places, dated.moment) < len(dated.table)


def _counts_of(concept: str, numbers: list[Column]) -> list[Column]:
    plain = [column for column in numbers if column.says.only(concept, *COUNT_WORDS, *_HARMLESS)]
    return [column for column in plain if column.says.has(concept)]


def _is_plural(column: Column) -> bool:
    return column.name.casefold().endswith("cases")


def _numbers_the_rows(column: Column, dated: Dated) -> bool:
    """Whether it is a serial number, as "case number" may be. Counts can be 1, 2, 3 by chance."""
    table, said = dated.table, column.says
    if column.headers or _is_plural(column) or not is_serial(column):
        return False
    if len(table) <= 30 and not (said.has("cases") and said.has("count")):
        return False
    keys = [
        c for c in table.columns if is_place_column(c) or (c.kind == "text" and not c.says.known)
    ]
    return count_distinct(*(key.codes for key in keys), dated.moment) < len(table)


def _unnamed_cases(dated: Dated, numbers: list[Column]) -> list[Column]:
    """No column is called cases: a row for each case, or else the one column of numbers."""
    table = dated.table
    unknown = [column for column in numbers if not column.says.has(*NOT_CASES)]
    rates = [column for column in numbers if column.says.has("rate")]
    if is_line_list(dated, numbers):
        return []
    if len(unknown) == 1:
        return unknown
    if rates and not unknown:
        row = int(np.argmax(rates[0].cells != 0))
        raise table.fault(row, rates[0], f"is a rate or an average. {_GIVE_UNIT}")
    names = quoted_list(column.name for column in unknown or numbers or table.columns)
    among = f" among {names}" if names else ""
    remedy = f"{_GIVE_COUNTS} If the file has another signal, name it with --signal too."
    raise NotCases(
        f"{table.origin}: cannot tell which column holds the cases{among}. "
        + (remedy if any(c.kind == "number" for c in table.columns) else "No column holds numbers.")
    )


def is_line_list(dated: Dated, numbers: list[Column]) -> bool:
    """Whether each row is one person, given the columns that might be counts instead."""
    signs = (_repeats_places(dated), _describes_people(dated.table), _has_uneven_days(dated))
    if not numbers:
        return any(signs)
    unknown = (column for column in numbers if not column.says.has(*NOT_CASES))
    has_rates = any(column.says.has("rate") for column in numbers)
    return all(signs) and not has_rates and not any(map(_is_mostly_ones, unknown))


def _describes_people(table: Table) -> bool:
    return any(column.says.has("id", "age", "sex") for column in table.columns)


def _has_uneven_days(dated: Dated) -> bool:
    """A table of counts has about as many rows on every date. A line list does not."""
    rows = np.unique(dated.day, return_counts=True)[1]
    return bool(np.bincount(rows).max() < 0.8 * len(rows))


def _is_mostly_ones(column: Column) -> bool:
    """Counts are mostly 1 in a table that is divided by age, sex and place."""
    return 3 * column.sample.count("1") > len(column.sample) and len(column.labels) > 3


def _best(dated: Dated, candidates: list[Column]) -> Column:
    found = new_counts_among(dated, candidates)
    if len(found) > 1:
        names = [column.name for column in found]
        raise InputError(
            f"{dated.table.origin}: the cases could be in {quoted_list(names)}. "
            + ("Choose with --cases-column." if len(set(names)) > 1 else "Rename one of them.")
        )
    return found[0]


def new_counts_among(dated: Dated, candidates: list[Column]) -> list[Column]:
    """The column of new counts, if the others are copies or its totals. Otherwise several."""

    def rank(column: Column) -> tuple[bool, ...]:
        said = column.says
        return (
            said.has("new"),
            not said.has("cumulative"),
            not said.has("total"),
            not said.has("week"),
        )

    best = max(candidates, key=rank)
    rivals = [c for c in candidates if c is not best and not _follows_from(dated, c, best)]
    if rivals and not (len(rivals) == 1 and _follows_from(dated, best, rivals[0])):
        return [column for column in candidates if column is best or column in rivals]
    return rivals or [best]


def _follows_from(dated: Dated, other: Column, new: Column) -> bool:
    if np.array_equal(other.cells, new.cells):
        return True
    sums = ("cumulative", "total", "week")
    if new.says.has("new") and other.says.has(*sums) and not other.says.has("new"):
        return True
    if other.says.has("new") or new.says.has("cumulative"):
        return False
    # A running total is never below the day's cases, and climbs to near their sum or above it.
    totals, daily = (np.nan_to_num(dated.table.numbers(column)) for column in (other, new))
    by_day = np.bincount(dated.moment, totals)
    editions = 1 if dated.as_of is None else len(np.unique(dated.as_of))
    steps = np.diff(by_day[by_day > 0])
    climbs = editions > 1 or (steps < 0).sum() <= 0.3 * len(steps)
    reaches_sum = by_day.max() >= 0.8 * daily.sum() / editions
    return bool(np.mean(totals >= daily) > 0.95 and climbs and reaches_sum)
