"""Totals and peaks of each age group, in every draw."""

from collections.abc import Mapping

import numpy as np
from scipy.special import ndtri

from epiforecast.inference.even_draws import even_draws, mirrored_normals
from epiforecast.inference.observation import SEVERE
from epiforecast.inference.progression import Singles
from epiforecast.scenarios.ages.age_structure import AgeStructure
from epiforecast.scenarios.outcomes import (
    AVERTED,
    SUMMED,
    Summary,
    day_interval,
    interval,
)
from epiforecast.scenarios.poisson_noise import as_counts
from epiforecast.scenarios.running_peaks import PEAKED, RunningPeaks
from epiforecast.surveillance.panel import Floats

RISK_LOG_SD = 0.4  # of a group's relative risk, which is from another time or place


def share_errors(ages: AgeStructure, rows: int, draws: int, seed: int) -> dict[str, Floats]:
    """By daily outcome, (groups, rows, draws): factors on the groups' shares."""
    random, log_sd = np.random.default_rng([seed, 7]), ages.share_log_sd[:, :rows, None]
    of_share, of_risk = (mirrored_normals(len(log_sd), draws, random)[:, None] for _ in range(2))
    mild, severe = np.exp(log_sd * of_share), np.exp(log_sd * of_share + RISK_LOG_SD * of_risk)
    infections = np.exp(ages.infected_log_sd[:, :rows, None] * of_share)
    return {"infections": infections, "cases": mild, **dict.fromkeys(SEVERE, severe)}


class AgeTally:
    """Rows are the locations and, if there are several, their Total."""

    def __init__(self, errors: Mapping[str, Floats]) -> None:
        self._errors = errors
        groups, rows, draws = errors["cases"].shape
        # The locations and their Total are kept apart, so that no day has to be copied.
        shapes = [(groups, size, draws) for size in ([rows - 1, 1] if rows > 1 else [1])]
        self._sums = [np.zeros((len(SUMMED), *shape), np.float32) for shape in shapes]
        self._peaks = [RunningPeaks(shape) for shape in shapes]
        self._ones = np.ones((1, shapes[0][1]), np.float32)

    def add(self, today: Singles) -> None:
        """`today` is (DAILY, groups, locations, draws)."""
        total = self._ones @ today  # twice as fast as a sum over that axis
        for values, sums, peaks in zip((today, total), self._sums, self._peaks, strict=False):
            sums += values[: len(SUMMED)]
            peaks.add(values)

    @property
    def _totals(self) -> Singles:
        return np.concatenate(self._sums, axis=-2)

    def summary(self, base: "AgeTally | None", chance: np.random.Generator | None) -> Summary:
        """Rows are by group, and then by location. With `chance`, deaths are Poisson counts."""
        summary: Summary = {}
        for outcome, total in zip(SUMMED, self._totals, strict=True):
            varied = self._with_share_errors(outcome, total)
            if outcome == "deaths" and chance:
                normals = ndtri(even_draws(total.shape[-1], chance))
                total, varied = as_counts(total, normals), as_counts(varied, normals)
            summary[f"total_{outcome}"] = _interval(total, varied)
        for outcome in AVERTED:
            summary[f"{outcome}_averted"] = _interval(*self._averted(outcome, base))
        highest = np.concatenate([peaks.highest for peaks in self._peaks], axis=-2)
        days = np.concatenate([peaks.day for peaks in self._peaks], axis=-2)
        for outcome, peak, day in zip(PEAKED, highest, days, strict=True):
            summary[f"peak_{outcome}"] = _interval(peak, self._with_share_errors(outcome, peak))
            summary[f"peak_{outcome}_day"] = day_interval(day.reshape(-1, day.shape[-1]))
        return summary

    def widened(self, of_all_ages: Summary, base: "AgeTally | None") -> Summary:
        """Widens the intervals of averted outcomes, which depend on the uncertain shares."""
        summary = dict(of_all_ages)
        for outcome in AVERTED:
            name, varied = f"{outcome}_averted", self._averted(outcome, base)[1].sum(axis=0)
            summary[name] = _holding_both(summary[name], interval(varied))
        return summary

    def _averted(self, outcome: str, base: "AgeTally | None") -> tuple[Singles, Floats]:
        """What is averted in the model, and what is averted with errors in the shares."""
        now = self._totals[SUMMED.index(outcome)]
        before = base._totals[SUMMED.index(outcome)] if base else np.full_like(now, np.nan)
        factor = self._with_share_errors(outcome, before) / np.maximum(before, 1e-30)
        return before - now, (before - now) * factor

    def _with_share_errors(self, outcome: str, values: Singles) -> Floats:
        """The values with errors in the groups' shares. The sum over the groups is unchanged."""
        moved = values * self._errors[outcome]
        return moved * (values.sum(axis=0) / np.maximum(moved.sum(axis=0), 1e-30))


def _interval(values: np.ndarray, varied: np.ndarray) -> Floats:
    """The median has no share errors, so that the groups add up to about the total."""
    own, wide = (
        interval(one.reshape(-1, one.shape[-1]).astype(np.float32)) for one in (values, varied)
    )
    return _holding_both(own, wide)


def _holding_both(own: np.ndarray, wide: np.ndarray) -> Floats:
    return np.column_stack([own[:, 0], np.minimum(own, wide)[:, 1], np.maximum(own, wide)[:, 2]])
