"""Collects the values of a dated table as sorted reports, by series, date and edition."""

from collections import Counter

import numpy as np
import pandas as pd

from epiforecast.errors import InputError
from epiforecast.ingest.cases.count_columns import Counts, is_label, whole_numbers
from epiforecast.ingest.cases.dated_table import Dated, as_date
from epiforecast.ingest.cases.filters import NeedsFilter
from epiforecast.ingest.cases.notes import LeftOut, Notes
from epiforecast.ingest.cases.places import Places
from epiforecast.ingest.cases.report_arithmetic import KEY, counts_in, in_order, repeats_previous
from epiforecast.ingest.cases.signal_columns import read_values
from epiforecast.ingest.cases.strata import imported_rows
from epiforecast.ingest.row_groups import combine
from epiforecast.ingest.tables.table import Column, Table
from epiforecast.ingest.text.numbers import has_no_value, is_withheld
from epiforecast.phrases import as_option, counted, quoted, quoted_list
from epiforecast.signals import CASES, Signal, Unit

_MOST_KINDS = 500  # more distinct texts are notes or identifiers


def collect(
    dated: Dated, counts: Counts, places: Places, strata: list[Column], signal: Signal, notes: Notes
) -> pd.DataFrame:
    """`row` leads back to the table. The values are in `cases`; rows with none are gone."""
    table = dated.table
    parts = [read_values(table, column, signal) for column in counts.values]
    cases = (
        np.where(np.isnan(parts).all(axis=0), np.nan, np.nansum(parts, axis=0)) if parts else 1.0
    )
    reports = pd.DataFrame(
        {
            "row": np.arange(len(table), dtype=np.int32),
            "place": places.of_row,
            "series": combine(places.of_row, *(c.codes for c in strata))
            if strata
            else places.of_row,
            "day": dated.day,
            "as_of": np.int32(0) if dated.as_of is None else dated.as_of,
            "cases": cases,
        }
    )
    for name, column in counts.extras.items():
        try:
            reports[name] = whole_numbers(table, column)
            if withheld := int(column.where(map(is_withheld, column.labels)).sum()):
                notes.warnings.append(
                    f"{table.origin} has {counted(withheld, 'withheld count')} in "
                    f"{quoted(column.name)}. They are read as unknown."
                )
        except InputError as error:
            notes.warnings.append(
                f"{error} {quoted(column.name)} is not used until this is corrected."
            )
    imported = imported_rows(strata if parts else table.columns) if signal == CASES else None
    if imported is not None:
        reports["imported"] = reports["cases"] * imported
    _note_absent_values(table, counts.values, signal, notes)
    if reports["cases"].isna().any():
        reports = reports.dropna(subset="cases")
    if reports.empty:
        has_others = any(c.kind == "number" and c not in counts.values for c in table.columns)
        raise InputError(
            f"{table.origin}: the column {quoted(counts.values[0].name)} has no values. "
            + (
                f"Name the column of {signal.words} with --cases-column."
                if has_others
                else "Check the file."
            )
        )
    return in_order(reports)


def sum_records(reports: pd.DataFrame) -> pd.DataFrame:
    """Where each row is a case or a batch of cases, rows of one date add up."""
    grouped = reports.groupby(KEY, sort=False)
    return (
        grouped[["row", "place"]]
        .first()
        .join(grouped[counts_in(reports)].sum(min_count=1))
        .reset_index()
    )


def drop_repeats(
    reports: pd.DataFrame, table: Table, cases: Column, places: Places, notes: Notes
) -> pd.DataFrame:
    """A row given twice counts once. Rows that disagree are an error."""
    repeats = repeats_previous(reports, KEY)
    if not repeats.any():
        return reports
    rows = reports["row"].to_numpy()
    conflicts = repeats & ~repeats_previous(reports, ["cases"])
    if conflicts.any():
        second = np.flatnonzero(conflicts)[rows[conflicts].argmin()]
        earlier, later = int(rows[second - 1]), int(rows[second])
        where = places.all[places.of_row[later]].location
        fault = table.fault(
            later,
            cases,
            f"conflicts with {quoted(cases.text(earlier))} in row {table.row_numbers[earlier]}: "
            f"duplicate rows for {f'{quoted(where)} on ' if places.columns else ''}"
            f"{as_date(reports['day'].iloc[second])}.",
        )
        raise _with_remedy(fault, table, places, cases, (earlier, later))
    notes.warnings.append(
        f"{table.origin}: {counted(int(repeats.sum()), 'duplicate row')} counted once. "
        f"The first is row {table.row_numbers[rows[repeats].min()]}."
    )
    return reports[~repeats]


def _with_remedy(
    fault: InputError, table: Table, places: Places, cases: Column, rows: tuple[int, int]
) -> InputError:
    earlier, later = rows
    differing = [
        column
        for column in table.columns
        if column.cells[earlier] != column.cells[later] and column is not cases
    ]
    kinds = [
        column
        for column in differing
        if not (column.headers or column.kind == "date" or column in places.columns)
        and (column.kind != "number" or is_label(column) or _may_be_codes(column))
        and len(column.labels) <= max(2, min(len(table) / 2, _MOST_KINDS))
    ]
    if kinds:
        column = max(kinds, key=lambda column: (column.kind == "text", len(column.labels)))
        is_place = not (places.columns or column.says.has("topic", "measure", "type", "delay"))
        option = "--location-column" if is_place else "--signal-column"
        other_way = f"Separate them with {as_option(option, column.name)}"
        return NeedsFilter(
            f"{fault} They differ in {quoted(column.name)}, which holds "
            f"{quoted_list(column.labels)}.",
            column,
            column.text(earlier),
            other_way * (is_place or column.kind == "text"),
        )
    names = [column for column in differing if column.kind == "text" and not places.columns]
    if names:
        option = as_option("--location-column", names[0].name)
        return InputError(f"{fault} If they are of different places, add {option}")
    if named := [column.name for column in differing if column in places.columns]:
        return InputError(
            f"{fault} They have different names in {quoted(named[0])}. Check locations.same in "
            "the settings."
        )
    or_places = "" if places.columns else " If they are of different places, add a location column."
    return InputError(f"{fault} Remove one of them.{or_places}")


def _may_be_codes(column: Column) -> bool:
    return not column.says.known and 4 * len(column.labels) <= len(column.cells)


def _note_absent_values(table: Table, columns: list[Column], signal: Signal, notes: Notes) -> None:
    noun = "count" if signal.unit is Unit.COUNT else "value"
    markers = Counter[str]()
    for column in columns:
        uses = np.bincount(column.codes)
        markers.update({t: int(uses[at]) for at, t in enumerate(column.labels) if has_no_value(t)})
    withheld = {marker: uses for marker, uses in markers.items() if is_withheld(marker)}
    if missing := markers.total() - sum(withheld.values()):
        notes.left_out.append(LeftOut(counted(missing, f"missing {noun}")))
    if withheld:
        what = (
            f"{counted(sum(withheld.values()), f'withheld {noun}')}, marked {quoted_list(withheld)}"
        )
        notes.has_withheld_values = True
        notes.left_out.append(LeftOut(what))
        notes.warnings.append(
            f"{table.origin} has {what}. They are read as unknown, and not as zero"
            f"{', so a sum that includes them is too low' * signal.unit.adds_up}."
        )
