"""Summaries of the daily outcomes over the draws: totals, peaks and intervals."""

from collections.abc import Iterable, Mapping
from functools import cache

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtri

from epiforecast.inference.even_draws import even_draws
from epiforecast.inference.progression import Singles
from epiforecast.scenarios.burden import DAILY
from epiforecast.scenarios.poisson_noise import as_counts
from epiforecast.scenarios.running_peaks import PEAKED, RunningPeaks
from epiforecast.surveillance.panel import Floats

Summary = dict[str, NDArray[np.floating]]
"""By outcome, (rows, 3): median, lower and upper. The last of several rows is their Total."""

STILL_RISING, HIGHEST_AT_START = "still rising", "highest today"

_NEARLY = 0.9  # the median of a few hundred random draws is uncertain by about a tenth
SUMMED = DAILY[:3]
AVERTED = ("cases", "deaths")
_LEVELS = np.array([0.5, 0.025, 0.975])  # median, lower, upper


def summary_outcomes(with_capacity: Iterable[str]) -> list[str]:
    return [
        *(f"total_{outcome}" for outcome in SUMMED),
        *(f"{outcome}_averted" for outcome in AVERTED),
        *(f"peak_{outcome}{part}" for outcome in PEAKED for part in ("", "_day")),
        "days_under_restriction",
        *(
            f"{outcome}_over_capacity_{part}"
            for outcome in with_capacity
            for part in ("probability", "day")
        ),
    ]


def peak_notes(
    summary: Summary, days: int, medians: Singles | None = None
) -> dict[str, NDArray[np.object_]]:
    """By outcome, for each row: why the highest value is not a peak, or None if it is one.

    With random transmission, draws peak on any day. Their daily `medians` (days, DAILY, rows) are
    then checked too.
    """
    notes: dict[str, NDArray[np.object_]] = {}
    for outcome in PEAKED:
        day, is_positive = (
            summary[f"peak_{outcome}_day"][:, 0],
            summary[f"peak_{outcome}"][:, 0] > 0,
        )
        note = np.full(len(day), None)
        if days > 1:
            note[day == days - 1], note[(day == 0) & is_positive] = STILL_RISING, HIGHEST_AT_START
        if days > 1 and medians is not None:
            curve = medians[:, DAILY.index(outcome)]
            is_highest = curve[-1] >= _NEARLY * curve.max(axis=0)
            note[is_highest & (_NEARLY * curve[-1] > curve[days // 2 - 1])] = STILL_RISING
        notes |= dict.fromkeys((f"peak_{outcome}", f"peak_{outcome}_day"), note)
    return notes


def interval(draws: NDArray[np.floating]) -> Floats:
    """Median, lower and upper over the last axis, which they replace. Sorts `draws` in place."""
    draws.sort()  # vectorised, and so several times faster than np.quantile's selection
    lower, upper, weight = _interpolation(draws.shape[-1])
    below = draws.take(lower, axis=-1)
    return below + weight * (draws.take(upper, axis=-1) - below)


@cache
def _interpolation(draws: int) -> tuple[np.ndarray, np.ndarray, Floats]:
    """The positions on each side of the levels in sorted draws, and the upper one's weight."""
    position = _LEVELS * (draws - 1)
    return position.astype(int), np.ceil(position).astype(int), position % 1


def day_interval(days: NDArray[np.floating]) -> NDArray[np.floating]:
    """The interval in whole days, over the draws that are not NaN. It is NaN if all are."""
    last = np.maximum(np.isfinite(days).sum(axis=1) - 1, 0)
    return np.take_along_axis(np.sort(days), np.rint(last[:, None] * _LEVELS).astype(int), axis=1)


class Tally:
    """Running totals and peaks of each draw, so that no scenario's days are all kept in memory."""

    def __init__(self, rows: int, draws: int, capacities: Mapping[str, Floats]) -> None:
        """`capacities` are by row, NaN where none is given."""
        self._limits = {name: beds[:, None].astype(np.float32) for name, beds in capacities.items()}
        self._totals = np.zeros((len(SUMMED), rows, draws))
        self._peaks = RunningPeaks((rows, draws))
        self._week_peak = {name: np.zeros((rows, draws), np.float32) for name in capacities}
        # The days before the capacity is first exceeded.
        self._days_within = {name: np.zeros((rows, draws), np.int16) for name in capacities}
        self._deaths = self._totals[SUMMED.index("deaths")]
        self.days_under_restriction = np.zeros((rows, draws))

    def add(self, today: Singles) -> None:
        """`today` is (DAILY, rows, draws)."""
        self._totals += today[: len(SUMMED)]
        self._peaks.add(today)
        for outcome, limit in self._limits.items():
            week_peak = self._week_peak[outcome]
            np.maximum(week_peak, today[DAILY.index(outcome)], out=week_peak)
            self._days_within[outcome] += self._peak(outcome) <= limit

    def count_deaths(self, random: np.random.Generator) -> None:
        """Adds Poisson noise to `total_deaths`. Averted deaths remain a difference of means."""
        mean = self._totals[SUMMED.index("deaths")]
        self._deaths = as_counts(mean, ndtri(even_draws(mean.shape[1], random)))

    def end_week(self) -> dict[str, Floats]:
        """By outcome, (2, rows): the chance of exceeding the capacity this week, and so far."""
        chances = {}
        for outcome, week_peak in self._week_peak.items():
            chances[outcome] = self._chance_over(
                outcome, np.array([week_peak, self._peak(outcome)])
            )
            week_peak.fill(0)
        return chances

    def summary(self, base: "Tally | None") -> Summary:
        """Averted outcomes are differences within each draw. Without a base they are NaN."""
        summary: Summary = {}
        summary["days_under_restriction"] = interval(self.days_under_restriction.copy())
        totals_before = base._totals if base else np.full_like(self._totals, np.nan)
        for outcome, total, before in zip(SUMMED, self._totals, totals_before, strict=True):
            summary[f"total_{outcome}"] = interval(total.copy())
            summary[f"{outcome}_averted"] = interval(before - total)
        summary["total_deaths"] = interval(self._deaths.copy())
        for outcome, peak_day in zip(PEAKED, self._peaks.day, strict=True):
            summary[f"peak_{outcome}"] = interval(self._peak(outcome).copy())
            summary[f"peak_{outcome}_day"] = day_interval(peak_day)
        for outcome, limit in self._limits.items():
            chance = self._chance_over(outcome, self._peak(outcome))
            first_over = np.where(self._peak(outcome) > limit, self._days_within[outcome], np.nan)
            summary[f"{outcome}_over_capacity_probability"] = np.tile(chance[:, None], 3)
            summary[f"{outcome}_over_capacity_day"] = day_interval(first_over)
        return {name: summary[name] for name in summary_outcomes(self._limits)}

    def _peak(self, outcome: str) -> Singles:
        return self._peaks.highest[PEAKED.index(outcome)]

    def _chance_over(self, outcome: str, values: Singles) -> Floats:
        """The share of draws in which `values` (..., rows, draws) exceed the capacity."""
        limit = self._limits[outcome]
        return np.where(np.isnan(limit[:, 0]), np.nan, (values > limit).mean(axis=-1))
