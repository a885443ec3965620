"""Commuting between locations: from a table, from a gravity model, or none."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from epiforecast.errors import InputError
from epiforecast.settings.scenarios import ScenarioSettings
from epiforecast.surveillance.panel import Floats

Indices = NDArray[np.int64]

_EARTH_RADIUS_KM = 6371.0
_SHORTEST_TRIP_KM = 10.0  # a city and the province around it can have the same centre
_NEAREST_PER_LINK = 4
_ALL_PAIRS_UP_TO = 200  # locations; up to this, importing a spatial index would take longer


@dataclass(frozen=True)
class Mobility:
    """Residents of `origin` spend `share` of their time in `destination`. Each entry is a link."""

    origin: Indices
    destination: Indices
    share: Floats
    description: str
    local_retention: float = 1.0  # as the setting

    def time_away(self, travel: Floats) -> Floats:
        """(links, draws or 1) under `travel` (locations, draws or 1).

        The stricter restriction of a link's two ends applies.
        """
        return self.share[:, None] * np.minimum(travel[self.origin], travel[self.destination])


def uncoupled(reason: str) -> Mobility:
    nowhere = np.zeros(0, dtype=np.int64)
    return Mobility(nowhere, nowhere, np.zeros(0), f"No coupling between locations: {reason}.")


def choose_mobility(
    population: pd.Series,
    table: pd.DataFrame | None,
    coordinates: pd.DataFrame | None,
    settings: ScenarioSettings,
) -> Mobility:
    """The best coupling that the inputs allow. `population` is indexed by location."""
    if len(population) < 2:
        return uncoupled("there is only one location")
    if not settings.time_away:
        return uncoupled("the setting time_away is 0")
    if table is not None:
        return _from_table(population, table, settings)
    if not settings.gravity_commuters:
        return uncoupled("there is no mobility table and the setting gravity_commuters is 0")
    if coordinates is not None:
        places = coordinates[["latitude", "longitude"]].reindex(population.index).to_numpy(float)
        if np.isfinite(places).all(axis=1).sum() > 1:
            return _from_gravity(population.to_numpy(), places, settings)
    return uncoupled("there is no mobility table and their coordinates are not known")


def check_mobility(table: pd.DataFrame, population: pd.Series) -> None:
    """Refuses amounts that cannot be people a day. `population` is indexed by location."""
    if not (table["amount"] >= 0).all():
        raise InputError("The mobility table has a missing or negative amount. Correct that row.")
    trips = table[table["origin"].astype(str) != table["destination"].astype(str)]
    leaving = trips.groupby("origin")["amount"].sum().reindex(population.index, fill_value=0)
    if (leaving > population).any():
        worst = (leaving / population).idxmax()
        raise InputError(
            f"The mobility table has {leaving[worst]:,.0f} commuters leaving {worst!r}, which has "
            f"{population[worst]:,.0f} residents. Give the amounts as people a day."
        )


def _from_table(population: pd.Series, table: pd.DataFrame, settings: ScenarioSettings) -> Mobility:
    check_mobility(table, population)
    origin = population.index.get_indexer(table["origin"])
    destination = population.index.get_indexer(table["destination"])
    amount = table["amount"].to_numpy(float)
    used = (origin >= 0) & (destination >= 0) & (origin != destination) & (amount > 0)
    if not used.any():
        return uncoupled("the mobility table links none of the projected locations")
    origin, destination, amount = origin[used], destination[used], amount[used]
    people = population.to_numpy()
    description = (
        f"Locations are coupled by the mobility table: {amount.sum():,.0f} commuters on "
        f"{len(amount):,} links, away for {settings.time_away:.0%} of the day."
    )
    share = settings.time_away * amount / people[origin]
    # Sorted, so that the order of the table's rows cannot change the last digits of a sum.
    order = np.lexsort((share, destination, origin))
    return Mobility(
        origin[order], destination[order], share[order], description, settings.local_retention
    )


def _from_gravity(people: Floats, places: Floats, settings: ScenarioSettings) -> Mobility:
    placed = np.flatnonzero(np.isfinite(places).all(axis=1))
    nearby, km = _nearest(places[placed], _NEAREST_PER_LINK * settings.gravity_links)
    nearby = placed[nearby]
    pull = people[nearby] / np.maximum(km, _SHORTEST_TRIP_KM) ** settings.gravity_exponent
    strongest = np.argsort(-pull, axis=1, kind="stable")[:, : settings.gravity_links]
    nearby, pull = np.take_along_axis(nearby, strongest, 1), np.take_along_axis(pull, strongest, 1)
    commuting = _commuting_shares(people[placed], pull.sum(axis=1), settings.gravity_commuters)
    share = settings.time_away * pull * (commuting / pull.sum(axis=1))[:, None]
    description = (
        f"There is no mobility table, so {len(placed):,} of {len(people):,} locations are coupled "
        f"by a gravity model: {settings.gravity_commuters:.0%} of people commute, away for "
        f"{settings.time_away:.0%} of the day."
    )
    origin = np.repeat(placed, share.shape[1])
    return Mobility(origin, nearby.ravel(), share.ravel(), description, settings.local_retention)


def _commuting_shares(people: Floats, pull: Floats, overall: float) -> Floats:
    """Each location's share of commuters.

    The odds are proportional to `pull`, so the share is always below 1.
    """
    low, high = -200.0, 200.0
    for _ in range(60):
        log_scale = (low + high) / 2
        shares = pull / (pull + np.exp(-log_scale))
        too_few = np.average(shares, weights=people) < overall
        low, high = (log_scale, high) if too_few else (low, log_scale)
    return shares


def _nearest(degrees: Floats, count: int) -> tuple[Indices, Floats]:
    """For each place, the `count` nearest others and their great-circle distances in km."""
    latitude, longitude = np.radians(degrees).T
    points = np.column_stack(
        [
            np.cos(latitude) * np.cos(longitude),
            np.cos(latitude) * np.sin(longitude),
            np.sin(latitude),
        ]
    )
    count = min(count + 1, len(points))
    if len(points) <= _ALL_PAIRS_UP_TO:
        nearby = np.linalg.norm(points[:, None] - points, axis=2).argsort(axis=1)[:, :count]
    else:
        from scipy.spatial import KDTree

        nearby = KDTree(points).query(points, count)[1]
    # Among places with the same coordinates a place need not be its own nearest.
    itself_last = np.argsort(nearby == np.arange(len(points))[:, None], axis=1, kind="stable")
    nearby = np.take_along_axis(nearby, itself_last[:, :-1], axis=1)
    chord = np.linalg.norm(points[nearby] - points[:, None], axis=2)
    return nearby, 2 * _EARTH_RADIUS_KM * np.arcsin(np.minimum(chord / 2, 1))
