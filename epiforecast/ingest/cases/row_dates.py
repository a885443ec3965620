"""Finds the date of each row, and drops rows without a date, such as totals and footnotes."""

import re

import numpy as np

from epiforecast.ingest import size_limits
from epiforecast.ingest.cases.date_column import (
    NOT_A_DATE,
    choose_date_column,
    constant_gap,
    refuse_months,
    repeats_in_figures,
)
from epiforecast.ingest.cases.dated_table import DateColumn, Dated
from epiforecast.ingest.cases.edition_column import with_editions
from epiforecast.ingest.cases.notes import LeftOut, Notes
from epiforecast.ingest.tables.table import Column, Mask, Table, kind_of
from epiforecast.ingest.text.numbers import is_missing
from epiforecast.ingest.text.parsed_dates import Days
from epiforecast.ingest.text.vocabulary import meaning
from epiforecast.phrases import counted, quoted
from epiforecast.settings.reading import ReadOptions

_STRAY_YEARS = 5
_SUSPECT_GAP_DAYS = 90


def date_rows(table: Table, options: ReadOptions, notes: Notes) -> Dated:
    column, used, edition = choose_date_column(table, options)
    if not any(other.says.only("id", "cases") and other.says.has("id") for other in table.columns):
        column = column.filled_down()  # in a line list, a blank date is unknown
    dates = table.dates(column, options)
    refuse_months(table, column, dates.days)
    rest = table.without([*used, edition])
    rest = rest.without(c for c in rest.columns if repeats_in_figures(table, c, dates.days))
    has_date = ~np.isnat(dates.days)
    totals = _check_undated(rest, column, has_date, notes)
    _refuse_strays(table, column, dates.days, notes)
    if dates.warning:
        what = "weeks" if dates.numbered_weeks else "dates"
        notes.warnings.append(
            f"{table.origin}: the {what} in {quoted(column.name)} {dates.warning}"
        )

    beside = [c for c in table.columns if c not in (column, edition) and c.kind == "date"]
    # A date of publication may also be six days from the row's date.
    beside = [
        c for c in beside if c.says.has("end") or not c.says.has("report", "stamp", "edition")
    ]
    gaps = {constant_gap(table, other, dates.days, options) for other in beside}
    source = DateColumn(
        column.name,
        dates.how,
        is_header=bool(column.headers),
        ends_weeks=dates.numbered_weeks or -6 in gaps,
        starts_weeks=6 in gaps and not column.says.has("end"),
    )
    day = dates.days[has_date].astype(np.int32)
    dated = Dated(rest.take(has_date), day, None, source, undated_totals=totals)
    return with_editions(dated, edition.take(has_date), options) if edition else dated


def _check_undated(table: Table, column: Column, has_date: Mask, notes: Notes) -> Table | None:
    """Returns the rows of totals. Refuses a mistyped date, so that its count is not lost."""
    undated = np.flatnonzero(~has_date)
    if not len(undated):
        return None
    if not has_date.any():
        raise table.fault(0, column, NOT_A_DATE)
    rows, labels = table.take(undated), column.take(undated)
    has_number, is_total = np.zeros((2, len(undated)), bool)
    for other in rows.columns:
        has_number |= other.where(kind_of(text) == "number" for text in other.labels)
        is_total |= other.where(meaning(text).only("total", "cumulative") for text in other.labels)
    is_total |= labels.where(meaning(t).has("total", "cumulative", "rate") for t in labels.labels)
    is_blank = labels.where(
        is_missing(text) or text == "-" or meaning(text).has("unknown") for text in labels.labels
    )
    is_figures = labels.where(bool(re.fullmatch(r"\d[\d\W]{4,}", text)) for text in labels.labels)
    is_prose = labels.where(bool(re.match(r"[*#※]|\D+[ :]", text)) for text in labels.labels)
    dated = np.flatnonzero(has_date)
    is_inside = (undated > dated[0]) & (undated < dated[-1])
    is_note = is_prose & ~is_inside

    mistyped = ~is_blank & (is_figures | (has_number & ~is_total & ~is_note))
    if mistyped.any():
        raise table.fault(int(undated[mistyped.argmax()]), column, NOT_A_DATE)
    if (lost := undated[is_blank & ~is_total & (has_number | is_inside)]).size:
        notes.warnings.append(
            f"{table.origin}: left out {counted(len(lost), 'row')} with no date in "
            f"{quoted(column.name)}. The first is row {table.row_numbers[lost[0]]}."
        )
    if passed_over := int((has_number & (is_total | ~is_blank)).sum()):
        notes.left_out.append(LeftOut(f"{counted(passed_over, 'row')} of totals or notes"))
    return rows.take(labels.where(meaning(text).only("total") for text in labels.labels))


def _refuse_strays(table: Table, column: Column, days: Days, notes: Notes) -> None:
    distinct = np.unique(days[~np.isnat(days)])
    gaps = np.diff(distinct).astype(int)
    if len(gaps) and gaps.max() > _STRAY_YEARS * 365:
        before, after = distinct[gaps.argmax()], distinct[gaps.argmax() + 1]
        late_is_stray = (days >= after).sum() <= (days <= before).sum()
        stray, nearest = (after, before) if late_is_stray else (before, after)
        raise table.fault(
            int(np.argmax(days == stray)),
            column,
            f"is {gaps.max() // 365} years from the rest of the dates ({nearest} is the nearest). "
            "Correct it, or remove the row.",
        )
    size_limits.check(table.origin, gaps.sum() / 365.25, size_limits.SPAN_YEARS, "years of dates")
    if len(gaps) > 2 and gaps[-1] > max(_SUSPECT_GAP_DAYS, gaps[:-1].max()):
        complaint = (
            f"is {gaps[-1]} days after every other date. Check it, because the newest date sets "
            "the forecast date."
        )
        notes.warnings.append(
            str(table.fault(int(np.argmax(days == distinct[-1])), column, complaint))
        )
