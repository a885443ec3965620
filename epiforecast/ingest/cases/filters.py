"""--where: keeping the rows that have given values, and finding the filters that a table needs."""

from collections.abc import Callable
from typing import TypeVar

from epiforecast.errors import InputError, did_you_mean
from epiforecast.ingest.cases.dated_table import NotCases
from epiforecast.ingest.cases.notes import LeftOut, Notes
from epiforecast.ingest.tables.table import Column, Table
from epiforecast.ingest.text.names import fold
from epiforecast.phrases import as_option, counted, quoted, quoted_list
from epiforecast.settings.reading import ReadOptions

Result = TypeVar("Result")

_MOST_FILTERS = 8


class NeedsFilter(InputError):
    """Rows of several kinds are mixed. `label` is the likeliest kind in `column`."""

    def __init__(self, cause: str, column: Column, label: str, other_way: str = "") -> None:
        super().__init__(cause)
        self.condition, self.other_way = f"{column.name}={label}", other_way


def filtered(table: Table, options: ReadOptions, notes: Notes) -> Table:
    rows, conditions = len(table), list[str]()
    for name, values in options.wanted_values.items():
        table = table if "" in values or conditions else table.filled_down()
        try:
            column = table.named(name, "--where")
        except InputError as error:
            raise NotCases(str(error)) from None
        labels = {
            label
            for value in values
            for label in _matching_labels(value, column, table, conditions)
        }
        table = table.take(column.where(label in labels for label in column.labels))
        conditions.append(f"{quoted(column.name)} is {' or '.join(map(quoted, sorted(labels)))}")
    if conditions:
        notes.facts.append(f"rows where {' and '.join(conditions)}")
    if len(table) < rows:
        notes.left_out.append(LeftOut(f"{counted(rows - len(table), 'row')} with other values"))
    return table


def naming_all_filters(read: Callable[[ReadOptions], Result], options: ReadOptions) -> Result:
    """Tries each suggested filter first, so that one message can list all necessary filters."""
    try:
        return read(options)
    except NeedsFilter as need:
        first, conditions = need, [need.condition]
    for _ in range(_MOST_FILTERS):
        try:
            read(options.replacing({"where": conditions}))
        except NeedsFilter as need:
            if need.condition not in conditions:
                conditions.append(need.condition)
                continue
        except InputError:
            pass  # the user sees that error after adding the filters
        break
    example = " ".join(as_option("--where", condition) for condition in conditions)
    # One column of signals cannot replace several filters.
    has_other_way = first.other_way and len(conditions) == 1 and not options.signal_column
    choose = f"{first.other_way} or choose" if has_other_way else "Choose"
    raise InputError(f"{first} {choose} the rows, for example with {example}")


def _matching_labels(value: str, column: Column, table: Table, earlier: list[str]) -> list[str]:
    """The labels that match a value exactly, or else those that differ only in case or accents."""
    if value in column.labels:
        return [value]
    if found := [label for label in column.labels if fold(label) == fold(value)]:
        return found
    among = f" where {' and '.join(earlier)}" if earlier else ""
    remedy = did_you_mean(value, column.labels) or f" It holds {quoted_list(column.labels, 20)}."
    raise InputError(
        f"{table.origin}: no row has {quoted(value)} in {quoted(column.name)}{among}.{remedy}"
    )
