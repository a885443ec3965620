"""Reconciles the locations with `Total`, whose series often shows a change of trend first."""

import numpy as np

from epiforecast.forecast import past_errors
from epiforecast.forecast.hindcasts import Hindcasts
from epiforecast.surveillance.panel import Floats

# The locations' weight in a learnt member's Total. The summed series is less noisy, but it does
# not show which locations have a wave.
PARTS_SHARE = 0.5
# Total's weight in the common change of the locations' forecasts. One location's weekly rows are
# too few and too noisy to show a change of trend early. Daily rows can show it.
WEEKLY_TOTAL_SHARE, DAILY_TOTAL_SHARE = 0.75, 0.075
LARGEST_GAP = 0.3  # as a log ratio. A larger gap comes from a few locations, not from all


def toward_total(hindcasts: Hindcasts, log_forecast: Floats) -> Floats:
    """(origins, weeks, locations): every location moved by a share of the gap to `Total`."""
    repaired, is_open = hindcasts.repaired, past_errors.is_open(hindcasts)
    if not repaired.has_total:
        return log_forecast
    share = WEEKLY_TOTAL_SHARE if repaired.calendar.is_weekly else DAILY_TOTAL_SHARE
    gap = log_forecast[..., repaired.overall] - implied_by_parts(hindcasts, log_forecast)
    # The learnt members have already closed a part of the gap from the other side.
    gap = np.clip(gap, -LARGEST_GAP, LARGEST_GAP) / (1 - PARTS_SHARE)
    gap *= is_open[..., repaired.overall] * _breadth(hindcasts)[:, None]
    shift = share * gap[..., None] * is_open
    shift[..., repaired.overall] = 0
    return np.log1p(np.expm1(log_forecast) * np.exp(shift))


def _breadth(hindcasts: Hindcasts) -> Floats:
    """(origins,): near 1 if `Total` has many parts of similar size, and 0 if one dominates."""
    sizes = hindcasts.members.weekly[:, -1, hindcasts.repaired.parts, 0] * hindcasts.part_weights
    total = sizes.sum(axis=1, keepdims=True)
    return 1 - ((sizes / np.where(total > 0, total, 1)) ** 2).sum(axis=1)


def implied_by_parts(hindcasts: Hindcasts, log_forecast: Floats) -> Floats:
    """(origins, weeks): `Total`, if it changes as the sum of its current locations does."""
    repaired, members = hindcasts.repaired, hindcasts.members
    weights = (hindcasts.part_weights * members.is_current[:, repaired.parts])[:, None]
    # A scaled Total is about as large as one part. The sum gets that size before log1p.
    size = 1 if hindcasts.scale.typical is None else hindcasts.part_weights.sum()

    def log_sum(values: Floats) -> Floats:
        return np.log1p((values[..., repaired.parts] * weights).sum(axis=-1) / size)

    baseline = members.weekly[..., 0]
    change = log_sum(np.maximum(np.expm1(log_forecast), 0)) - log_sum(baseline)
    return np.log1p(baseline[..., -1]) + change
