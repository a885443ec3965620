"""From daily outcomes in every draw to the figures that people read."""

from collections.abc import Iterable, Mapping

import numpy as np
from numpy.typing import NDArray

from epiforecast.compiling import compiled
from epiforecast.scenarios.burden import DAILY, Singles
from epiforecast.surveillance.panel import Floats

Summary = dict[str, NDArray[np.floating]]
"""By outcome, (rows, 3): median, lower and upper. The last of several rows is their Total."""

_SUMMED = DAILY[:3]
_AVERTED = ("cases", "deaths")
_PEAKED = ("cases", "hospital_occupancy", "icu_occupancy")
_PEAKED_IN_DAILY = tuple(map(DAILY.index, _PEAKED))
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
    return _quantiles(draws.reshape(-1, draws.shape[-1])).reshape(*draws.shape[:-1], -1)


@compiled()
def _quantiles(in_order: NDArray[np.floating]) -> Floats:
    result, last = np.empty((len(in_order), len(_LEVELS))), in_order.shape[1] - 1
    for column, level in enumerate(_LEVELS):
        below = int(level * last)
        above, between = min(below + 1, last), level * last - below
        for row, draws in enumerate(in_order):
            result[row, column] = draws[below] + between * (draws[above] - draws[below])
    return result


def _day_interval(days: Singles) -> Singles:
    """Whole days, over the draws that have one (not NaN); NaN where none has."""
    last = np.maximum(np.isfinite(days).sum(axis=1) - 1, 0)
    return np.take_along_axis(np.sort(days), np.rint(last[:, None] * _LEVELS).astype(int), axis=1)


class Tally:
    """Running totals and peaks of each draw, so that no scenario's days are all kept in memory."""

    def __init__(self, rows: int, draws: int, capacities: Mapping[str, Floats]) -> None:
        """`capacities` are by row, NaN where none is given."""
        self._with_capacity, self._day = list(capacities), 0
        self._limits = np.array([capacities.get(one, np.full(rows, np.nan)) for one in _PEAKED])
        self._totals = np.zeros((len(_SUMMED), rows, draws))
        self._peak, self._peak_day = np.zeros((2, len(_PEAKED), rows, draws), np.float32)
        self._first_over = np.full_like(self._peak, np.nan)
        self.days_under_restriction = np.zeros((rows, draws))

    def add(self, today: Singles) -> None:
        """`today` is (DAILY, rows, draws)."""
        self._totals += today[: len(_SUMMED)]
        _track_peaks(today, self._limits, self._day, self._peak, self._peak_day, self._first_over)
        self._day += 1

    def summary(self, unchanged: "Tally") -> Summary:
        """What is averted is a difference within each draw."""
        summary: Summary = {}
        summary["days_under_restriction"] = interval(self.days_under_restriction.copy())
        for outcome, total, before in zip(_SUMMED, self._totals, unchanged._totals, strict=True):
            summary[f"total_{outcome}"] = interval(total.copy())
            summary[f"{outcome}_averted"] = interval(before - total)
        for index, outcome in enumerate(_PEAKED):
            first_over, given = self._first_over[index], np.isfinite(self._limits[index])
            chance = np.where(given, np.isfinite(first_over).mean(axis=1), np.nan)
            summary[f"peak_{outcome}"] = interval(self._peak[index].copy())
            summary[f"peak_{outcome}_day"] = _day_interval(self._peak_day[index])
            summary[f"{outcome}_over_capacity_probability"] = np.tile(chance[:, None], 3)
            summary[f"{outcome}_over_capacity_day"] = _day_interval(first_over)
        return {name: summary[name] for name in summary_outcomes(self._with_capacity)}


@compiled()
def _track_peaks(
    today: Singles, limits: Floats, day: int, peak: Singles, peak_day: Singles, first_over: Singles
) -> None:
    now = np.float32(day)
    for index, row in np.ndindex(limits.shape):
        values, limit = today[_PEAKED_IN_DAILY[index], row], np.float32(limits[index, row])
        highest, when, first = peak[index, row], peak_day[index, row], first_over[index, row]
        for draw in range(len(values)):
            value, before = values[draw], highest[draw]
            # Selections rather than branches, so that the loop vectorises.
            highest[draw] = value if value > before else before
            when[draw] = now if value > before else when[draw]
            first[draw] = now if (value > limit) & (before <= limit) else first[draw]
