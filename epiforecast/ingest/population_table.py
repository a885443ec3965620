"""A table of populations, matched to the locations of the cases."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from epiforecast.errors import InputError
from epiforecast.ingest.cases.count_columns import without_row_index
from epiforecast.ingest.matching import Aliases, match, with_nearest
from epiforecast.ingest.people_columns import (
    NOT_PEOPLE,
    people_of,
    place_columns,
    place_entries,
    population_column,
)
from epiforecast.ingest.row_groups import combine, first_rows
from epiforecast.ingest.tables.open_tables import Source, first_readable
from epiforecast.ingest.tables.table import Table
from epiforecast.ingest.text.vocabulary import is_total
from epiforecast.phrases import counted, quoted, quoted_list
from epiforecast.signals import UNNAMED


@dataclass(frozen=True)
class Matched:
    values: dict[str, float]
    warnings: tuple[str, ...] = ()
    codes: dict[str, tuple[str, ...]] = field(default_factory=dict)  # the table's, by location


def read_population(
    source: Source, locations: Sequence[str], aliases: Aliases | None = None
) -> Matched:
    """Each location's population, found by its name or any of its codes."""
    return first_readable(source, lambda table: _read(table, list(locations), aliases or {}))


def _read(table: Table, locations: list[str], aliases: Aliases) -> Matched:
    table = without_row_index(table)
    column = population_column(table)
    columns = place_columns(table, column)
    place = combine(*(c.codes for c in columns)) if columns else np.zeros(len(table), np.int32)
    entries = place_entries(table, columns, first_rows(place))
    found = match(entries, locations, aliases)
    if locations == [UNNAMED] and not found[UNNAMED]:
        found[UNNAMED] = (
            [0] if len(entries) == 1 else [n for n, e in enumerate(entries) if is_total(e.names[0])]
        )

    if not columns and not any(found.values()):
        raise InputError(f"{table.origin} has no column of locations. Add one called 'location'.")

    # Only the rows in use are parsed, so a footnote or another country's gap is no error.
    used = np.isin(place, [number for numbers in found.values() for number in numbers])
    people = (
        _people(table.take(used), table.columns.index(column), place[used]) if used.any() else {}
    )
    figures = {name: {people[n] for n in numbers if n in people} for name, numbers in found.items()}
    values = {name: min(figure) for name, figure in figures.items() if len(figure) == 1}

    problems = []
    if missing := [name for name in locations if not figures[name]]:
        taken = {number for numbers in found.values() for number in numbers}
        spare = (entry.names[0] for number, entry in enumerate(entries) if number not in taken)
        problems.append(
            f"{table.origin} has no population for {counted(len(missing), 'location')}: "
            f"{with_nearest(missing, spare)}. Spell each as the case file does, or add a row."
        )
    if unclear := [name for name in locations if len(figures[name]) > 1]:
        problems.append(
            f"{table.origin} has several places called {quoted_list(unclear)}, so none is used. "
            "Keep only the right rows."
        )
    if any(value % 1 for value in values.values()):
        problems.append(
            f"{table.origin}: {quoted(column.name)} has fractions of a person. "
            "If it is in thousands, add (thousands) to its name."
        )
    if problems and not values:
        raise InputError(" ".join(problems))
    matched = {name: entries[numbers[0]] for name, numbers in found.items() if len(numbers) == 1}
    codes = {name: entry.names[entry.depth :] for name, entry in matched.items()}
    return Matched(values, tuple(problems), codes)


def _people(table: Table, position: int, place: np.ndarray) -> dict[int, float]:
    column = table.columns[position]
    people = people_of(table, column, place)
    for total, row in people.itertuples(index=False):
        if total < 1 or total > 1e10 or (total < 1000 and total % 1):
            raise table.fault(row, column, NOT_PEOPLE)
    return people["total"].to_dict()
