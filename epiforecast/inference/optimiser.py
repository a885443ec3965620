"""The posterior's mode for a batch of series, by Fisher scoring.

The two scales maximise the Laplace approximation with the parameters integrated out. At the joint
mode they would come out too small, as a variance does when fitted parameters are not counted.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import digamma

from epiforecast.inference.posterior import (
    DISPERSION,
    KNOTS,
    LEVEL,
    SCALE_PRIOR_SD,
    WALK,
    Posterior,
    weekly_changes,
)
from epiforecast.surveillance.panel import Floats

_ROUGH_STEPS = 2
_HALVINGS = 12
_LONGEST_KNOT_STEP = 0.7
_LONGEST_LEVEL_STEP = 4.0
_STEP_TOLERANCE = 0.05  # in posterior standard deviations


@dataclass(frozen=True)
class Mode:
    parameters: Floats  # (series, parameters)
    scales: Floats  # (series, 2)
    scale_variances: Floats
    covariance: Floats  # (series, parameters, parameters), by Laplace's approximation
    iterations: NDArray[np.int64]
    converged: NDArray[np.bool_]


class _Iterate(NamedTuple):
    parameters: Floats
    scales: Floats
    scale_variances: Floats
    information: Floats  # the likelihood's expected curvature
    converged: NDArray[np.bool_]


def find_mode(posterior: Posterior) -> Mode:
    """Each series stops when it has converged, independently of the rest of the batch."""
    series = len(posterior.cases)
    scales = np.tile(posterior.scale_prior_mean, (series, 1))
    iterations = np.ones(series, np.int64)
    # A trial step may overflow. It then fails the line search, like any other bad step.
    with np.errstate(all="ignore"):
        now = _iterate(posterior, _rough_fit(posterior, scales), scales)
        for _ in range(posterior.settings.max_iterations - 1):
            active = np.flatnonzero(~now.converged & np.isfinite(now.scales).all(axis=1))
            if not len(active):
                break
            iterations[active] += 1
            moved = _iterate(posterior.take(active), now.parameters[active], now.scales[active])
            for whole, part in zip(now, moved, strict=True):
                whole[active] = part
        covariance = _covariance(posterior, now)
    return Mode(
        now.parameters, now.scales, now.scale_variances, covariance, iterations, now.converged
    )


def _covariance(posterior: Posterior, fit: _Iterate) -> Floats:
    """The covariance, with the random walk's variance at its posterior mean.

    That mean includes the uncertainty of the variance. The data says little about the last week's
    transmission, so its interval depends mostly on this variance.
    """
    scales = fit.scales.copy()
    scales[:, WALK] += fit.scale_variances[:, WALK]
    return _inverse(fit.information + posterior.prior_precision(scales))


def _rough_fit(posterior: Posterior, scales: Floats) -> Floats:
    """Least squares on log cases.

    They are nearly linear in the parameters, even far from the mode.
    """
    parameters, cases = posterior.prior_mean, posterior.cases + 0.5
    day_precision = _day_precision(posterior, scales, cases)
    precision = posterior.prior_precision(scales)
    for _ in range(_ROUGH_STEPS):
        expected, slopes = posterior.linearised(parameters)
        residuals = np.log(cases / (expected + 0.5))
        gradient = _times(slopes, day_precision * residuals)
        gradient -= _times(precision, parameters - posterior.prior_mean)
        step = _times(_inverse(_information(slopes, day_precision) + precision), gradient)
        parameters = parameters + _shortened(step)
    return parameters


def gradient_and_information(
    posterior: Posterior, parameters: Floats, scales: Floats, expected: Floats, slopes: Floats
) -> tuple[Floats, Floats]:
    """The log posterior's gradient and the likelihood's expected curvature, from `linearised`."""
    day_precision = _day_precision(posterior, scales, expected)
    gradient = _times(slopes, day_precision * (posterior.cases / expected - 1))
    gradient -= _times(posterior.prior_precision(scales), parameters - posterior.prior_mean)
    return gradient, _information(slopes, day_precision)


def _iterate(posterior: Posterior, parameters: Floats, scales: Floats) -> _Iterate:
    expected, slopes = posterior.linearised(parameters)
    gradient, information = gradient_and_information(
        posterior, parameters, scales, expected, slopes
    )
    covariance = _inverse(information + posterior.prior_precision(scales))
    step = _times(covariance, gradient)
    leverage = _day_precision(posterior, scales, expected) * (slopes * (covariance @ slopes)).sum(
        axis=1
    )

    parameters, expected = _line_search(posterior, parameters, scales, expected, _shortened(step))
    slope, curvature = np.stack(
        [
            _dispersion_score(posterior, scales, expected, leverage),
            _walk_score(posterior, scales, parameters, covariance),
        ],
        axis=-1,
    )
    slope -= (scales - posterior.scale_prior_mean) / SCALE_PRIOR_SD**2
    curvature += SCALE_PRIOR_SD**-2
    # A variance's log likelihood is steep from below, where a plain Newton step overshoots.
    scale_step = slope / (curvature + np.maximum(slope, 0) * [0.5, 1.0])
    distance = (step * gradient).sum(axis=1) + (scale_step * slope).sum(axis=1)
    converged = distance < _STEP_TOLERANCE**2
    return _Iterate(parameters, scales + scale_step, 1 / curvature, information, converged)


def _line_search(
    posterior: Posterior, parameters: Floats, scales: Floats, expected: Floats, step: Floats
) -> tuple[Floats, Floats]:
    """Halves each series' step until it is an improvement."""
    parameters, expected = parameters.copy(), expected.copy()
    to_beat = posterior.objective(parameters, scales, expected)
    left = np.arange(len(parameters))
    for halvings in range(_HALVINGS):
        trial = parameters[left] + step[left] / 2**halvings
        trial_expected = posterior.expected(trial)
        better = posterior.objective(trial, scales[left], trial_expected) >= to_beat[left]
        parameters[left[better]], expected[left[better]] = trial[better], trial_expected[better]
        if better.all():
            break
        left, posterior = left[~better], posterior.take(~better)
    return parameters, expected


