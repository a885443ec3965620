"""How much more R_t varies than Poisson counts would make it. Each day uses only earlier days."""

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtri

from epiforecast.inference.serial_interval import SerialInterval
from epiforecast.inference.time_filters import decaying_sum, lagged_sum
from epiforecast.surveillance.panel import Floats

# A count's variance is mean + dispersion x mean squared.
PRIOR_DISPERSION = 0.02  # of a day; used only until a few differences are known
PRIOR_DIFFERENCES = 2.5
DAILY_MEMORY, WEEKLY_MEMORY = 0.97, 0.993  # the share of the evidence that each day keeps
# Differences overlap, so each has less information than an independent observation.
DAILY_FREEDOM, WEEKLY_FREEDOM = 0.5, 0.45
# The estimated weekday pattern adds noise to single days, and little to their sum over a week.
PATTERN_NOISE = 1.15
SPREADING_NOISE = 1.6  # the course within a week is taken from the same noisy totals
# Reporting noise partly cancels between a window and its infectors, but transmission noise does
# not. This share of the noise is assumed to be transmission noise.
TRANSMISSION_SHARE = 0.25
LARGEST_SQUARE = 1.0  # of a relative difference, so one data error cannot widen two months
LEAST_SPREAD_SHARE = 0.7  # a week with this share of spread days counts as a weekly total


def relative_variance(
    counts: Floats,
    days_to_report: NDArray[np.int_],
    is_spread: NDArray[np.bool_],
    serial_interval: SerialInterval,
    window: int,
) -> Floats:
    """(days, locations): the variance of R_t over its square. `counts` are NaN where unknown.

    `days_to_report` counts from each day to the report that covers it.
    """
    is_known, ones = ~np.isnan(counts), np.ones(window)
    cases = np.maximum(lagged_sum(np.nan_to_num(counts), ones), 1)
    known_days = np.maximum(lagged_sum(is_known, ones), 1)
    gain = (_effect(serial_interval, window) ** 2).sum()
    gain += TRANSMISSION_SHARE * max(1 / window - gain, 0)
    dispersion, widening = _daily_dispersion(np.where(is_spread, np.nan, counts))
    variance = gain * window * (1 / cases + dispersion / known_days) * widening
    variance = np.maximum(variance, 1 / cases)

    is_weekly = lagged_sum(is_spread, np.ones(7) / 7) >= LEAST_SPREAD_SHARE
    if not is_weekly.any():
        return variance
    weeks = lagged_sum(counts, np.ones(7))
    dispersion, widening = _weekly_dispersion(np.where(days_to_report == 0, weeks, np.nan))
    # A window shorter than a week has no more information than the weekly total.
    gain = _gains_of_weeks(_effect(serial_interval, max(window, 7)))[days_to_report % 7]
    return np.where(
        is_weekly, gain * (window / 7 / cases + SPREADING_NOISE * dispersion) * widening, variance
    )


def _effect(serial_interval: SerialInterval, window: int) -> Floats:
    """By a day's age: the effect of its error on the window, minus that on the infectors."""
    effect = -serial_interval.reach(window)
    effect[:window] += 1 / window
    return effect


def _daily_dispersion(counts: Floats) -> tuple[Floats, Floats]:
    """From second differences, which a smooth trend leaves near zero."""
    mean = lagged_sum(counts, np.ones(3) / 3)
    squares = lagged_sum(counts, np.array([1, -2, 1])) ** 2 / 6 / PATTERN_NOISE
    squares[:2] = np.nan
    return _dispersion(squares, mean, DAILY_MEMORY, DAILY_FREEDOM, PRIOR_DISPERSION)


def _weekly_dispersion(weeks: Floats) -> tuple[Floats, Floats]:
    """From third differences of the logs: over weeks, an epidemic's growth changes too."""
    logs = [np.roll(np.log1p(weeks), 7 * back, axis=0) for back in range(4)]
    mean = np.expm1(np.mean(logs, axis=0))
    squares = (mean * (logs[0] - 3 * logs[1] + 3 * logs[2] - logs[3])) ** 2 / 20
    squares[: 7 * 3 + 6] = np.nan
    return _dispersion(squares, mean, WEEKLY_MEMORY, WEEKLY_FREEDOM, PRIOR_DISPERSION / 7)


def _dispersion(
    squares: Floats, mean: Floats, memory: float, freedom: float, prior: float
) -> tuple[Floats, Floats]:
    """The dispersion, and a factor on the variance for having estimated it (as in Student's t)."""
    is_seen = (mean > 0) & ~np.isnan(squares)
    mean = np.where(is_seen, mean, 1)
    excess = np.where(is_seen, np.minimum(squares / mean**2, LARGEST_SQUARE) - 1 / mean, 0)
    # Small counts are mostly Poisson noise, and give little information about the dispersion.
    weight = is_seen * (prior * mean / (1 + prior * mean)) ** 2
    seen, total, weight = (
        decaying_sum(values, memory) for values in (is_seen, weight * excess, weight)
    )
    estimate = total / np.maximum(weight, 1e-12)
    prior_share = np.maximum(1 - seen / PRIOR_DIFFERENCES, 0)
    dispersion = prior_share * prior + (1 - prior_share) * np.maximum(estimate, 0)
    degrees = 2 + 2 * freedom * seen
    return dispersion, (1 + (ndtri(0.975) ** 2 + 1) / (4 * degrees)) ** 2


def _gains_of_weeks(effect: Floats) -> Floats:
    """(7,): by the days from the window's end to its week's. A week's days share one error."""
    weeks = [(np.arange(len(effect)) + days) // 7 for days in range(7)]
    return np.array([(np.bincount(week, effect) ** 2).sum() for week in weeks])
