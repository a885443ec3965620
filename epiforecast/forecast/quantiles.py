"""Weekly and daily quantiles that agree, from medians and error distributions."""

import numpy as np

from epiforecast.forecast.error_distribution import ErrorDistribution
from epiforecast.forecast.expected_reports import reporting_pattern
from epiforecast.forecast.hindcasts import Hindcasts
from epiforecast.forecast.past_errors import count_noise
from epiforecast.forecast.targets import (
    DAYS,
    LEVELS,
    MEDIAN,
    WEEKS,
    sum_by_week,
    week_of_day,
)
from epiforecast.signals import Unit
from epiforecast.surveillance import Repaired
from epiforecast.surveillance.arrays import known_mean, known_median, last_rows
from epiforecast.surveillance.panel import Floats

NOISE_DAYS = 28
DEFAULT_DAY_NOISE = 0.3  # until there are two weeks to compare
MEAN_DEVIATION = 0.7  # of Poisson noise, in standard deviations; reduced, as the day noise has some


def weekly_quantiles(
    hindcasts: Hindcasts, log_median: Floats, distribution: ErrorDistribution
) -> Floats:
    """(weeks, locations, levels). The first week cannot end below what is already reported."""
    values = np.fmin(_counts(log_median, distribution), hindcasts.ceiling[:, None])
    values[0] = np.maximum(
        values[0], reporting_pattern(hindcasts.repaired).reported_so_far()[:, None]
    )
    return np.fmin(values, hindcasts.scale.ceiling(hindcasts.repaired)[:, None])


def daily_quantiles(
    hindcasts: Hindcasts, log_median: Floats, distribution: ErrorDistribution, weeks: Floats
) -> Floats:
    """(days, locations, levels), within the quantiles of their `weeks`.

    Medians of counts add up to the part of each week that is not reported yet.
    """
    repaired = hindcasts.repaired
    if repaired.signal.unit is not Unit.COUNT:
        return _daily_measurements(hindcasts, log_median, distribution)
    curve, weekly = hindcasts.daily[..., -1], hindcasts.members.weekly[-1, ..., -1]
    past_days = np.maximum(weekly - sum_by_week(curve, repaired), 0)
    to_come = np.maximum(np.expm1(log_median) - past_days, 0)
    reports = reporting_pattern(repaired).factor[-DAYS:]
    curve = curve + 1e-9 * reports  # so that a curve of zeros can be scaled up
    median = curve * np.exp(_by_day(log_median - np.log1p(weekly), hindcasts))
    week = np.minimum(week_of_day(repaired), WEEKS - 1)
    median *= (to_come / sum_by_week(median, repaired))[week]
    noise = np.hypot(_day_noise(repaired), MEAN_DEVIATION * count_noise(np.log1p(median)))
    values = _counts(np.log1p(median), _of_days(distribution, hindcasts, noise))
    is_never_reported = reports[..., None] < 1e-6
    values = np.where(is_never_reported, median[..., None].round(6), values)
    # No day exceeds its week. A day after the last target week may exceed that week.
    ceiling = weeks[week]
    later = week_of_day(repaired) == WEEKS
    ceiling[later] *= np.maximum(median / (ceiling[..., MEDIAN] + 1e-6), 1)[later][..., None]
    return np.fmin(np.minimum(values, ceiling), hindcasts.ceiling[:, None])


def _daily_measurements(
    hindcasts: Hindcasts, log_median: Floats, distribution: ErrorDistribution
) -> Floats:
    """A census equals its weekly forecast on each week's last day. A rate also varies by day."""
    repaired = hindcasts.repaired
    shift = log_median - np.log1p(hindcasts.members.weekly[-1, ..., -1])
    if repaired.signal.unit is Unit.LEVEL:
        # Errors accumulate from the newest known day to the first week's end.
        silence = hindcasts.members.silence[-1]
        lead = (np.arange(1, DAYS + 1)[:, None] + silence) / (7 - repaired.days_observed + silence)
        lead = np.minimum(lead, 1)
        shift = _by_day(shift, hindcasts, day_of_week=6) * lead
        scale, headroom = (
            _by_day(v, hindcasts, 6) for v in (distribution.scale, distribution.headroom)
        )
        distribution = ErrorDistribution(scale * np.sqrt(lead), headroom, distribution.shape)
    else:
        shift = _by_day(shift, hindcasts)
        distribution = _of_days(distribution, hindcasts, _day_noise(repaired))
    values = _counts(np.log1p(hindcasts.daily[..., -1]) + shift, distribution)
    return np.fmin(values, hindcasts.ceiling[:, None])


def _of_days(weekly: ErrorDistribution, hindcasts: Hindcasts, noise: Floats) -> ErrorDistribution:
    scale = np.hypot(_by_day(weekly.scale, hindcasts), noise)
    return ErrorDistribution(scale, _by_day(weekly.headroom, hindcasts), weekly.shape)


def _by_day(weekly: Floats, hindcasts: Hindcasts, day_of_week: int = 3) -> Floats:
    """Values on one day of each week, by default the middle one, joined by straight lines."""
    place = (np.arange(DAYS) + hindcasts.repaired.days_observed - day_of_week) / 7
    shares = [np.interp(place, np.arange(WEEKS), week) for week in np.eye(WEEKS)]
    return np.einsum("wd,wl->dl", shares, weekly)


def _day_noise(repaired: Repaired) -> Floats:
    """The mean log error of a day's share of its week, measured from one week to the next."""
    reported = last_rows(repaired.reported, NOISE_DAYS + 7)
    logs = np.log(np.where(reported > 0, reported, np.nan) + 1)
    changes = (logs[7:] - logs[:-7]).reshape(NOISE_DAYS // 7, 7, -1).swapaxes(0, 1)
    surprises = np.abs(changes - known_median(changes))
    return np.nan_to_num(known_mean(surprises.reshape(NOISE_DAYS, -1)), nan=DEFAULT_DAY_NOISE)


def _counts(log_median: Floats, distribution: ErrorDistribution) -> Floats:
    """Quantiles are rounded to whole numbers, so that a small place's interval can include zero.

    The median is not rounded, so that days add up to weeks.
    """
    median = np.maximum(np.expm1(log_median), 0)[..., None]
    values = np.maximum(np.expm1(log_median[..., None] + distribution.log_errors()), 0).round()
    return np.select(
        [LEVELS < 0.5, LEVELS > 0.5],
        [np.minimum(values, median), np.maximum(values, median)],
        median,
    )
