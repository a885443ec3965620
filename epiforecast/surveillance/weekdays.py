"""The weekday pattern: taken out of repaired counts, and put back into forecasts."""

import numpy as np

from epiforecast.signals import Unit
from epiforecast.surveillance import arrays
from epiforecast.surveillance.flags import Kind
from epiforecast.surveillance.kernel_options import kernel, step
from epiforecast.surveillance.panel import Floats
from epiforecast.surveillance.series_steps import mean_between
from epiforecast.surveillance.working_copy import WorkingCopy

PATTERN_WEEKS = 6
REPORTING_WEEKS = 5
# Added to a day and to its week's mean, so that chance in small counts is not read as a pattern.
DAMPING_CASES = 2.0


def without_weekday_pattern(work: WorkingCopy, unit: Unit = Unit.COUNT) -> Floats:
    """(locations, days). A day's pattern comes from the weeks before it, so it is stable."""
    if not unit.adds_up:
        enlarged, factor = work.enlarged()
        return without_weekday_pattern(enlarged) / factor
    adjusted = work.counts.copy()
    _adjust(work, adjusted, np.empty((3, adjusted.shape[1])))
    return adjusted


def reporting_factors(reported: Floats, adjusted: Floats) -> Floats:
    """(7, locations): each weekday's report divided by an average day. Row 0 is the next day.

    Unlike the pattern in repaired counts, this one is zero on days without a report. It is a
    median, so that one holiday does not change it.
    """
    reported = arrays.last_rows(reported, 7 * REPORTING_WEEKS)
    adjusted = arrays.last_rows(adjusted, 7 * REPORTING_WEEKS)
    ratios = np.fmax(reported, 0) / np.where(adjusted > 0, adjusted, np.nan)
    ratios = ratios.reshape(REPORTING_WEEKS, 7, -1)
    median = arrays.known_median(ratios)
    # If a source often changes its reporting day, the medians are near 0. Then means are used.
    usual = np.where(np.nansum(median, axis=0) < 3.5, arrays.known_mean(ratios), median)
    has_rows = ~np.isnan(reported).reshape(ratios.shape).all(axis=0)
    has_rows |= np.isnan(adjusted).reshape(ratios.shape).all(axis=0)
    usual = np.where(np.isnan(usual), has_rows, usual) + 1e-12
    return usual / usual.mean(axis=0)


@kernel
def _adjust(work: WorkingCopy, adjusted: Floats, scratch: Floats) -> None:
    means, ratios, factors = scratch[0], scratch[1], scratch[2]
    for place in range(len(adjusted)):
        counts, reported_on = work.counts[place], work.reported_on[place]
        _compare_with_week(counts, means, ratios)
        _find_factors(ratios, factors)
        for day in range(len(counts)):
            report = reported_on[day]
            is_whole_week = report >= 5 and reported_on[report - 5] == report
            if is_whole_week or work.kinds[place, day] == Kind.BACKLOG:
                continue
            factor = factors[day] / mean_between(factors, max(day - 6, 0), max(day + 1, 7))
            if factor >= 1 or day < 13 or not means[day] >= 0 or not means[day - 7] >= 0:
                adjusted[place, day] /= factor
            else:
                # Dividing a low day would increase its noise, so add the shortfall from the trend.
                growth = min(max((means[day] + 1) / (means[day - 7] + 1), 0.25), 4.0)
                adjusted[place, day] += (1 - factor) * means[day] * growth ** (3 / 7)


@step
def _compare_with_week(counts: Floats, means: Floats, ratios: Floats) -> None:
    """Fills in the mean of the week up to each day, and each day's ratio to the week around it."""
    for day in range(len(counts)):
        means[day] = ratios[day] = np.nan
        if day >= 6:
            total = 0.0
            for back in range(7):
                total += counts[day - back]
            means[day] = total / 7
            ratios[day - 3] = (counts[day - 3] + DAMPING_CASES) / (means[day] + DAMPING_CASES)


@step
def _find_factors(ratios: Floats, factors: Floats) -> None:
    """Fills in each weekday's usual ratio, leaving out the highest and the lowest."""
    for day in range(len(ratios)):
        total, known, lowest, highest = 0.0, 0, np.inf, 0.0
        for earlier in range(day - 7, max(day - 7 * PATTERN_WEEKS, 0) - 1, -7):
            ratio = ratios[earlier]
            if ratio > 0:
                total += ratio
                known += 1
                lowest, highest = min(lowest, ratio), max(highest, ratio)
        if known >= 4:
            factors[day] = (total - lowest - highest) / (known - 2)
        else:
            factors[day] = total / known if known else 1.0
