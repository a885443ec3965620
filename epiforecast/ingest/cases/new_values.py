"""From a table's rows to one value for each series, date and edition. Counts become new events."""

from typing import NamedTuple

import pandas as pd

from epiforecast.ingest.cases import triangles
from epiforecast.ingest.cases.collect_reports import drop_repeats, sum_records
from epiforecast.ingest.cases.count_columns import Counts
from epiforecast.ingest.cases.dated_table import Dated
from epiforecast.ingest.cases.differencing import to_new_counts
from epiforecast.ingest.cases.notes import Notes
from epiforecast.ingest.cases.places import Places
from epiforecast.ingest.cases.report_arithmetic import KEY, repeats_previous
from epiforecast.ingest.cases.week_ends import step_days
from epiforecast.ingest.tables.table import Column, Table
from epiforecast.settings.reading import ReadOptions, TriangleKind
from epiforecast.signals import Signal, Unit


class Columns(NamedTuple):
    """What the table's columns were found to be."""

    counts: Counts
    measure: str  # what the rows call their values, if a column says
    places: Places
    strata: list[Column]


class NewValues(NamedTuple):
    frame: pd.DataFrame
    dated: Dated  # by the date of the event, if the table turned out to be a triangle
    cumulative: bool = False  # in the file
    lists_only_cases: bool = False  # so that a date without a row had none
    has_additions: bool = False  # in the file, where each report adds to those before


def new_values(
    reports: pd.DataFrame,
    dated: Dated,
    columns: Columns,
    signal: Signal,
    options: ReadOptions,
    notes: Notes,
) -> NewValues:
    counts, measure, places, strata = columns
    is_count = signal.unit is Unit.COUNT
    are_records = is_count and (not counts.values or _lists_batches(reports, dated.table, strata))
    if counts.values and (triangle := triangles.with_second_date(dated, reports, options)):
        by_event = triangles.redated(reports, triangle)
        # The user may have chosen the date of report with --date-column.
        is_by_report = bool(options.date_column) and triangle.date_column is not dated.date_column
        if is_by_report:
            _check_sum_by_report(by_event, triangle, is_count, are_records, options)
            are_records = True
        elif (
            not are_records
            or options.triangle
            or triangles.kind_shown(by_event) is TriangleKind.CUMULATIVE
        ):
            reports, dated, are_records = by_event, triangle, False
    if are_records:
        reports = sum_records(reports)
    else:
        reports = drop_repeats(reports, dated.table, counts.values[0], places, notes)
    if not is_count:
        return NewValues(reports, dated)
    if triangles.holds_additions(reports, dated, not counts.values, options, notes):
        step = step_days(reports["day"].to_numpy(), dated.table.origin, may_skip_days=True)
        return NewValues(
            triangles.as_totals_so_far(reports, step, notes), dated, has_additions=True
        )
    if are_records:
        return NewValues(reports, dated, lists_only_cases=not notes.has_withheld_values)
    new, cumulative = to_new_counts(
        reports, dated.table, counts, measure, options.cumulative, signal, notes
    )
    has_no_zeros = not (cumulative or notes.has_withheld_values) and new["cases"].all()
    return NewValues(new, dated, cumulative, bool(strata and has_no_zeros))


def _check_sum_by_report(
    by_event: pd.DataFrame, triangle: Dated, is_count: bool, are_records: bool, options: ReadOptions
) -> None:
    """Reports can be summed by their date only if each holds additions."""
    kind = options.triangle or triangles.kind_shown(by_event)
    if not is_count or kind is TriangleKind.CUMULATIVE or not (kind or are_records):
        triangles.refuse_sum_by_report_date(triangle)


def _lists_batches(reports: pd.DataFrame, table: Table, strata: list[Column]) -> bool:
    """Whether rows of one date are further cases, and not the same report given twice."""
    repeats = repeats_previous(reports, KEY)
    if not repeats.any():
        return False
    by_onset = any(column.kind == "date" and column.says.has("event") for column in table.columns)
    is_all_ones = (reports["cases"] == 1).all() and repeats.sum() > max(4, len(repeats) / 10)
    return bool(is_all_ones or (strata and by_onset))
