"""Chooses the rows of the wanted measure, if a table has rows for several measures."""

from dataclasses import replace

import numpy as np

from epiforecast.ingest.cases.count_columns import (
    COUNT_WORDS,
    NOT_CASES,
    could_be_cases,
    is_serial,
    names_cases,
)
from epiforecast.ingest.cases.dated_table import Dated
from epiforecast.ingest.cases.filters import NeedsFilter
from epiforecast.ingest.cases.notes import LeftOut, Notes
from epiforecast.ingest.cases.signal_columns import Wanted
from epiforecast.ingest.cases.strata import is_stratum_label
from epiforecast.ingest.place_columns import is_place_column
from epiforecast.ingest.tables.table import Column, Mask, Table
from epiforecast.ingest.text.names import name_key
from epiforecast.ingest.text.vocabulary import meaning
from epiforecast.phrases import as_option, counted, quoted, quoted_list
from epiforecast.settings.reading import ReadOptions

_MOST_MEASURES = 200
_MEASURE_WORDS = ("cases", "positive", "new", "cumulative", *NOT_CASES)


def select_measure(
    dated: Dated, options: ReadOptions, wanted: Wanted, notes: Notes
) -> tuple[Dated, str]:
    """For a column that says what each row counts: returns the wanted rows and their label."""
    table, asked = dated.table, options.cases_column
    column = _column_holding(table, asked) or _column_of_measures(table)
    if column is None:
        return dated, ""
    labels = [label for label in column.labels if label]
    if len(labels) == 1 and name_key(column.name) in map(name_key, options.wanted_values):
        return replace(dated, table=table.without([column])), labels[0]
    chosen = [label for label in labels if asked and name_key(label) == name_key(asked)]
    if wanted.is_cases:
        chosen = chosen or _case_labels(labels)
    else:
        chosen = chosen or [label for label in labels if wanted.is_called(label)] or labels
    if len(chosen) != 1:
        raise NeedsFilter(
            f"{table.origin}: the column {quoted(column.name)} holds "
            f"{quoted_list(chosen or labels)}, and it is not clear which is {quoted(wanted.name)}.",
            column,
            (chosen or labels)[0],
            f"Load each as a signal with {as_option('--signal-column', column.name)}",
        )
    notes.facts.append(f"rows where {quoted(column.name)} is {quoted(chosen[0])}")
    rows = column.where(label == chosen[0] for label in column.labels)
    if not rows.all():
        notes.left_out.append(LeftOut(f"{counted(int((~rows).sum()), 'row')} of other measures"))
    rest = replace(dated, table=table.without([column]), undated_totals=None)
    return rest.take(rows), chosen[0]


def _column_holding(table: Table, asked: str | None) -> Column | None:
    """The user may name one value of any column, such as one disease of several."""
    if not asked or table.find(asked):
        return None
    few = (c for c in table.columns if c.kind == "text" and len(c.labels) <= _MOST_MEASURES)
    return next((c for c in few if name_key(asked) in map(name_key, c.labels)), None)


def _column_of_measures(table: Table) -> Column | None:
    column = next(filter(_names_measures, table.columns), None)
    values = (c for c in table.columns if c.kind == "number" and could_be_cases(c.says))
    if column is None or all(is_serial(c) and not c.says.only("count") for c in values):
        return None
    return column


def _names_measures(column: Column) -> bool:
    if column.kind != "text" or is_place_column(column) or len(column.labels) > _MOST_MEASURES:
        return False
    if np.mean(column.cells != 0) < 0.9 or column.says.has("age", "sex", "stratum"):
        return False
    labels = [label for label in column.labels if label]
    if any(map(is_stratum_label, labels)):
        return False
    measures = [label for label in labels if meaning(label).has(*_MEASURE_WORDS)]
    if column.says.has("measure"):
        return any(meaning(m).has("cases", "positive", *NOT_CASES) for m in measures)
    plain = [label for label in measures if meaning(label).known]
    has_cases = any(could_be_cases(meaning(label)) for label in plain)
    return len(labels) > 1 and has_cases and 2 * len(plain) >= len(labels)


def _case_labels(labels: list[str]) -> list[str]:
    found = (
        [label for label in labels if names_cases(meaning(label))]
        or [label for label in labels if could_be_cases(meaning(label))]
        or [label for label in labels if not meaning(label).has("rate", "deaths")]
    )
    new = [label for label in found if meaning(label).has("new")]
    return (
        new or [label for label in found if not meaning(label).has("cumulative", "total")] or found
    )


def warn_of_several_diseases(table: Table, notes: Notes) -> None:
    """If the rows of several diseases never conflict, as in a line list, they are added up."""
    for column in table.columns:
        diseases = [label for label in column.labels if label] if _names_diseases(column) else []
        if len(diseases) > 1:
            option = as_option("--where", f"{column.name}={diseases[0]}")
            notes.warnings.append(
                f"{table.origin}: {quoted_list(diseases)} in {quoted(column.name)} are counted "
                f"together. To count only one of them, add for example {option}"
            )


def _names_diseases(column: Column) -> bool:
    return (
        column.kind == "text" and column.says.has("disease") and column.says.only("disease", "name")
    )


def rows_not_discarded(dated: Dated, notes: Notes) -> Mask:
    """A line list may keep the people who turned out not to be cases."""
    keep = np.ones(len(dated.table), bool)
    for column in dated.table.columns:
        if column.kind != "text" or len(column.labels) > 20:
            continue
        said = [meaning(label) for label in column.labels]
        if any(label.only(*COUNT_WORDS) for label in said):
            discarded = column.where(label.has("discarded") for label in said)
            keep &= ~discarded
            if discarded.any():
                rows = counted(int(discarded.sum()), "row")
                what = f"{rows} that {quoted(column.name)} marks as not cases"
                notes.left_out.append(LeftOut(what))
    return keep
