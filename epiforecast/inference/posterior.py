"""The likelihood and priors that the daily fit maximises and MCMC samples.

A series' parameters are one vector: log daily infections when the window opens, log R0 at weekly
knots, and seven log weekday effects. Two log scales are kept separately: the dispersion, and the
sd of the knots' random walk.

Arrays here are (series, ...), unlike elsewhere: NumPy then multiplies and sums each series by
itself, so that its result is the same to the last bit in any batch.
"""

from dataclasses import dataclass, replace
from functools import cache, cached_property

import numpy as np
from numpy.typing import NDArray
from scipy.special import gammaln

from epiforecast.inference.transmission import Outbreaks, delay_matrix
from epiforecast.inference.windows import Windows
from epiforecast.settings.calibration import CalibrationSettings
from epiforecast.settings.disease import DiseaseSettings
from epiforecast.surveillance.panel import Floats

LEVEL, KNOTS, WEEKDAYS = 0, slice(1, -7), slice(-7, None)
DYNAMICS = slice(0, -7)  # the parameters that the epidemic itself depends on
DISPERSION, WALK = 0, 1

SCALE_PRIOR_SD = np.array([1.5, 0.5])
_LEVEL_PRIOR_SD = 5.0
# Expected cases a day from outside, so that one isolated case is not fitted as an outbreak.
_STRAY_CASES = 0.01
NUDGE = 1e-6


