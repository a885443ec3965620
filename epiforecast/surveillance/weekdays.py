"""Takes the weekday pattern out of repaired counts."""

import numpy as np
from numba import njit

from epiforecast.surveillance.draft import Draft, known_mean
from epiforecast.surveillance.kinds import Kind
from epiforecast.surveillance.panel import Floats

PATTERN_WEEKS = 6
# Added to a day and to its week's mean, so that chance in small counts is not read as a pattern.
DAMPING_CASES = 2.0


@njit(cache=True, nogil=True)
def without_weekday_pattern(draft: Draft) -> Floats:
    """(locations, days). A day's pattern comes from the weeks before it, so it never moves."""
    adjusted = draft.counts.copy()
    for place in range(len(adjusted)):
        counts, reported_on = draft.counts[place], draft.reported_on[place]
        means = _trailing_week_means(counts)
        factors = _weekday_factors(counts, means)
        for day in range(len(counts)):
            report = reported_on[day]
            is_whole_week = report >= 5 and reported_on[report - 5] == report
            if is_whole_week or draft.kinds[place, day] == Kind.BACKLOG:
                continue
            factor = factors[day] / known_mean(factors, max(day - 6, 0), max(day + 1, 7))
            if factor >= 1 or day < 13 or not means[day] >= 0 or not means[day - 7] >= 0:
                adjusted[place, day] /= factor
            else:
                # Dividing a thin day would magnify its noise: top it up from the trend instead.
                growth = min(max((means[day] + 1) / (means[day - 7] + 1), 0.25), 4.0)
                adjusted[place, day] += (1 - factor) * means[day] * growth ** (3 / 7)
    return adjusted


@njit(cache=True, nogil=True)
def _trailing_week_means(counts: Floats) -> Floats:
    """NaN unless all seven days are known."""
    means = np.full(len(counts), np.nan)
    for day in range(6, len(counts)):
        total = 0.0
        for back in range(7):
            total += counts[day - back]
        means[day] = total / 7
    return means


@njit(cache=True, nogil=True)
def _weekday_factors(counts: Floats, means: Floats) -> Floats:
    """Each weekday's usual ratio to the week around it, less the highest and lowest seen."""
    ratios = np.full(len(counts), np.nan)
    for day in range(len(counts) - 3):
        ratios[day] = (counts[day] + DAMPING_CASES) / (means[day + 3] + DAMPING_CASES)
    factors = np.ones(len(counts))
    for day in range(len(counts)):
        total, known, lowest, highest = 0.0, 0, np.inf, 0.0
        for earlier in range(day - 7, max(day - 7 * PATTERN_WEEKS, 0) - 1, -7):
            ratio = ratios[earlier]
            if ratio > 0:
                total += ratio
                known += 1
                lowest, highest = min(lowest, ratio), max(highest, ratio)
        if known >= 4:
            factors[day] = (total - lowest - highest) / (known - 2)
        elif known:
            factors[day] = total / known
    return factors
