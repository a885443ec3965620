"""A table of people by age, for all locations together or for each."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from epiforecast.age_bands import parse_band
from epiforecast.errors import InputError
from epiforecast.ingest.age_labels import (
    column_bands,
    covering_all_ages,
    holds_ages,
    is_first_age,
    read_bands,
)
from epiforecast.ingest.cases.count_columns import without_row_index
from epiforecast.ingest.cases.stacking import stack
from epiforecast.ingest.matching import Aliases, Entry, match, with_nearest
from epiforecast.ingest.people_columns import (
    people_of,
    place_columns,
    place_entries,
    population_column,
)
from epiforecast.ingest.row_groups import combine, first_rows
from epiforecast.ingest.tables.open_tables import Source, first_readable
from epiforecast.ingest.tables.table import Column, Table
from epiforecast.ingest.text.vocabulary import is_total
from epiforecast.phrases import counted, quoted, quoted_list

_LOWEST_END = 84  # a table that stops earlier lacks the people at the highest risk


@dataclass(frozen=True)
class PeopleByAge:
    rows: pd.DataFrame  # location (None for all together), first_age, last_age, people
    description: str
    warnings: tuple[str, ...] = ()


def read_ages(
    source: Source, locations: Sequence[str], aliases: Aliases | None = None
) -> PeopleByAge:
    """If there are several years, the latest is used. Sexes are added up."""
    return first_readable(source, lambda table: _read(table, list(locations), aliases or {}))


def _read(table: Table, locations: list[str], aliases: Aliases) -> PeopleByAge:
    table = _long(without_row_index(table), locations, aliases)
    table, place, names, warnings = _rows_of_locations(table, locations, aliases)
    age = _age_column(table)
    bands = column_bands(table, age)
    if len(bands) < 2:
        raise InputError(f"{table.origin} has fewer than two ages in {quoted(age.name)}. Add more.")
    used, of_bands = covering_all_ages(sorted(set(bands.values())), _LOWEST_END, table.origin)
    in_order = sorted(used)
    band = np.array([in_order.index(bands[one]) if one in bands else -1 for one in age.labels])
    kept = band[age.codes] >= 0
    cell = (place * len(in_order) + band[age.codes])[kept]
    rest = _without_ages(table).take(kept)
    people = people_of(rest, population_column(rest), cell)["total"]
    people = people.reindex(range(len(names) * len(in_order))).to_numpy().reshape(len(names), -1)

    for name, its in zip(names, people, strict=True):
        where = f" in {quoted(name)}" if name else ""
        if (lacking := np.isnan(its)).any():
            raise InputError(
                f"{table.origin}: the age band {in_order[lacking.argmax()].label} is missing"
                f"{where}. Give its number of people, or 0."
            )
        if not its.any():
            raise InputError(f"{table.origin} has no people{where}. Check the file.")
    ends = np.tile([used[one] for one in in_order], (len(names), 1))
    rows = pd.DataFrame(
        {"location": pd.array(np.repeat(np.array(names, object), len(in_order)), "string")}
    )
    rows = rows.assign(first_age=ends[:, 0], last_age=ends[:, 1], people=people.ravel())
    named = sum(name is not None for name in names)
    places = counted(named, "location") if named else "all locations"
    description = (
        f"{table.origin}: people in {len(in_order)} age bands, from {in_order[0].label} to "
        f"{used[in_order[-1]].label}, for {places}."
    )
    return PeopleByAge(rows, description, (*warnings, *of_bands))


def _long(table: Table, locations: list[str], aliases: Aliases) -> Table:
    """With a column for each age, location or sex stacked into rows."""
    bands = read_bands(column.name for column in table.columns if column.kind != "text")
    if len(bands) > 1 and not any(map(holds_ages, table.without(map(table.find, bands)).columns)):
        split = {c: (c.name, "population") for c in table.columns if c.name in bands}
        sums = [c for c in table.columns if c not in split and c.says.has("total", "population")]
        return stack(table.without(sums), split, "age")[0]
    numbers = [c for c in table.columns if c.kind == "number" and not holds_ages(c)]
    if any(match([Entry((c.name,)) for c in numbers], locations, aliases).values()):
        return stack(table, {c: (c.name, "population") for c in numbers}, "location")[0]
    sexes = [c for c in table.columns if c.says.has("sexes") or c.name in ("M", "F")]
    has_sum = any(c.says.has("total", "population") for c in table.without(sexes).columns)
    if len(sexes) == 2 and not has_sum:
        return stack(table, {column: (column.name, "population") for column in sexes}, "sex")[0]
    return table


def _age_column(table: Table) -> Column:
    found = [column for column in table.columns if holds_ages(column)]
    if not found:
        raise InputError(
            f"{table.origin}: cannot tell which column holds the age among "
            f"{quoted_list(column.name for column in table.columns)}. Name that column 'age'."
        )
    return max(found, key=lambda column: (column.kind == "text", is_first_age(column)))


def _without_ages(table: Table) -> Table:
    return table.without([_age_column(table), *filter(holds_ages, table.columns)])


def _rows_of_locations(
    table: Table, locations: list[str], aliases: Aliases
) -> tuple[Table, np.ndarray, list[str | None], list[str]]:
    """The rows in use, their places among the names, those names, and warnings."""
    rest = _without_ages(table)
    columns = [c.filled_down() for c in place_columns(rest, population_column(rest))]
    place = combine(*(c.codes for c in columns)) if columns else np.zeros(len(table), np.int32)
    entries = place_entries(table, columns, first_rows(place))
    found = {name: at for name, at in match(entries, locations, aliases).items() if len(at) == 1}
    chosen: dict[int, str | None] = {at[0]: name for name, at in found.items()}
    age = _age_column(table)
    has_ages = np.bincount(place, age.where(bool(parse_band(label)) for label in age.labels)) > 0
    wholes = [
        number
        for number, entry in enumerate(entries)
        if len(entries) == 1 or (is_total(entry.names[0]) and has_ages[number])
    ]
    warnings = []
    if missing := [name for name in locations if name not in found]:
        spare = (entry.names[0] for number, entry in enumerate(entries) if number not in chosen)
        lacking = f"{table.origin} has no ages for {with_nearest(missing, spare)}."
        if not (chosen or wholes):
            raise InputError(
                f"{lacking} Spell each location as the case file does, or add rows for Total."
            )
        if chosen:
            warnings.append(f"{lacking} The overall age distribution is used for them.")
    chosen = dict.fromkeys(wholes[:1]) | chosen
    number = pd.Index(chosen).get_indexer(place)
    return table.take(number >= 0), number[number >= 0], list(chosen.values()), warnings
