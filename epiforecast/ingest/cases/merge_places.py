"""Turns the places of a file into the published locations: drops totals and merges parts."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from epiforecast.errors import InputError
from epiforecast.ingest.cases.notes import LeftOut, Notes
from epiforecast.ingest.cases.place_names import UNKNOWN
from epiforecast.ingest.cases.places import Places
from epiforecast.ingest.cases.report_arithmetic import add_up, events_in, newest
from epiforecast.ingest.cases.totals import (
    find_overall_rates,
    find_parts_of_given_wholes,
    find_totals,
    size_of_totals,
)
from epiforecast.ingest.tables.table import Column, Table
from epiforecast.phrases import counted, quoted, quoted_list
from epiforecast.signals import Unit

_RESERVED = "Total"  # for the sum that a run adds


@dataclass(frozen=True)
class Locations:
    names: list[str]
    population: dict[str, float]
    aliases: dict[str, tuple[str, ...]]
    of_place: np.ndarray  # each place's number among the names, or -1 if it is left out


def populations(
    reports: pd.DataFrame, table: Table, column: Column | None, notes: Notes
) -> pd.Series:
    """By place: the newest figure of each of its series, added up unless all are the same."""
    none = pd.Series(dtype=float)
    try:
        values = table.numbers(column)[reports["row"]] if column else None
    except InputError as error:
        notes.warnings.append(f"{error} The column is not used until this is corrected.")
        return none
    if values is None or not (values > 0).any():
        return none
    known = reports.assign(population=values)[values > 0]
    known = known[known["day"] == known.groupby("place")["day"].transform("max")]
    by_place = known.drop_duplicates("series", keep="last").groupby("place")["population"]
    return by_place.sum().where(by_place.nunique() > 1, by_place.first())


def merge_places(
    reports: pd.DataFrame,
    places: Places,
    population: pd.Series,
    unit: Unit,
    origin: str,
    notes: Notes,
) -> tuple[pd.DataFrame, Locations]:
    """Takes reports by place, and gives them by location."""
    present = np.flatnonzero(np.bincount(reports["series"]))
    if empty := sorted(set(range(len(places.all))) - set(present.tolist())):
        names = quoted_list(places.all[index].location for index in empty)
        notes.warnings.append(
            f"{origin} has no {'counts' if unit is Unit.COUNT else 'values'} for {names}."
        )
    if not unit.adds_up and (parts := find_parts_of_given_wholes(places.all)):
        what = f"the rows of {counted(len(parts), 'place')} within the locations"
        notes.left_out.append(LeftOut(what))
        reports, present = (
            reports[~reports["series"].isin(parts)],
            np.setdiff1d(present, list(parts)),
        )
    totals, size = _totals(reports, places, present, unit, origin, notes)
    if totals:
        names = quoted_list((places.all[index].location for index in totals), 4)
        what = f"{names}, the {'sum' if unit.adds_up else 'whole'} of other locations"
        is_total = reports["series"].isin(totals)
        events = events_in(reports[is_total]) if unit is Unit.COUNT else None
        notes.left_out.append(
            LeftOut(what, events, size, "Total will be the sum of the locations.")
        )
        reports = reports[~is_total]

    kept = {int(index): places.all[index] for index in present if index not in totals}
    name_of = pd.Series({index: place.location for index, place in kept.items()}, dtype=object)
    if name_of.nunique() > 1:
        name_of = name_of.replace(_RESERVED, f"{_RESERVED} (in the file)")
        if any(not any(place.lineage) for place in kept.values()):
            notes.warnings.append(
                f"{origin}: rows with nothing in {quoted(places.columns[0].name)} are counted "
                f"as the location {quoted(UNKNOWN)}."
            )
    codes, distinct = pd.factorize(name_of)
    if len(distinct) < len(kept) and not unit.adds_up:
        raise InputError(
            f"{origin}: the rows are of places within {quoted(places.columns[0].name)}, and "
            f"{unit.words} cannot be summed. Leave out --location-column."
        )
    into = np.full(len(places.all), -1, np.int32)
    into[name_of.index] = codes
    series = into[reports["series"]]
    merged = add_up(reports, series) if len(distinct) < len(kept) else reports.assign(series=series)
    people = population.reindex(name_of.index).groupby(name_of).sum(min_count=1).dropna()
    aliases = {name_of[index]: place.aliases for index, place in kept.items() if place.aliases}
    return merged, Locations(list(distinct), people.to_dict(), aliases, into)


def _totals(
    reports: pd.DataFrame,
    places: Places,
    present: np.ndarray,
    unit: Unit,
    origin: str,
    notes: Notes,
) -> tuple[list[int], float]:
    """The places that are totals, and their size as a multiple of the other places."""
    if len(present) < 2:
        return [], 0.0
    candidates = [places.all[index] for index in present]
    if not unit.adds_up:
        return present[sorted(find_overall_rates(candidates))].tolist(), 0.0
    latest = newest(reports)
    day, _ = pd.factorize(latest["day"], sort=True)
    cases = np.zeros((day.max() + 1, len(present)))
    cases[day, np.searchsorted(present, latest["series"])] = latest["cases"]
    found = sorted(find_totals(cases, candidates, origin, notes))
    return present[found].tolist(), size_of_totals(cases, candidates, found)