@dataclass(frozen=True)
class Posterior:
    """The posterior of a batch of series.

    `parameters` are (series, parameters), and `scales` are (series, 2).
    """

    windows: Windows
    disease: DiseaseSettings
    settings: CalibrationSettings

    def take(self, columns: NDArray[np.integer] | NDArray[np.bool_] | slice) -> "Posterior":
        return replace(self, windows=self.windows.take(columns))

    @cached_property
    def cases(self) -> Floats:
        return np.ascontiguousarray(np.where(self.windows.weight > 0, self.windows.cases, 0.0).T)

    @cached_property
    def weight(self) -> Floats:
        return np.ascontiguousarray(self.windows.weight.T)

    @cached_property
    def own_day(self) -> Floats:
        """1 on days that have a separate report, and therefore a weekday effect."""
        return np.ascontiguousarray(~self.windows.spread.T, dtype=float)

    @cached_property
    def prior_mean(self) -> Floats:
        """A flat epidemic with no weekday pattern."""
        windows = self.windows
        mean = np.zeros((len(self.cases), _parameter_count(self.settings.window_weeks)))
        daily_cases = (self.cases.sum(axis=1) + 1) / ((self.weight > 0).sum(axis=1) + 1)
        mean[:, LEVEL] = np.log(daily_cases / windows.reporting_fraction)
        mean[:, KNOTS] = -np.log1p(-windows.immune / windows.population)[:, None]
        return mean

    @property
    def scale_prior_mean(self) -> Floats:
        return np.log([self.settings.dispersion, self.settings.weekly_change])

    @cached_property
    def _own_precision(self) -> Floats:
        """The precision of the priors on single parameters, which excludes the random walk."""
        precision = np.zeros(self.prior_mean.shape[1])
        precision[LEVEL] = _LEVEL_PRIOR_SD**-2
        precision[KNOTS.start] = self.settings.initial_r_sd**-2
        precision[WEEKDAYS] = self.settings.weekday_sd**-2
        return precision

    def prior_precision(self, scales: Floats) -> Floats:
        changes = weekly_changes(self.settings.window_weeks)
        return np.diag(self._own_precision) + np.exp(-2 * scales[:, WALK, None, None]) * (
            changes.T @ changes
        )

    def start(
        self, dynamics: Floats, infectious_days: Floats | None = None
    ) -> tuple[Outbreaks, Floats]:
        """Outbreaks at the window's opening, and their daily R0 (days, lanes).

        `dynamics` is (series, variants, parameters); each variant of each series is a lane.
        """
        series, variants, _ = dynamics.shape
        knots = np.ascontiguousarray(dynamics[..., KNOTS.start :])
        r0 = np.exp(knots @ _interpolation(self.settings.window_weeks))
        r0 = r0.reshape(series * variants, 7 * self.settings.window_weeks).T
        if infectious_days is None:
            infectious_days = np.full(series * variants, self.disease.infectious_days)
        outbreaks = Outbreaks.growing_steadily(
            self.disease,
            np.repeat(self.windows.population, variants),
            np.repeat(self.windows.immune, variants),
            infectious_days,
            np.exp(dynamics[..., LEVEL].flatten()),
            r0[0],
        )
        return outbreaks, r0

    def confirmed(self, outbreaks: Outbreaks, infections: Floats) -> Floats:
        """Expected cases (series, variants, days) before weekday effects."""
        fraction, days = self.windows.reporting_fraction, len(infections)
        delay = delay_matrix(self.disease, days)
        by_lane = np.empty((infections.shape[1], len(delay)))
        by_lane[:, :-days], by_lane[:, -days:] = outbreaks.lead_in.T, infections.T
        due = by_lane.reshape(len(fraction), -1, len(delay)) @ delay
        return due * fraction[:, None, None]

    def expected(self, parameters: Floats, infectious_days: Floats | None = None) -> Floats:
        """The likelihood's mean on each day of the window."""
        smooth = self._smooth(parameters[:, None, DYNAMICS], infectious_days)
        return smooth[:, 0] * self._daily_effects(parameters)

    def linearised(self, parameters: Floats) -> tuple[Floats, Floats]:
        """`expected`, and the derivatives of its log as (series, parameters, days)."""
        smooth = self._smooth(nudged(parameters))
        slopes = np.empty((*parameters.shape, smooth.shape[2]))
        slopes[:, DYNAMICS] = (smooth[:, 1:] - smooth[:, :1]) / (NUDGE * smooth[:, :1])
        is_weekday = np.tile(np.eye(7), self.settings.window_weeks)
        shares = weekday_effects(parameters)[:, :, None] / 7
        slopes[:, WEEKDAYS] = (is_weekday - shares) * self.own_day[:, None]
        return smooth[:, 0] * self._daily_effects(parameters), slopes

    def objective(self, parameters: Floats, scales: Floats, expected: Floats) -> Floats:
        """The terms of the log density that change with `parameters`."""
        size = np.exp(-scales[:, DISPERSION, None])
        by_day = -self.cases * np.log1p(size / expected) - size * np.log1p(expected / size)
        squares = (self._own_precision * (parameters - self.prior_mean) ** 2).sum(axis=1)
        squares += (np.diff(parameters[:, KNOTS]) ** 2).sum(axis=1) / np.exp(2 * scales[:, WALK])
        return (self.weight * by_day).sum(axis=1) - squares / 2

    def log_density(
        self, parameters: Floats, scales: Floats, infectious_days: Floats | None = None
    ) -> Floats:
        """The joint log density of the parameters and scales, up to a constant."""
        size = np.exp(-scales[:, DISPERSION, None])
        return (
            self.objective(parameters, scales, self.expected(parameters, infectious_days))
            + (self.weight * (gammaln(self.cases + size) - gammaln(size))).sum(axis=1)
            - self.settings.window_weeks * scales[:, WALK]
            - (((scales - self.scale_prior_mean) / SCALE_PRIOR_SD) ** 2).sum(axis=1) / 2
        )

    def _smooth(self, dynamics: Floats, infectious_days: Floats | None = None) -> Floats:
        outbreaks, r0 = self.start(dynamics, infectious_days)
        return self.confirmed(outbreaks, outbreaks.run(r0)) + _STRAY_CASES

    def _daily_effects(self, parameters: Floats) -> Floats:
        effects = np.tile(weekday_effects(parameters), self.settings.window_weeks)
        return 1 + self.own_day * (effects - 1)


def weekday_effects(parameters: Floats) -> Floats:
    """Factors (series, 7) that average 1, from the weekday on which the window opens."""
    effects = np.exp(np.ascontiguousarray(parameters[:, WEEKDAYS]))
    return effects / effects.mean(axis=1, keepdims=True)


def nudged(parameters: Floats) -> Floats:
    """Variants for finite differences: the dynamics as they are, then each one raised a little."""
    dynamics = parameters[:, None, DYNAMICS]
    count = dynamics.shape[2]
    return dynamics + NUDGE * np.eye(count + 1, count, k=-1)


@cache
def weekly_changes(weeks: int) -> Floats:
    """The matrix that takes a parameter vector to the steps between its knots."""
    return np.diff(np.eye(_parameter_count(weeks))[KNOTS], axis=0)


def _parameter_count(weeks: int) -> int:
    return 1 + (weeks + 1) + 7


@cache
def _interpolation(weeks: int) -> Floats:
    """Each knot's share (knots, days) at noon of each day."""
    noon_in_weeks = (np.arange(7 * weeks) + 0.5) / 7
    return np.maximum(1 - np.abs(noon_in_weeks - np.arange(weeks + 1)[:, None]), 0)
