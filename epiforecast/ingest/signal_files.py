"""Reads a source as one signal, or as one for each value of a column."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from difflib import get_close_matches
from itertools import compress

import numpy as np

from epiforecast.errors import InputError, did_you_mean
from epiforecast.ingest import size_limits
from epiforecast.ingest.cases.filters import filtered
from epiforecast.ingest.cases.notes import Notes
from epiforecast.ingest.cases.read_table import SignalFile
from epiforecast.ingest.cases.sheets import read_sheets
from epiforecast.ingest.cases.signal_columns import Wanted
from epiforecast.ingest.tables.open_tables import Source, open_tables, source_name
from epiforecast.ingest.tables.table import Column, Table
from epiforecast.ingest.text.names import fold, name_key
from epiforecast.ingest.text.vocabulary import is_total
from epiforecast.phrases import quoted, quoted_list
from epiforecast.settings import Settings
from epiforecast.settings.reading import ReadOptions
from epiforecast.signals import CASES, Unit, check_signal_name, check_unit

Opener = Callable[[Source, str | None, str | None], list[Table]]

_NEARLY_THE_SAME = 0.9  # one wrong letter in ten
_DETECT_ALL, _NO_SETTINGS = ReadOptions(), Settings()


def read_cases(source: Source, options: ReadOptions = _DETECT_ALL) -> SignalFile:
    """New cases by location and date, from a path, an http(s) URL, a DataFrame or a Series."""
    return read_signal_files(source, CASES.name, options)[0]


def read_signal_files(
    source: Source,
    name: str | None = None,
    options: ReadOptions = _DETECT_ALL,
    unit: Unit | None = None,
    settings: Settings = _NO_SETTINGS,
    stored_units: Mapping[str, Unit] = {},
    opener: Opener = open_tables,
) -> list[SignalFile]:
    """Reads the signal `name`. Without a name, reads all signals of the signal column, or cases.

    `options` and `unit` override each signal's settings, and the settings override its stored unit.
    """

    def read(tables: list[Table], name: str, whole_file: ReadOptions) -> SignalFile:
        own = settings.of_signal(name)
        _check_name(name, stored_units)
        if unit and own.unit and unit is not own.unit:
            raise InputError(
                f"--unit is {unit}, but the settings say that {quoted(name)} is {own.unit}. "
                "Change one of them."
            )
        check_unit(name, unit)
        wanted = Wanted(name, unit or own.unit or stored_units.get(name), settings.locations.same)
        reading = whole_file.replacing(own.reading).replacing(given)
        file = read_sheets(tables, _without_signal_filter(reading), wanted, origin)
        return replace(file, warnings=(*file.warnings, *_misspelling(name, stored_units)))

    given, origin = options.model_dump(exclude_none=True), source_name(source)
    only = CASES.name if name is None else name
    if name is not None or options.signal_column is None:
        options = settings.reading_of(only).replacing(given)
    tables = opener(source, options.sheet, options.encoding)
    if options.signal_column is None:
        return [read(tables, only, options)]
    found = [
        read([table], label, options)
        for label, table in _split(tables, options, options.signal_column, name)
    ]
    # Here every signal has separate rows, so a column of deaths would duplicate a signal.
    return [
        replace(one, rows=one.rows.drop(columns=[extra.name for extra in one.signals[1:]]))
        for one in found
    ]


def _check_name(name: str, stored: Mapping[str, Unit]) -> None:
    check_signal_name(name)
    alike = [other for other in stored if name_key(other) == name_key(name)]
    if alike and name not in alike:
        raise InputError(
            f"{quoted(name)} has almost the same spelling as the stored signal "
            f"{quoted(alike[0])}. Use that spelling, or a clearly different name."
        )


def _misspelling(name: str, stored: Mapping[str, Unit]) -> Iterator[str]:
    """A copy under a wrong name would become a side signal, and change the forecast."""
    if name not in stored and (alike := get_close_matches(name, stored, 1, _NEARLY_THE_SAME)):
        yield (
            f"{quoted(name)} is a new signal, but its name is almost that of {quoted(alike[0])}. "
            "If this is a spelling mistake, retract the new edition and load the file again."
        )


def _without_signal_filter(options: ReadOptions) -> ReadOptions:
    """Drops conditions on the signal column, which is removed when the table is split."""
    key = name_key(options.signal_column or "")
    others = tuple(one for one in options.where or () if name_key(one.partition("=")[0]) != key)
    return options.model_copy(update={"where": others or None})


def _split(
    tables: list[Table], options: ReadOptions, column_name: str, only: str | None
) -> Iterator[tuple[str, Table]]:
    having = [table for table in tables if table.find(column_name)] or tables[:1]
    if len(having) > 1:
        raise InputError(
            f"The sheets {quoted_list(str(table.sheet) for table in having)} all have a column "
            f"{quoted(column_name)}. Choose with --sheet."
        )
    table = filtered(having[0], options, Notes())
    column = _one_spelling(table.named(column_name, "--signal-column").filled_down(), only)
    labels = _signal_names(table, column)
    if only is not None and only not in labels:
        remedy = did_you_mean(only, labels) or f" It holds {quoted_list(labels)}."
        raise InputError(
            f"{table.origin}: the column {quoted(column.name)} has no {quoted(only)}.{remedy}"
        )
    rest = table.without([table.find(column_name)])
    for name in labels if only is None else [only]:
        rows = rest.take(column.where(label == name for label in column.labels))
        # A column may be in use for other signals only.
        rows = rows.without([c for c in rows.columns if not c.cells.any()])
        yield name, replace(rows, origin=f"{table.origin}, signal {quoted(name)}")


def _one_spelling(column: Column, preferred: str | None) -> Column:
    """ADMISSIONS and admissions are one signal, with the preferred or the commonest spelling."""
    rarest_first = [
        column.labels[code] for code in np.argsort(np.bincount(column.codes), kind="stable")
    ]
    key = {label: fold(label).rstrip(".") for label in column.labels}
    spelling = {key[label]: label for label in (*rarest_first, preferred) if label in key}
    return Column.of(column.name, [spelling[key[label]] for label in column.labels], column.codes)


def _signal_names(table: Table, column: Column) -> list[str]:
    if column.kind != "text":
        raise InputError(
            f"{table.origin}: the column {quoted(column.name)} holds no names. "
            "With --signal-column, name the column that says what each row measures."
        )
    filled = sum((other.cells != 0).astype(int) for other in table.columns)
    for row in np.flatnonzero((column.cells == 0) & (filled > 1)).tolist():
        if not any(is_total(other.text(row)) for other in table.columns):
            raise table.fault(row, column, "names no signal. Fill it in.")
    # The first column may also hold a footnote, or the label of a last row of totals.
    is_note = filled <= 1
    if dates := [other.cells for other in table.columns if other.kind == "date"]:
        is_note |= column.where(map(is_total, column.labels)) & ~np.any(dates, axis=0)
    has_data = np.bincount(column.codes, ~is_note) > 0
    labels = [label for label in compress(column.labels, has_data) if label]
    if not labels:
        raise InputError(f"{table.origin} has no values for any signal. Check the file.")
    size_limits.check(table.origin, len(labels), size_limits.SIGNALS, "signals")
    return labels
