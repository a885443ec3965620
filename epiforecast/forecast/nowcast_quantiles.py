"""The distribution of weeks that are over, whose totals may still be revised or reported."""

import numpy as np
import pandas as pd

from epiforecast.forecast.expected_reports import reporting_pattern, silent_days
from epiforecast.forecast.hindcasts import Hindcasts
from epiforecast.forecast.intervals import PRIOR_SHAPE
from epiforecast.forecast.targets import LEVELS, MEDIAN
from epiforecast.signals import Unit
from epiforecast.surveillance import Repaired
from epiforecast.surveillance.arrays import known_mean, last_rows
from epiforecast.surveillance.nowcast_doubt import NOWCAST_DAYS, recent_week_totals
from epiforecast.surveillance.panel import Floats
from epiforecast.surveillance.total import LEAST_SCORED_SHARE

SKEW = 0.15  # as a log ratio: unexpected additions are more common than removals
_ERRORS = PRIOR_SHAPE * np.exp(SKEW * np.sign(LEVELS - 0.5))


def nowcast_table(repaired: Repaired) -> tuple[pd.DataFrame, Floats]:
    """location, target_date, reported, basis; and those rows' (rows, levels) final totals.

    A count has a row for the seven days up to each recent day that it has reported.
    """
    reported, final = (recent_week_totals(daily) for daily in (repaired.reported, repaired.nowcast))
    uncertainty = repaired.nowcast_doubt
    values = _around(
        final, uncertainty.of_weeks, np.where(uncertainty.only_rises, reported, 0)
    ).round()
    place, day = np.nonzero(_is_reported(repaired, final).T & (repaired.signal.unit is Unit.COUNT))
    keys = pd.DataFrame(
        {
            "location": pd.array(repaired.locations, dtype="str").take(place),
            "target_date": (np.datetime64(repaired.forecast_date) + day - NOWCAST_DAYS).astype(
                "datetime64[s]"
            ),
            "reported": reported[day, place],
            "basis": "editions" if uncertainty.is_learnt else "assumed",
        }
    )
    return keys, values[day, place]


def last_week_quantiles(hindcasts: Hindcasts, first_week: Floats) -> Floats:
    """(locations, levels), scaled: the week before the first target week.

    Where it is not reported yet, it lies between the newest known week and `first_week`.
    """
    repaired, members = hindcasts.repaired, hindcasts.members
    final, uncertainty = reporting_pattern(repaired).past_weeks(1)[0], repaired.nowcast_doubt
    day = -1 - repaired.days_observed
    lowest = np.where(uncertainty.only_rises, recent_week_totals(repaired.reported)[day], 0)
    known = _around(final, uncertainty.of_weeks[day], lowest)

    days_ahead = np.maximum(members.silence[-1] - repaired.days_observed, 1)[:, None]
    share = days_ahead / (days_ahead + 7)
    logs, newest = np.log1p(first_week), np.log1p(members.weekly[-1, -1, :, :1])
    median = logs[:, MEDIAN, None]
    between = np.expm1(newest + share * (median - newest) + np.sqrt(share) * (logs - median))
    values = np.where(np.isnan(known), np.maximum(between, 0), known)
    return np.fmin(values, hindcasts.scale.ceiling(repaired)[:, None])


def _around(final: Floats, uncertainty: Floats, lowest: Floats) -> Floats:
    final = np.maximum(final, 0)
    values = np.expm1(np.log1p(final)[..., None] + uncertainty[..., None] * _ERRORS)
    return np.maximum(values, np.clip(lowest, 0, final)[..., None])


def _is_reported(repaired: Repaired, final: Floats) -> np.ndarray:
    """A daily source has reported every day up to its newest row. `Total` needs nearly all."""
    has_row = ~np.isnan(last_rows(repaired.nowcast, NOWCAST_DAYS))
    if not repaired.calendar.is_weekly:
        has_row |= last_rows(repaired.values, NOWCAST_DAYS) == 0
        has_row = np.logical_or.accumulate(has_row[::-1])[::-1]
    age = np.arange(NOWCAST_DAYS)[::-1, None]
    has_row &= (age < len(repaired.values)) & (final >= 0)
    # If the repairs reject the newest days, only past editions can predict their final values.
    is_explained = repaired.nowcast_doubt.is_learnt & (np.array(repaired.status) != "stale")
    has_row &= is_explained | (age >= silent_days(repaired))
    if repaired.has_total:
        size = np.nan_to_num(known_mean(np.where(has_row, final, np.nan)))[repaired.parts]
        covered = (has_row[:, repaired.parts] * size).sum(axis=1)
        has_row[:, repaired.overall] &= covered >= LEAST_SCORED_SHARE * size.sum()
    return has_row
