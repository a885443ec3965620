"""From a table in any layout to the dated rows of one signal, and its columns of values."""

from functools import partial

from epiforecast.errors import InputError
from epiforecast.ingest.cases.count_columns import (
    COUNT_WORDS,
    Counts,
    could_be_cases,
    find_counts,
    names_cases,
    without_row_index,
)
from epiforecast.ingest.cases.dated_table import Dated
from epiforecast.ingest.cases.filters import filtered
from epiforecast.ingest.cases.geographic_levels import rows_of_one_level
from epiforecast.ingest.cases.measure_rows import rows_not_discarded, select_measure
from epiforecast.ingest.cases.notes import Notes
from epiforecast.ingest.cases.row_dates import date_rows
from epiforecast.ingest.cases.signal_columns import (
    Wanted,
    decide_unit,
    find_values,
    name_in,
    without_percent_signs,
)
from epiforecast.ingest.cases.triangles import stack_delays
from epiforecast.ingest.cases.wide_tables import stack_dates, stack_places
from epiforecast.ingest.tables.table import Column, Table
from epiforecast.ingest.text.names import name_key
from epiforecast.phrases import as_option, quoted
from epiforecast.settings.reading import ReadOptions
from epiforecast.signals import CASES, Signal, Unit


def signal_rows(
    table: Table, options: ReadOptions, wanted: Wanted, notes: Notes
) -> tuple[Dated, Counts, str, Signal]:
    """The rows, their columns of values, the label of the chosen measure, and the signal."""
    table = filtered(table, options, notes)
    if wanted.is_cases:
        return *_long_rows(table, options, wanted, notes), CASES
    return _rows_and_unit(table, options, wanted, notes)


def _rows_and_unit(
    table: Table, options: ReadOptions, wanted: Wanted, notes: Notes
) -> tuple[Dated, Counts, str, Signal]:
    table, had_signs = without_percent_signs(table)
    options = options.model_copy(
        update={"cases_column": options.cases_column or name_in(table, wanted)}
    )
    dated, counts, measure = _long_rows(table, options, wanted, notes)
    column = next(iter(counts.values), None)
    signal = decide_unit(dated.table, column, wanted, bool(column and had_signs(column)), notes)
    if signal.unit is not Unit.COUNT and column is None:
        raise InputError(
            f"{table.origin} has a row for each person, which gives a count and not "
            f"{signal.unit.words}. Name the column of values with --cases-column."
        )
    is_called_cumulative = column and column.says.has("cumulative") and options.cumulative is None
    if signal.unit is not Unit.COUNT and is_called_cumulative:
        raise InputError(
            f"{table.origin}: the column of {quoted(signal.name)} is called cumulative, and only "
            "a count can be a running total. Name another column with --cases-column, or "
            "add --incident."
        )
    if signal.unit is not Unit.COUNT and options.cumulative:
        raise InputError(
            f"{table.origin}: {quoted(signal.name)} is {signal.unit.words}, and only a count can "
            "be a running total. Leave out --cumulative, or add --unit count."
        )
    return dated, counts, measure, signal


def _long_rows(
    table: Table, options: ReadOptions, wanted: Wanted, notes: Notes
) -> tuple[Dated, Counts, str]:
    """A long table of only the signal's rows, its columns of values, and their name."""
    find = find_counts if wanted.is_cases else partial(find_values, wanted=wanted, notes=notes)
    dated = date_rows(stack_dates(without_row_index(table), options), options, notes)
    dated = stack_places(stack_delays(dated, options), options, notes)
    asked = options.cases_column
    dated, measure = select_measure(dated, options, wanted, notes)
    if asked and measure and name_key(asked) == name_key(measure):
        asked = None
    if asked and not dated.table.find(asked):
        table.named(asked, "--cases-column")  # the error lists the file's own columns
    counts = find(dated, asked)
    keep = (
        rows_of_one_level(dated, counts, options, wanted.may_add_up, notes)
        if counts.values
        else rows_not_discarded(dated, notes)
    )
    if not keep.all():
        dated = dated.take(keep)
        counts = find(dated, asked) if counts.values else counts
    empty = [c.name for c in dated.table.columns if c.kind == "empty" and names_cases(c.says)]
    if empty and not counts.values:
        notes.warnings.append(
            f"{table.origin}: {quoted(empty[0])} has no values, so each row is counted as one."
        )
    if counts.values and not asked:
        _warn_if_unknown(table, counts.values[0], wanted, notes)
    return dated, counts, measure


def _warn_if_unknown(table: Table, column: Column, wanted: Wanted, notes: Notes) -> None:
    said = column.says
    is_known = said.has("cases", "positive") or could_be_cases(said) or said.has("local")
    if not wanted.is_cases:
        is_known = is_known or wanted.is_called(column.name) or said.only("rate", *COUNT_WORDS)
    if not (is_known or column.headers):
        notes.warnings.append(
            f"{table.origin}: {quoted(column.name)} is the only likely column of numbers, and is "
            f"read as {quoted(wanted.name)}. To confirm that, add "
            f"{as_option('--cases-column', column.name)}"
        )
