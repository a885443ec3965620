"""Estimates the width and the shape of each forecast's errors from out-of-sample errors."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import stdtrit

from epiforecast.forecast import past_errors
from epiforecast.forecast.error_distribution import ErrorDistribution
from epiforecast.forecast.hindcasts import Hindcasts
from epiforecast.forecast.patient_flow import PatientFlow
from epiforecast.forecast.regression import log_scale_ridge, predict, weighted_quantiles
from epiforecast.forecast.targets import LEVELS, MEDIAN, MEMBERS, WEEKS
from epiforecast.signals import Unit
from epiforecast.surveillance.panel import Floats

# Student's t with 4 degrees of freedom, whose mean absolute value is 1.
PRIOR_SHAPE = stdtrit(4, LEVELS)
PRIOR_SHAPE_ROWS = 200  # this many errors give the learnt shape half of its largest weight
MOST_LEARNT_SHAPE = 0.25  # that weight is low, because errors are strongly correlated
PENALTY = 50.0  # about one origin's rows: a single week must not set the widths
CENSUS_PENALTY = 10.0  # a census's errors differ more between a rise and the slow fall after it
LARGEST_SCALE = 1.5  # a 95% interval is then a factor of 60 each way; wider is not useful
SMALLEST_LOG_FORECAST = 0.5  # correct forecasts of zero must not narrow the other intervals
STALE_DRIFTS = 2  # past errors do not show how much a stopped source has changed
# The share that running means of the errors keep each week. One location's noise takes some weeks
# to estimate. The mean of all locations has a short memory and a long one.
OWN_MEMORY, SHORT_MEMORY, LONG_MEMORY = 0.8, 0.4, 0.93
LARGEST_SIZE = 6  # in expected errors, so that one fault does not widen intervals for months
DISAGREEMENT_SHARE = 0.5  # of the gap between two mechanistic models, as expected error
CHANGE_SHARE = 0.25  # of the forecast change: errors in a wave exceed those of a stable period
LEVEL_UNCERTAINTY_SHARE = 0.6  # so that the 95% interval contains both levels of a new jump
NARROWING_WEEKS = 14  # a short period of small errors is weak evidence that they stay small


def fit_error_distribution(
    hindcasts: Hindcasts, log_forecast: Floats, log_members: Floats, flow: PatientFlow | None = None
) -> ErrorDistribution:
    """Today's distribution. Its scale is a prior, adjusted by a regression on the past errors."""
    member = dict(zip(MEMBERS, np.moveaxis(log_members, -1, 0), strict=True))
    errors = past_errors.log_errors(hindcasts, log_forecast)
    drift, noise = past_errors.drift(hindcasts), past_errors.count_noise(log_forecast)
    gap = member["renewal"] - member["compartmental"]
    if flow:
        gap = np.where(np.isnan(flow.log_forecast), gap, flow.log_forecast - member["hybrid"])
    change = np.clip(log_forecast - member["baseline"], -1, 1)
    uncertainty = np.hypot(DISAGREEMENT_SHARE * gap, hindcasts.members.level_uncertainty[:, None])
    uncertainty = np.hypot(uncertainty, CHANGE_SHARE * change)
    uncertainty = np.hypot(uncertainty, hindcasts.members.nowcast_uncertainty[:, None])
    prior = np.sqrt(drift**2 + (noise * hindcasts.members.open_share) ** 2 + uncertainty**2)
    sizes, known = (
        np.abs(errors) / prior,
        np.isfinite(errors) & (log_forecast > SMALLEST_LOG_FORECAST),
    )
    predictors = (
        noise / prior,
        np.log(prior / drift),
        np.abs(change),
        WEEKS * np.median(change / np.arange(1, WEEKS + 1)[:, None], axis=-1, keepdims=True),
        np.minimum(np.abs(member["hybrid"] - member["seasonal"]) / (2 * prior), 1),
    )
    inputs, weights = _inputs(sizes, predictors), past_errors.recency(hindcasts)[known]
    penalty = CENSUS_PENALTY if hindcasts.repaired.signal.unit is Unit.LEVEL else PENALTY
    coefficients = log_scale_ridge(inputs[known], sizes[known], weights, penalty)
    narrowest = -(min(known.any(axis=(1, 2)).sum() / NARROWING_WEEKS, 2) ** 2)
    learnt = prior * np.exp(np.maximum(predict(inputs, coefficients), narrowest))
    stale = np.maximum(STALE_DRIFTS * drift, prior)
    scale = np.where(hindcasts.members.is_current[:, None], learnt, stale)
    scale = np.maximum(
        scale, LEVEL_UNCERTAINTY_SHARE * np.abs(hindcasts.members.level_uncertainty[:, None])
    )
    headroom = np.log1p(hindcasts.seasons.usual_peak) - log_forecast[-1]
    shape = _shape((errors / scale)[known], weights)
    return ErrorDistribution(np.minimum(scale[-1], LARGEST_SCALE), headroom, shape)


def _inputs(sizes: Floats, predictors: tuple[Floats, ...]) -> Floats:
    """(origins, weeks, locations, inputs) from which the log of the scale is predicted."""
    # Where the first week was already reported, use the previous origin's error for that week.
    nearest = np.where(np.isnan(sizes[:, :1]), np.roll(sizes[:, 1:2], 1, axis=0), sizes[:, :1])
    memories = (OWN_MEMORY, SHORT_MEMORY, LONG_MEMORY)
    own, newest, settled = (_running_log_size(nearest, kept) for kept in memories)
    week = np.linspace(-1, 1, WEEKS)[:, None]
    columns: tuple[ArrayLike, ...] = (
        1.0,
        week,
        week == -1,
        *predictors,
        own - own.mean(axis=-1, keepdims=True),
        newest.mean(axis=-1, keepdims=True),
        settled.mean(axis=-1, keepdims=True),
    )
    return np.nan_to_num(np.stack(np.broadcast_arrays(*columns), axis=-1))


def _running_log_size(sizes: Floats, kept: float) -> Floats:
    """The log of a running mean of the errors before each origin. A week keeps `kept` of it."""
    running = np.ones(sizes.shape)
    for origin in range(1, len(sizes)):
        updated = kept * running[origin - 1] + (1 - kept) * np.minimum(
            sizes[origin - 1], LARGEST_SIZE
        )
        running[origin] = np.where(np.isnan(updated), running[origin - 1], updated)
    return np.log(running + 0.1)


def _shape(standardised: Floats, weights: Floats) -> Floats:
    if not len(standardised):
        return PRIOR_SHAPE
    seen = weighted_quantiles(standardised, weights, LEVELS)
    share = MOST_LEARNT_SHAPE * weights.sum() / (weights.sum() + PRIOR_SHAPE_ROWS)
    return share * (seen - seen[MEDIAN]) + (1 - share) * PRIOR_SHAPE
