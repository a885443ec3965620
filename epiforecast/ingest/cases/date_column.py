"""Which columns hold the dates, and which the editions."""

import re

import numpy as np

from epiforecast.errors import InputError
from epiforecast.ingest.cases.dated_table import NotCases
from epiforecast.ingest.cases.week_ends import MONTHLY
from epiforecast.ingest.row_groups import combine, first_rows
from epiforecast.ingest.tables.table import Column, Table
from epiforecast.ingest.text.date_formats import is_month, number_as_date
from epiforecast.ingest.text.numbers import is_missing
from epiforecast.ingest.text.parsed_dates import Days
from epiforecast.ingest.text.vocabulary import meaning
from epiforecast.ingest.text.week_numbers import are_weeks
from epiforecast.phrases import quoted, quoted_list
from epiforecast.settings.reading import ReadOptions

WHEN = ("date", "day", "week", "year", "sunday_week")
NOT_A_DATE = "is not a date with a day, month and year. Write it as YYYY-MM-DD."
_ANY_ORDER = ReadOptions(day_first=True)


def names_editions(name: str) -> bool:
    return meaning(name).has("edition") and meaning(name).only("edition", "date")


def holds_dates(column: Column) -> bool:
    if column.kind in ("date", "empty"):
        return column.kind == "date"
    said = column.says
    is_plainly_named = said.only(*WHEN, "report", "event", "start", "end", "code", "count")
    if said.has(*WHEN) and is_plainly_named and are_weeks(column.labels[:500], said):
        return True
    if said.has("week") and are_weeks(column.sample, said):
        return False
    # Counts can look like Excel serial dates, so serial dates need a clear column name.
    is_named = said.has(*WHEN, "edition") and not said.has(
        "cases", "deaths", "count", "other", "test"
    )
    if not is_named and not _mostly([len(text) == 8 for text in column.sample]):
        return False
    days = [number_as_date(text) for text in column.sample]
    plausible = [day is not None and 1970 <= day.year < 2070 for day in days]
    if is_named:
        return _mostly(plausible)
    return sum(plausible) > 0.9 * len(plausible) and not said.has("population")


def constant_gap(table: Table, column: Column, days: Days, options: ReadOptions) -> int | None:
    """How many days later its date is than `days`, if that is the same in nearly every row."""
    try:
        apart = table.dates(column, options).days - days
    except InputError:
        return None
    gaps = apart[~np.isnat(apart)].astype(np.int64)
    return int(np.median(gaps)) if len(gaps) and np.mean(gaps == np.median(gaps)) > 0.9 else None


def repeats_in_figures(table: Table, column: Column, days: Days) -> bool:
    """Whether it repeats the dates as numbers, such as 20210304, which look like counts."""
    if column.kind != "number" or not holds_dates(column):
        return False
    return bool(np.mean(table.dates(column, _ANY_ORDER).days == days) > 0.5)


def _mostly(verdicts: list[bool]) -> bool:
    return 2 * sum(verdicts) >= len(verdicts)


def choose_date_column(
    table: Table, options: ReadOptions
) -> tuple[Column, list[Column], Column | None]:
    """The dates, the columns that they came from, and the column of editions."""
    chosen = table.named(options.date_column, "--date-column") if options.date_column else None
    edition = table.named(options.as_of_column, "--as-of-column") if options.as_of_column else None
    if chosen and chosen is edition:
        raise InputError(
            f"{table.origin}: {quoted(chosen.name)} cannot be both --date-column and "
            "--as-of-column. Leave out one of them."
        )
    found = [c for c in table.columns if c not in (chosen, edition) and holds_dates(c)]
    editions = [column for column in found if names_editions(column.name)]
    found = [column for column in found if column not in editions]
    edition = edition or next(iter(editions), None)
    if chosen and holds_dates(chosen):
        return chosen, [chosen], edition
    parts = _date_parts(table)
    if parts and (chosen in parts if chosen else not any(map(_dates_rows, found))):
        return _assembled(parts), parts, edition
    if chosen:
        return chosen, [chosen], edition
    if not found and editions and not options.as_of_column:
        return editions[0], editions[:1], None
    if not found:
        only = _unreadable_dates(table.without([edition]), options)
        return only, [only], edition
    ranks = {column: _rank(column) for column in found}
    best = [column for column in found if ranks[column] == max(ranks.values())]
    if all(_same_days(table, best[0], other) for other in best[1:]):
        return best[0], best, edition
    if len(best) == 2:  # perhaps the first and last days of a week
        gap = constant_gap(table, best[1], table.dates(best[0], options).days, options)
        if gap in (6, -6):
            return best[gap == 6], best, edition
    raise InputError(
        f"{table.origin}: the dates could be in {quoted_list(c.name for c in best)}. "
        "Choose with --date-column."
    )


