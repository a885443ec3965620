"""`Total`, the sum or mean over locations, corrected for locations that are silent or late."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from epiforecast.signals import Unit
from epiforecast.surveillance.arrays import bridge_gaps
from epiforecast.surveillance.kernel_options import kernel
from epiforecast.surveillance.panel import Floats

# A silent location keeps its share for this long. The share then falls to 0 over the same time.
CARRY_DAYS = 28
LEAST_KNOWN_SHARE = 0.5
LEAST_SCORED_SHARE = 0.9
# With fewer cases on its first day, a location may be starting an outbreak, not starting to report.
SMALLEST_LATE_START, SMALLEST_RETURN = 10.0, 2.0
MOST_CASES_WITHOUT_POPULATION = 0.05


def total_of(counts: Floats, like: Floats | None = None) -> Floats:
    """(days,) from (days, locations); NaN where too little is known, or where `like` is NaN."""
    counts = np.ascontiguousarray(counts)
    total, known_share = _sum_with_estimates(counts, np.ones(counts.shape[1], bool))
    joined_on = days_of_joining(counts)
    if joined_on.any():
        is_awaited = np.arange(len(counts))[:, None] < joined_on
        present = np.where(is_awaited, np.nan, np.nan_to_num(counts))
        filled = _sum_with_estimates(present[::-1].copy(), joined_on > 0)[0][::-1]
        total += filled - np.nansum(present, axis=1)
    total[known_share < LEAST_KNOWN_SHARE if like is None else np.isnan(like)] = np.nan
    return np.maximum(total, 0)


def sum_of_known(counts: Floats) -> Floats:
    """(days,) from (days, locations); NaN where no location is known."""
    return np.where(np.isnan(counts).all(axis=1), np.nan, np.nansum(counts, axis=1))


def total_as_reported(values: Floats, unit: Unit, population: Floats) -> Floats:
    """(days,) from (days, locations), over the locations that are known on each day."""
    if unit.adds_up:
        return sum_of_known(values)
    weights = population_weights(population)
    known_weight = (weights * ~np.isnan(values)).sum(axis=1)
    return sum_of_known(values * weights) / np.where(known_weight > 0, known_weight, np.nan)


def mean_by_population(values: Floats, population: Floats) -> Floats:
    """(days,) from (days, locations). A silent location keeps its last value for CARRY_DAYS.

    The result is NaN where silent locations have most of the population.
    """
    bridged = bridge_gaps(values)
    carried = pd.DataFrame(bridged).ffill(limit=CARRY_DAYS).to_numpy()
    known, counted = (
        (population_weights(population) * ~np.isnan(v)).sum(axis=1) for v in (bridged, carried)
    )
    mean = total_as_reported(carried, Unit.RATE, population)
    return np.where(known >= LEAST_KNOWN_SHARE * counted, mean, np.nan)


def is_nearly_whole(weeks: Floats, unit: Unit, population: Floats) -> np.ndarray:
    """(weeks,): False where large locations had a value shortly before, but have none now."""
    carried = pd.DataFrame(weeks).ffill(limit=CARRY_DAYS // 7).to_numpy()
    sizes = (
        np.nan_to_num(carried)
        if unit.adds_up
        else population_weights(population) * ~np.isnan(carried)
    )
    return (sizes * ~np.isnan(weeks)).sum(axis=1) >= LEAST_SCORED_SHARE * sizes.sum(axis=1)


def population_weights(population: Floats) -> Floats:
    """Equal if no population is known. Otherwise a location without one is left out."""
    return np.ones(len(population)) if np.isnan(population).all() else np.nan_to_num(population)


def total_population(population: Floats, counts: Floats) -> float:
    """The sum, or NaN if places of unknown size, such as a border quarantine, have many cases."""
    # A name with no data, such as a location's former one, would count its people twice.
    has_data = ~np.isnan(counts).all(axis=0)
    population, counts = population[has_data], counts[:, has_data]
    unknown, cases = np.isnan(population), np.nansum(counts, axis=0)
    if unknown.all() or cases[unknown].sum() > MOST_CASES_WITHOUT_POPULATION * cases.sum():
        return np.nan
    return float(np.nansum(population))


def days_of_joining(counts: Floats) -> NDArray[np.int_]:
    """(locations,): the day on which each began to report mid-epidemic, or 0 if it did not.

    Its rows start late and at a high level, whereas an outbreak starts small. Or its rows resume
    after a gap of more than twice CARRY_DAYS.
    """
    joined_on = np.zeros(counts.shape[1], int)
    is_known = ~np.isnan(counts)
    for place in np.flatnonzero(
        ~is_known[:1].all(axis=0) | ((~is_known).sum(axis=0) >= 2 * CARRY_DAYS)
    ):
        days = np.flatnonzero(is_known[:, place])
        resumed = days[1:][np.diff(days) > 2 * CARRY_DAYS]
        days = days[days >= resumed.max(initial=0)]
        week = counts[days[:7], place]
        least = SMALLEST_RETURN if len(resumed) else SMALLEST_LATE_START
        if len(week) and week[0] >= max(least, week.mean() / 3) and is_known[: days[0]].any():
            joined_on[place] = days[0]
    return joined_on


def _sum_with_estimates(counts: Floats, carried: np.ndarray) -> tuple[Floats, Floats]:
    """Each day's sum if unknown locations changed as the known ones did, and the known share."""
    days, places = counts.shape
    total, known_share = np.zeros(days), np.zeros(days)
    unknown_days = np.full(places, 2 * CARRY_DAYS)
    _fill_sums(counts, carried, np.zeros(places), unknown_days, total, known_share)
    return total, known_share


@kernel
def _fill_sums(
    counts: Floats,
    carried: np.ndarray,
    level: Floats,  # of each location: a running mean over about a week
    unknown_days: NDArray[np.int_],
    total: Floats,
    known_share: Floats,
) -> None:
    days, places = counts.shape
    for day in range(days):
        known_level = unknown_level = known_cases = 0.0
        is_any_known = False
        for place in range(places):
            if counts[day, place] >= 0:
                if unknown_days[place] >= 2 * CARRY_DAYS:
                    level[place] = counts[day, place]
                unknown_days[place] = 0
                known_level += level[place]
                known_cases += counts[day, place]
                is_any_known = True
            else:
                unknown_days[place] += 1
                weight = min(max(2 - unknown_days[place] / CARRY_DAYS, 0.0), 1.0)
                unknown_level += level[place] * weight * carried[place]
        if not is_any_known:
            continue
        known_share[day] = (known_level + 1e-9) / (known_level + unknown_level + 1e-9)
        movement = (known_cases + 1) / (known_level + 1)
        total[day] = known_cases + unknown_level * movement
        for place in range(places):
            today = counts[day, place] if unknown_days[place] == 0 else level[place] * movement
            level[place] += (today - level[place]) / 4
