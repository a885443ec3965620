"""Joint samples. Each is one possible future of all locations and weeks, with their `Total`."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike, NDArray

from epiforecast.forecast.correlation import correlated_normals
from epiforecast.forecast.expected_reports import last_week_shortfall, reporting_pattern
from epiforecast.forecast.hindcasts import Hindcasts
from epiforecast.forecast.targets import LEVELS, MEDIAN, WEEKS
from epiforecast.settings.forecast import FEWEST_SAMPLES
from epiforecast.signals import Unit
from epiforecast.surveillance.panel import Floats
from epiforecast.surveillance.total import CARRY_DAYS

MOST_VALUES_A_WEEK = 400_000  # samples times locations
MOST_LAST_WEEK_CORRELATION = 0.8  # so that the change to the next week is never certain
# A location that stopped reporting leaves `Total` when half of its weight in the repaired
# `Total` is gone.
LONGEST_COUNTED_SILENCE = 1.5 * CARRY_DAYS


@dataclass(frozen=True)
class Samples:
    """In the signal's own unit."""

    values: Floats  # (samples, weeks, locations); the first week is the one before the targets
    weights: Floats  # (parts,): the weight of each location in `Total`
    is_counted: NDArray[np.bool_]  # (parts,): False if its reports stopped long ago
    cut_share: Floats  # (parts,): the share of its samples that were cut at the limit

    def with_total(self, values: Floats) -> Floats:
        """(..., parts) followed by their `Total`, if there are several."""
        if len(self.weights) == 1:
            return values
        total = (np.where(self.weights > 0, values, 0) * self.weights).sum(axis=-1, keepdims=True)
        return np.concatenate([values, total], axis=-1)


def draw_samples(
    hindcasts: Hindcasts, quantiles: Floats, log_forecast: Floats, scale: Floats, seed: int
) -> Samples:
    """`quantiles` are (last week and target weeks, locations, levels), in the signal's unit.

    A location's samples of a week are its quantiles at evenly spaced levels, so the two agree.
    Only their order is random.
    """
    repaired, parts = hindcasts.repaired, hindcasts.repaired.parts
    count = sample_count(hindcasts)
    normals = correlated_normals(hindcasts, log_forecast, scale, count, seed)
    normals = np.concatenate([_last_week(normals[:, :1], quantiles[:, parts]), normals], axis=1)
    ranks = normals.argsort(axis=0, kind="stable").argsort(axis=0, kind="stable")
    place = np.interp((np.arange(count) + 0.5) / count, LEVELS, np.arange(len(LEVELS)))
    by_level = np.moveaxis(quantiles[:, parts], -1, 0)
    lower, upper = by_level[place.astype(int)], by_level[np.ceil(place).astype(int)]
    ordered = lower + (upper - lower) * (place % 1)[:, None, None]
    values = np.take_along_axis(ordered, ranks, axis=0)
    if hindcasts.scale.typical is None:
        values = _with_fewer_new_introductions(hindcasts, values, by_level[MEDIAN], seed).round()
    uncut, values[:, 1:] = values[:, 1:].copy(), _cut_at_limit(hindcasts, values[:, 1:])
    cut_share = (values[:, 1:] < uncut).any(axis=1).mean(axis=0)

    silence = np.where(hindcasts.has_data, hindcasts.members.silence[-1], np.inf)
    is_counted = (silence <= silence[parts].min() + LONGEST_COUNTED_SILENCE)[parts]
    weights = 1.0 * is_counted
    if not repaired.signal.unit.adds_up:
        people = is_counted * hindcasts.part_weights * hindcasts.scale.factor[parts]
        weights = people if people.any() else weights
        weights = weights / weights.sum()
    samples = Samples(values, weights, is_counted, cut_share)
    return replace(samples, values=samples.with_total(values))


def with_last_week_filled(hindcasts: Hindcasts, samples: Samples) -> Floats:
    """The samples' values, with the holidays and missing days of the last week filled in.

    The return to normal after a holiday then does not count as a rise.
    """
    repaired, values = hindcasts.repaired, samples.values.copy()
    is_reported = ~np.isnan(reporting_pattern(repaired).past_weeks(1)[0])
    shortfall = last_week_shortfall(repaired) * is_reported
    values[:, 0] += samples.with_total(shortfall[repaired.parts])
    return values


def sample_quantiles(values: Floats, levels: ArrayLike) -> Floats:
    """Over axis 0. Hazen's method is the inverse of the even spacing in `draw_samples`."""
    return np.quantile(values, np.asarray(levels, float), axis=0, method="hazen")


def _last_week(first_week: Floats, quantiles: Floats) -> Floats:
    """Normal draws for the last week, whose error is one part of the first target week's error."""
    widths = np.ptp(quantiles[:2], axis=-1)
    correlation = np.minimum(widths[0] / np.maximum(widths[1], 1e-300), MOST_LAST_WEEK_CORRELATION)
    another_sample = np.roll(first_week, 1, axis=0)
    return correlation * first_week + np.sqrt(1 - correlation**2) * another_sample


def _with_fewer_new_introductions(
    hindcasts: Hindcasts, values: Floats, medians: Floats, seed: int
) -> Floats:
    """Keeps only some of the samples above the median, in locations without a recent case.

    Each such location's quantiles allow for a few cases. The sum over hundreds of them would look
    like a surge in `Total`. So they count together as one location, plus one for each location
    whose first recent case was in the last four weeks.
    """
    members, parts = hindcasts.members, hindcasts.repaired.parts
    has_cases = members.recent_weeks[-1][:, parts] > 0
    is_empty = ~has_cases.any(axis=0) & members.is_current[-1, parts]
    newly_affected = has_cases.any(axis=0) & ~has_cases[:-WEEKS].any(axis=0)
    kept_share = (1 + newly_affected.sum()) / max(is_empty.sum(), 1)
    draws = np.random.default_rng([seed, 1]).random((len(values), 1, len(is_empty)))
    return np.where(is_empty & (draws >= kept_share), np.minimum(values, medians), values)


def _cut_at_limit(hindcasts: Hindcasts, weeks: Floats) -> Floats:
    """Each week's quantiles are within the limit. For a count, the weeks' sum must be too."""
    repaired = hindcasts.repaired
    if repaired.signal.unit is not Unit.COUNT:
        return weeks
    so_far = reporting_pattern(repaired).reported_so_far()
    limit = np.floor(np.fmin(repaired.population, so_far + hindcasts.reportable))
    return np.diff(np.fmin(weeks.cumsum(axis=1), limit[repaired.parts]), axis=1, prepend=0)


def sample_count(hindcasts: Hindcasts) -> int:
    affordable = max(MOST_VALUES_A_WEEK // hindcasts.repaired.parts.stop, FEWEST_SAMPLES)
    return min(hindcasts.config.forecast.samples, affordable)
