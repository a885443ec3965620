"""Keeps one surprising day at the end of a series from setting the next month's trend."""

from dataclasses import replace

import numpy as np

from epiforecast.forecast.features import log_count
from epiforecast.inference.windows import Windows
from epiforecast.surveillance.arrays import known_median

COMPARED_DAYS = 3  # the fewest whose median passes over one odd day
# No later day has confirmed the newest one, and the end of a fitted curve follows it most. Within
# so many usual surprises it is the best news there is. Beyond that, its weight falls as the square.
BELIEVED_SURPRISES = 1.5
LEAST_WEIGHT = 0.15  # a real turn starts with a surprise too


def with_newest_day_doubted(windows: Windows) -> Windows:
    """A day's surprise is its growth over a week, against that of the days just before it."""
    logs = log_count(np.where(windows.spread, np.nan, windows.cases))
    growth = logs[7:] - logs[:-7]
    before = np.stack(
        [growth[COMPARED_DAYS - back : -back] for back in range(1, COMPARED_DAYS + 1)]
    )
    surprise = np.abs(growth[COMPARED_DAYS:] - known_median(before))
    believed = BELIEVED_SURPRISES * known_median(surprise)
    share = np.nan_to_num(np.clip((believed + 1e-9) / (surprise + 1e-9), 0, 1) ** 2, nan=1)
    is_newest = np.arange(len(surprise))[::-1, None] == windows.silent_days
    weight = windows.weight.copy()
    weight[-len(surprise) :] *= np.where(is_newest, np.maximum(share, LEAST_WEIGHT), 1)
    return replace(windows, weight=weight)
