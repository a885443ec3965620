"""A table of travel between places, as pairs or as a matrix, matched to the locations."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from epiforecast.errors import InputError
from epiforecast.ingest.cases.count_columns import without_row_index
from epiforecast.ingest.cases.strata import find_strata, widest_rows
from epiforecast.ingest.matching import Aliases, Entry, match, with_nearest
from epiforecast.ingest.place_columns import holds_codes
from epiforecast.ingest.row_groups import combine
from epiforecast.ingest.tables.open_tables import Source, first_readable
from epiforecast.ingest.tables.table import Column, Table
from epiforecast.ingest.text.vocabulary import is_total
from epiforecast.phrases import counted, quoted, quoted_list


@dataclass(frozen=True)
class MatchedMobility:
    rows: pd.DataFrame  # origin, destination, amount: one row for each pair of two locations
    warnings: tuple[str, ...] = ()


def read_mobility(
    source: Source, locations: Sequence[str], aliases: Aliases | None = None
) -> MatchedMobility:
    """Travel within one place is left out, and several dates are averaged."""
    return first_readable(source, lambda table: _read(table, list(locations), aliases or {}))


def _read(table: Table, locations: list[str], aliases: Aliases) -> MatchedMobility:
    trips = _from_matrix(table) if _is_matrix(table) else _from_pairs(without_row_index(table))
    names = [
        name for name in pd.unique(trips[["origin", "destination"]].to_numpy().ravel()) if name
    ]
    entries = [Entry((location, *aliases.get(location, ()))) for location in locations]
    found = match(entries, names, {})
    location_of = {name: locations[found[name][0]] for name in names if len(found[name]) == 1}

    problems = []
    absent = sorted(set(locations) - set(location_of.values()))
    if unknown := [name for name in names if name not in location_of and not is_total(name)]:
        problems.append(
            f"{table.origin}: travel is left out for places that are not in the case file: "
            f"{with_nearest(unknown, absent)}. Spell each as the case file does."
        )
    if absent:
        problems.append(f"{table.origin} has no travel for {quoted_list(absent)}.")
    for end in ("origin", "destination"):
        trips[end] = trips[end].map(location_of)
    trips = trips.dropna(subset=["origin", "destination"]).query("origin != destination")
    pairs = trips.groupby(["origin", "destination"], as_index=False, sort=False)["amount"]
    trips = pairs.sum(min_count=1)
    if len(blank := trips[trips["amount"].isna()]):
        problems.append(
            f"{table.origin} has no amount for {counted(len(blank), 'pair')} of locations, so no "
            f"travel is assumed. The first is from {quoted(blank['origin'].iloc[0])} to "
            f"{quoted(blank['destination'].iloc[0])}. Write 0 if that is right."
        )
    trips = trips.dropna(ignore_index=True)
    if trips.empty:
        raise InputError(
            " ".join([f"{table.origin} has no travel between any two locations.", *problems])
        )
    return MatchedMobility(trips, tuple(problems))


def _amounts(table: Table, column: Column) -> np.ndarray:
    amounts = table.numbers(column)
    if (amounts < 0).any():
        raise table.fault(
            int(np.argmax(amounts < 0)), column, "is negative. Give numbers of travellers."
        )
    return amounts


def _is_matrix(table: Table) -> bool:
    first, *rest = table.columns
    names = set(first.labels)
    return sum(column.name in names for column in rest) > max(1, len(rest) / 2)


def _from_matrix(table: Table) -> pd.DataFrame:
    """Rows are origins, unless the corner says otherwise."""
    first, *rest = table.columns
    ends = ["origin", "destination"]
    if first.says.has("destination") and not first.says.has("origin"):
        ends.reverse()
    names = first.texts_at(np.arange(len(table)))
    if (twice := pd.Series(names).duplicated() & (first.cells != 0)).any():
        raise table.fault(int(twice.argmax()), first, "has two rows. Remove one of them.")
    return pd.concat(
        pd.DataFrame({ends[0]: names, ends[1]: column.name, "amount": _amounts(table, column)})
        for column in rest
        if column.kind == "number"
    ).dropna()


def _from_pairs(table: Table) -> pd.DataFrame:
    origin, destination, amount = _roles(table)
    origin = origin.filled_down()
    pair = combine(origin.codes, destination.codes)
    when = next((c for c in table.columns if c.kind == "date" or c.says.only("year", "date")), None)
    day = when.codes if when else np.zeros(len(table), np.int32)
    rest = [column for column in table.columns if column not in (origin, destination, amount)]
    strata = find_strata(rest, combine(pair, day))
    rows = pd.DataFrame({"row": np.arange(len(table)), "place": pair, "day": day})
    rows = rows.assign(
        cases=_amounts(table, amount), series=combine(pair, day, *(c.codes for c in strata))
    )
    has_both_ends = (origin.cells != 0) & (destination.cells != 0)  # a footnote does not
    blank = np.flatnonzero(rows["cases"].isna() & has_both_ends)
    rows = rows.dropna().drop_duplicates(["series", "cases"])
    if (twice := rows.duplicated("series")).any():
        second = int(rows.index[twice][0])
        ends = f"{quoted(origin.text(second))} to {quoted(destination.text(second))}"
        raise table.fault(
            second, amount, f"is a second amount from {ends}. Keep one row for each pair."
        )
    if strata:
        rows = rows[widest_rows(rows, strata)]
    used = np.append(rows.index, blank)
    amounts = rows["cases"].reindex(used).to_numpy() / max(rows["day"].nunique(), 1)
    return pd.DataFrame(
        {
            "origin": origin.texts_at(used),
            "destination": destination.texts_at(used),
            "amount": amounts,
        }
    )


def _roles(table: Table) -> tuple[Column, Column, Column]:
    """The origin, destination and amount: by name, or by order in a table of three columns."""

    def end(concept: str, opposite: str) -> Column | None:
        named = [
            c
            for c in table.columns
            if c.says.has(concept) and not c.says.has(opposite, "flow", "coordinate")
        ]
        return min(named, key=lambda c: (not c.says.known, holds_codes(c)), default=None)

    origin, destination = end("origin", "destination"), end("destination", "origin")
    if not (origin and destination) and len(table.columns) == 3:
        origin, destination = sorted(table.columns, key=lambda column: column.kind == "number")[:2]
    rest = [c for c in table.columns if c not in (origin, destination)]
    numbers = list(filter(_could_be_amount, rest))
    named = [column for column in numbers if column.says.has("flow")] or [
        c for c in numbers if c.says.has("count", "total")
    ]
    amounts = rest if len(rest) == 1 else named or numbers
    if not origin or not destination or len(amounts) != 1:
        raise InputError(
            f"{table.origin}: cannot tell the origin, the destination and the amount among "
            f"{quoted_list(column.name for column in table.columns)}. "
            "Name those columns origin, destination and amount."
        )
    return origin, destination, amounts[0]


def _could_be_amount(column: Column) -> bool:
    said = column.says
    is_about_an_end = said.has("origin", "destination") and not said.has("count", "total")
    is_label = said.has("code", "id", "coordinate", "year", "age", "sex", "rate")
    return column.kind == "number" and (said.has("flow") or not (is_about_an_end or is_label))