def _dates_rows(column: Column) -> bool:
    """Whether it holds the dates of the rows, and not the time of the file's last update."""
    return len(set(column.sample)) > 1 and not column.says.has("stamp")


def _same_days(table: Table, one: Column, other: Column) -> bool:
    days, other_days = (table.dates(column, _ANY_ORDER).days for column in (one, other))
    return np.array_equal(days, other_days, equal_nan=True)


def _rank(column: Column) -> tuple[bool, ...]:
    """Higher is better. The date of report is preferred, because forecasts are by that date."""
    said = column.says
    return (
        _dates_rows(column),
        not said.has("stamp", "deaths", "other", "topic"),
        _share_stated(column) > 0.8,
        said.only("date", "day"),
        not said.has("event", "test"),
        said.has("end"),
        not said.has("week") or column.kind == "date",
        said.has("report"),
        said.has("cases", "positive") and not said.has("event"),
        said.has(*WHEN),
    )


def _share_stated(column: Column) -> float:
    stated = [not is_missing(text) for text in column.sample]
    return float(np.mean(column.cells != 0) * np.mean(stated))


def _date_parts(table: Table) -> list[Column]:
    """Year, month and day, or year and week, in columns of their own."""

    def part(*concepts: str) -> Column | None:
        beside = ("report", "event", "sunday_week", "code", "count", "id")
        named = (
            c for c in table.columns if c.says.has(*concepts) and c.says.only(*concepts, *beside)
        )
        return next((column for column in named if column.kind != "date"), None)

    year, month, day, week = part("year"), part("month"), part("day", "date"), part("week")
    if year and month and day:
        return [year, month, day]
    return [year, week] if year and week else []


def _assembled(parts: list[Column]) -> Column:
    filled = [part.filled_down() for part in parts]
    group = combine(*(part.codes for part in filled))
    labels = [
        "-".join(
            filter(None, (re.sub(r"[년월일年月日]$|\.0+$", "", part.text(row)) for part in filled))
        )
        for row in first_rows(group)
    ]
    return Column.of(" + ".join(part.name for part in parts), labels, group)


def _unreadable_dates(table: Table, options: ReadOptions) -> Column:
    """An unnamed column of serial dates, or the weeks of --weeks. Otherwise raises an error."""
    if not table.columns:
        raise NotCases(f"{table.origin} has no column of dates. Check the file.")
    first = table.columns[0]
    if all(re.fullmatch(r"[45]\d{4}", text) for text in first.sample) and not first.says.known:
        return first
    for column in table.columns:
        is_named = column.says.only(*WHEN, "month", "report")
        if not column.cells.any() or not (is_named or column.kind == "text"):
            continue
        if options.weeks and are_weeks(column.labels, column.says, is_stated=True):
            return column
        refuse_months(table, column)
    if any(
        column.says.only("month", "code", "count") and column.says.has("month")
        for column in table.columns
    ):
        raise NotCases(f"{table.origin} has months and no days. {MONTHLY}")
    for column in table.columns:
        if column.says.only(*WHEN, "report") and column.cells.any():
            row = int(np.argmax(column.cells != 0))
            raise NotCases(str(table.fault(row, column, NOT_A_DATE)))
    could_be_named = any(number_as_date(text) for c in table.columns for text in c.sample[:1])
    raise NotCases(
        f"{table.origin} has no dates among its columns "
        f"{quoted_list(c.name for c in table.columns)}. Give a table of cases by date"
        f"{', or name the column with --date-column' * could_be_named}."
    )


def refuse_months(table: Table, column: Column, days: Days | None = None) -> None:
    is_unread = days is None or np.isnat(days).mean() > 0.5
    if is_unread and column.sample and _mostly([is_month(text) for text in column.sample]):
        or_weeks = " If they are weeks, add --weeks iso or --weeks mmwr."
        may_be_weeks = are_weeks(column.sample, column.says, is_stated=True)
        complaint = f"is a month. {MONTHLY}{or_weeks * may_be_weeks}"
        row = int(np.argmax(column.where(map(is_month, column.labels))))
        raise NotCases(str(table.fault(row, column, complaint)))
