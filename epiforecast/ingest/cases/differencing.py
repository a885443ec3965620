"""Decides which counts are running totals, from values and names, and differences those."""

import numpy as np
import pandas as pd

from epiforecast.errors import InputError
from epiforecast.ingest.cases.counts import Counts
from epiforecast.ingest.cases.cumulative import Shape, shape_of
from epiforecast.ingest.cases.dated import Notes
from epiforecast.ingest.cases.series import (
    counts_in,
    difference,
    newest,
)
from epiforecast.ingest.tables.table import Column, Table
from epiforecast.ingest.text.names import counted, quoted
from epiforecast.ingest.text.vocabulary import Meaning, meaning

_OWN_FORMAT = {"location", "cases", "imported", "deaths", "population"}
_SURE_TOTAL = 10
_SETTLE = "Add --cumulative if they are running totals, or --incident if they are new cases."


def to_new_counts(
    reports: pd.DataFrame,
    table: Table,
    counts: Counts,
    measure: str,
    cumulative: bool | None,
    notes: Notes,
) -> tuple[pd.DataFrame, bool]:
    """The reports with any running totals differenced, and whether the cases were such."""
    if cumulative is None:
        cumulative = _is_cumulative(
            _shape(reports, "cases"), table, counts.cases[0], measure, notes
        )
    if cumulative:
        reports = _without_placeholder_zeros(reports, table, notes)

    def is_running(name: str) -> bool:
        """Deaths and imported cases are like the cases, unless they show otherwise."""
        if name not in counts.extras:
            return bool(cumulative)
        if (named := _by_name(counts.extras[name].says)) is not None:
            return named
        return {Shape.FALLS: False, Shape.ACCUMULATES: True}.get(
            _shape(reports, name), bool(cumulative)
        )

    running = [name for name in counts_in(reports) if is_running(name)]
    return (difference(reports, running) if running else reports), cumulative


def _shape(reports: pd.DataFrame, name: str) -> Shape:
    latest = newest(reports)
    values, series = latest[name].to_numpy(), latest["series"].to_numpy()
    known = ~np.isnan(values)
    shape = shape_of(values[known], series[known])
    if shape is Shape.FALLS and (values == 0).any():
        stated = known & (values != 0)
        between_zeros = shape_of(values[stated], series[stated])
        if between_zeros in (Shape.ACCUMULATES, Shape.UNCLEAR):
            return between_zeros
    return shape


def _without_placeholder_zeros(reports: pd.DataFrame, table: Table, notes: Notes) -> pd.DataFrame:
    """In a running total that later carries on, 0 or - stands for a day without a report."""
    values, series = reports["cases"].to_numpy(), reports["series"].to_numpy()
    stated, zeros = np.flatnonzero(values != 0), np.flatnonzero(values == 0)
    following = np.searchsorted(stated, zeros)
    inside = (following > 0) & (following < len(stated))
    before, after = stated[following[inside] - 1], stated[following[inside]]
    # A first case or two may really have been withdrawn.
    blanks = zeros[inside][(series[before] == series[after]) & (values[before] >= _SURE_TOTAL)]
    if not len(blanks):
        return reports
    notes.warnings.append(
        f"{table.origin}: {counted(len(blanks), 'zero')} within running totals read as no report, "
        f"the first being in row {table.row_numbers[reports['row'].iloc[blanks].min()]}."
    )
    return reports.drop(reports.index[blanks])


def _by_name(said: Meaning) -> bool | None:
    return said.has("cumulative") if said.has("cumulative") != said.has("new") else None


def _is_cumulative(shape: Shape, table: Table, cases: Column, measure: str, notes: Notes) -> bool:
    name = "the counts" if cases.headers else f"the counts in {quoted(cases.name)}"
    said = meaning(f"{cases.name} {measure}")
    named = _by_name(said)
    if named and shape is Shape.FALLS:
        raise InputError(f"{table.origin}: {name} are called cumulative, but often fall. {_SETTLE}")
    if named is False and shape is Shape.ACCUMULATES:
        notes.warnings.append(
            f"{table.origin}: {name} are called new, and read so, but they hardly ever fall. "
            "Add --cumulative if they are running totals."
        )
    if named is not None:
        return named
    if shape in (Shape.FALLS, Shape.ACCUMULATES):
        return shape is Shape.ACCUMULATES

    # The values fit both. Weaker words may still tell.
    around = meaning(f"{table.sheet or ''} {table.title}")
    if (hinted := _by_name(around)) is not None and (hinted or around.has("cases")):
        return hinted
    if any(
        c.says.has("cumulative", "total") and c.says.has("cases")
        for c in table.columns
        if c is not cases
    ):
        return False
    if shape is Shape.FLAT and not said.has("total"):
        return False
    if said.has("total") and said.has("cases"):
        return True
    is_own_format = {column.name.casefold() for column in table.columns} <= _OWN_FORMAT
    if shape is Shape.UNCLEAR or (shape is Shape.GROWS and not is_own_format):
        raise InputError(
            f"{table.origin}: {name} rise steadily, as both running totals and the new cases of "
            f"a growing outbreak do. {_SETTLE}"
        )
    notes.warnings.append(
        f"{table.origin}: {name} keep rising, and are read as new cases. "
        "Add --cumulative if they are running totals."
    )
    return False