def _dispersion_score(
    posterior: Posterior, scales: Floats, expected: Floats, leverage: Floats
) -> Floats:
    """The slope and expected curvature of the marginal likelihood in the log dispersion."""
    size, cases, weight = np.exp(-scales[:, DISPERSION, None]), posterior.cases, posterior.weight
    beyond_poisson = expected / (size + expected)
    by_day = size * (
        digamma(size)
        - digamma(cases + size)
        + np.log1p(expected / size)
        + (cases - expected) / (size + expected)
    )
    slope = (weight * by_day + leverage * beyond_poisson / 2).sum(axis=1)
    curvature = (np.maximum(weight - leverage, 0) * beyond_poisson**2).sum(axis=1) / 2
    # If counts vary less than Poisson counts, the curvature is above its expected value.
    return np.array([slope, np.maximum(curvature, -slope)])


def _walk_score(
    posterior: Posterior, scales: Floats, parameters: Floats, covariance: Floats
) -> Floats:
    """The slope and expected curvature in the log sd of the random walk."""
    changes, variance = weekly_changes(posterior.settings.window_weeks), np.exp(2 * scales[:, WALK])
    squares = (_times(changes, parameters) ** 2).sum(axis=1) / variance
    unexplained = ((changes @ covariance) * changes).sum(axis=2) / variance[:, None]
    learnt = (1 - unexplained).sum(axis=1)
    return np.array([squares - learnt, 2 * learnt])


def _day_precision(posterior: Posterior, scales: Floats, expected: Floats) -> Floats:
    """The precision of each day's log count."""
    return posterior.weight / (1 / expected + np.exp(scales[:, DISPERSION, None]))


def _information(slopes: Floats, day_precision: Floats) -> Floats:
    return (slopes * day_precision[:, None]) @ slopes.mT


def _inverse(matrices: Floats) -> Floats:
    return np.linalg.inv(matrices).astype(float, copy=False)


def _times(matrices: Floats, vectors: Floats) -> Floats:
    return (matrices @ vectors[..., None])[..., 0]


def _shortened(step: Floats) -> Floats:
    """Limits a step to the range in which the linear approximation is accurate."""
    excess = np.maximum(
        np.abs(step[:, KNOTS]).max(axis=1) / _LONGEST_KNOT_STEP,
        np.abs(step[:, LEVEL]) / _LONGEST_LEVEL_STEP,
    )
    return step / np.maximum(excess, 1)[:, None]
