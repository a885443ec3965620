"""From daily outcomes in every draw to the figures that people read."""

from collections.abc import Iterable, Mapping

import numpy as np
from numba import njit
from numpy.typing import NDArray

from epiforecast.surveillance.panel import Floats

DAILY = ("infections", "cases", "deaths", "hospital_occupancy", "icu_occupancy")
_SUMMED = ("infections", "cases", "deaths")
_AVERTED = ("cases", "deaths")
_PEAKED = ("cases", "hospital_occupancy", "icu_occupancy")
_LEVELS = np.array([0.5, 0.025, 0.975])  # median, lower, upper


def summary_outcomes(with_capacity: Iterable[str]) -> list[str]:
    return [
        *(f"total_{outcome}" for outcome in _SUMMED),
        *(f"{outcome}_averted" for outcome in _AVERTED),
        *(f"peak_{outcome}{part}" for outcome in _PEAKED for part in ("", "_day")),
        "days_under_restriction",
        *(
            f"{outcome}_over_capacity_{part}"
            for outcome in with_capacity
            for part in ("probability", "day")
        ),
    ]


def interval(draws: NDArray[np.floating]) -> Floats:
    """Median, lower and upper over the last axis, which they replace. Sorts `draws` in place."""
    draws.sort()  # vectorised, and so several times faster than np.quantile's selection
    position = _LEVELS * (draws.shape[-1] - 1)
    below, above = (
        draws[..., np.floor(position).astype(int)],
        draws[..., np.ceil(position).astype(int)],
    )
    return below + (above - below) * (position % 1)


def _day_interval(days: Floats) -> Floats:
    """Whole days, over the draws that have one (not NaN); NaN where none has."""
    last = np.maximum(np.isfinite(days).sum(axis=1) - 1, 0)
    return np.take_along_axis(np.sort(days), np.rint(last[:, None] * _LEVELS).astype(int), axis=1)


class Tally:
    """Running totals and peaks of each draw, so that no scenario's days are all kept in memory.

    Rows are the locations and then, if there are several, their sum within each draw.
    """

    def __init__(self, shape: tuple[int, int], capacities: Mapping[str, Floats]) -> None:
        self._capacities = capacities  # by row; NaN where none is given
        self._day = 0
        self._totals = {outcome: np.zeros(shape) for outcome in _SUMMED}
        self._peaks = {outcome: np.zeros((3, *shape)) for outcome in _PEAKED}
        for peaks in self._peaks.values():
            peaks[2] = np.nan
        self._unlimited = np.full(shape[0], np.nan)
        self.days_under_restriction = np.zeros(shape)

    def add(self, today: Mapping[str, Floats]) -> None:
        for outcome, total in self._totals.items():
            total += today[outcome]
        for outcome, peaks in self._peaks.items():
            capacity = self._capacities.get(outcome, self._unlimited)
            _track_peak(today[outcome], capacity, self._day, *peaks)
        self._day += 1

    def summary(self, unchanged: "Tally") -> dict[str, Floats]:
        """Each outcome as (rows, 3). What is averted is a difference within each draw."""
        draws = {f"total_{outcome}": total for outcome, total in self._totals.items()}
        for outcome in _AVERTED:
            draws[f"{outcome}_averted"] = unchanged._totals[outcome] - self._totals[outcome]
        draws["days_under_restriction"] = self.days_under_restriction
        summary = {name: interval(values.copy()) for name, values in draws.items()}
        for outcome, (peak, peak_day, first_over) in self._peaks.items():
            summary[f"peak_{outcome}"] = interval(peak.copy())
            summary[f"peak_{outcome}_day"] = _day_interval(peak_day)
            if outcome in self._capacities:
                given = np.isfinite(self._capacities[outcome])
                chance = np.where(given, np.isfinite(first_over).mean(axis=1), np.nan)
                summary[f"{outcome}_over_capacity_probability"] = np.tile(chance[:, None], 3)
                summary[f"{outcome}_over_capacity_day"] = _day_interval(first_over)
        return {name: summary[name] for name in summary_outcomes(self._capacities)}


@njit(cache=True, nogil=True)
def _track_peak(
    today: Floats, capacity: Floats, day: int, peak: Floats, peak_day: Floats, first_over: Floats
) -> None:
    for row in range(len(today)):
        limit = capacity[row]
        for draw in range(today.shape[1]):
            value, before = today[row, draw], peak[row, draw]
            # Selections rather than branches, so that the loop vectorises.
            peak[row, draw] = max(value, before)
            peak_day[row, draw] = day if value > before else peak_day[row, draw]
            crosses = (value > limit) & (before <= limit)
            first_over[row, draw] = day if crosses else first_over[row, draw]
