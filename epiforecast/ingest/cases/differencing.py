"""Decides which counts are running totals, from values and names, and converts them."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from epiforecast.errors import InputError
from epiforecast.ingest.cases.count_columns import Counts
from epiforecast.ingest.cases.cumulative import Floats, Series, Shape, shape_of
from epiforecast.ingest.cases.notes import LeftOut, Notes
from epiforecast.ingest.cases.report_arithmetic import counts_in, difference, newest
from epiforecast.ingest.place_columns import is_place_column
from epiforecast.ingest.tables.table import Column, Table
from epiforecast.ingest.text.numbers import is_dash
from epiforecast.ingest.text.vocabulary import Meaning, meaning
from epiforecast.phrases import counted, quoted
from epiforecast.signals import Signal

_IS_CUMULATIVE_BY_SHAPE = {Shape.FALLS: False, Shape.ACCUMULATES: True}
_MAY_BE_TOTALS = (Shape.ACCUMULATES, Shape.LEVELS_OFF, Shape.UNCLEAR)
_PLAIN_NAMES = {"cases", "count", "value"}
_OPTIONAL_COLUMNS = {"imported", "deaths", "population"}
_SURE_TOTAL = 10
_REMEDY = "Add --cumulative if they are running totals, or --incident if they are new events."


def to_new_counts(
    reports: pd.DataFrame,
    table: Table,
    counts: Counts,
    measure: str,
    cumulative: bool | None,
    signal: Signal,
    notes: Notes,
) -> tuple[pd.DataFrame, bool]:
    """The reports as new counts, and whether the cases were running totals."""
    if cumulative is None:
        cumulative = _is_cumulative(
            _shape(reports, "cases"), table, counts.values[0], measure, signal, notes
        )
    if cumulative:
        reports = _without_placeholder_zeros(reports, counts.values[0], table, notes)

    def is_running(name: str) -> bool:
        """Deaths and imported cases are read like the cases, unless name or values differ."""
        if name not in counts.extras:
            return bool(cumulative)
        if (named := _by_name(counts.extras[name].says)) is not None:
            return named
        return _IS_CUMULATIVE_BY_SHAPE.get(_shape(reports, name), bool(cumulative))

    running = [name for name in counts_in(reports) if is_running(name)]
    for name in set(running) - {"cases"}:
        blanks = _are_placeholders(reports, name, counts.extras.get(name, counts.values[0]))
        reports = reports.assign(**{name: reports[name].mask(blanks)})
    return (difference(reports, running) if running else reports), cumulative


def _shape(reports: pd.DataFrame, name: str) -> Shape:
    latest = newest(reports)
    values, series = latest[name].to_numpy(), latest["series"].to_numpy()
    known = ~np.isnan(values)
    values, series = values[known], series[known]
    shape = shape_of(values, series)
    stated = values != 0
    if not (stated[:-1] & ~stated[1:] & (series[:-1] == series[1:])).any():
        return shape
    # A fall to zero may be a day without a report, of either kind of count.
    between_zeros = shape_of(values[stated], series[stated])
    if between_zeros is Shape.GROWS or (
        between_zeros in _MAY_BE_TOTALS and shape_of(*_bridged(values, series)) is Shape.GROWS
    ):
        return shape if shape in (Shape.FALLS, Shape.DIPS) else Shape.GROWS
    return between_zeros if between_zeros in _MAY_BE_TOTALS else shape


def _bridged(values: Floats, series: Series) -> tuple[Floats, Series]:
    """Interpolates across inner zeros, so that a smooth curve stays smooth. Drops outer zeros."""
    stated = np.flatnonzero(values)
    rows = np.arange(stated[0], stated[-1] + 1)
    before = stated[np.searchsorted(stated, rows, "right") - 1]
    rows = rows[series[before] == series[stated[np.searchsorted(stated, rows)]]]
    return np.interp(rows, stated, values[stated]).round(), series[rows]


def _without_placeholder_zeros(
    reports: pd.DataFrame, column: Column, table: Table, notes: Notes
) -> pd.DataFrame:
    if not (blanks := _are_placeholders(reports, "cases", column)).any():
        return reports
    what = f"{counted(int(blanks.sum()), 'zero')} within or after running totals"
    notes.left_out.append(LeftOut(what))
    notes.warnings.append(
        f"{table.origin}: {what} (0 or -) read as days without a report. "
        f"The first is in row {table.row_numbers[reports['row'][blanks].min()]}."
    )
    return reports[~blanks]


def _are_placeholders(reports: pd.DataFrame, name: str, column: Column) -> NDArray[np.bool_]:
    """In a running total, 0 or - means a day without a report, or the end of reports."""
    values, series = reports[name].to_numpy(), reports["series"].to_numpy()
    is_zero = values == 0
    stated = pd.Series(np.where(is_zero, np.nan, values)).groupby(series)
    # A first case or two may really have been withdrawn.
    follows_a_total = is_zero & (stated.ffill() >= _SURE_TOTAL).to_numpy()
    if not follows_a_total.any():
        return follows_a_total
    is_at_end = follows_a_total & stated.bfill().isna().to_numpy()
    # All cases of a place such as Unknown may be reassigned, but not those of most places.
    ends_everywhere = 2 * len(np.unique(series[is_at_end])) > len(np.unique(series))
    is_dashed = column.where(map(is_dash, column.labels))[reports["row"]]
    return follows_a_total & (~is_at_end | is_dashed | ends_everywhere)


def _by_name(said: Meaning) -> bool | None:
    return said.has("cumulative") if said.has("cumulative") != said.has("new") else None


def _is_cumulative(
    shape: Shape, table: Table, cases: Column, measure: str, signal: Signal, notes: Notes
) -> bool:
    name = "the counts" if cases.headers else f"the counts in {quoted(cases.name)}"
    said = meaning(f"{cases.name} {measure}")
    named = _by_name(said)
    if named and shape is Shape.FALLS:
        raise InputError(f"{table.origin}: {name} are called cumulative, but often fall. {_REMEDY}")
    if named is False and shape is Shape.ACCUMULATES:
        notes.warnings.append(
            f"{table.origin}: {name} are called new and are read as new counts, but they almost "
            "never fall. Add --cumulative if they are running totals."
        )
    if named is not None:
        return named
    if shape is Shape.ACCUMULATES and not cases.headers and _is_plain(table, cases, signal):
        notes.warnings.append(
            f"{table.origin}: {name} almost never fall, and are read as running totals. "
            f"Add --incident if they are new {signal.words}."
        )
    if shape in _IS_CUMULATIVE_BY_SHAPE:
        return _IS_CUMULATIVE_BY_SHAPE[shape]
    if (hinted := _by_weaker_words(table, cases, said)) is not None:
        return hinted
    if shape in (Shape.FLAT, Shape.DIPS):
        return False
    if shape is Shape.LEVELS_OFF:
        notes.warnings.append(
            f"{table.origin}: {name} rise and level off, and are read as running totals. "
            f"Add --incident if they are new {signal.words}."
        )
        return True
    if shape is Shape.UNCLEAR or (shape is Shape.GROWS and not _is_plain(table, cases, signal)):
        raise InputError(
            f"{table.origin}: {name} rise and seldom fall. They could be running totals, or new "
            f"counts that grow or level off. {_REMEDY}"
        )
    notes.warnings.append(
        f"{table.origin}: {name} keep rising, and are read as new {signal.words}. "
        "Add --cumulative if they are running totals."
    )
    return False


def _by_weaker_words(table: Table, cases: Column, said: Meaning) -> bool | None:
    """Uses the title, the other columns, and the word "total", which may also mean all places."""
    around = meaning(f"{table.sheet or ''} {table.title}")
    if (hinted := _by_name(around)) is not None and (hinted or around.has("cases")):
        return hinted
    others = (column.says for column in table.columns if column is not cases)
    if any(other.has("cumulative", "total") and other.has("cases") for other in others):
        return False
    return True if said.has("total") and said.has("cases") else None


def _is_plain(table: Table, cases: Column, signal: Signal) -> bool:
    """Whether it has the documented simple layout: a date, a location and a count in each row."""
    rest = [c for c in table.columns if c is not cases]
    rest = [column for column in rest if column.name.casefold() not in _OPTIONAL_COLUMNS]
    has_dates_across = cases.headers and not any(column.headers for column in rest)
    is_bare = len(rest) <= 1 and all(map(is_place_column, rest))
    is_named = cases.name.casefold() in {*_PLAIN_NAMES, signal.name.casefold()}
    return is_named and is_bare and not has_dates_across
