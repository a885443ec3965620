"""Gives less weight to an unusual newest day, so that it does not set the next month's trend."""

from dataclasses import replace

import numpy as np

from epiforecast.forecast.log_counts import log_count
from epiforecast.inference.windows import Windows
from epiforecast.surveillance.arrays import known_median

COMPARED_DAYS = 3  # the fewest days whose median ignores one outlier
# No later day has confirmed the newest one, and it has the most effect on the end of a fitted
# curve. It has full weight up to this many times the median surprise. Above that, its weight is
# inversely proportional to the square of its surprise.
FULL_WEIGHT_SURPRISES = 1.5
LEAST_WEIGHT = 0.15  # a real change of trend also starts with an unusual day


def with_newest_day_downweighted(windows: Windows) -> Windows:
    """A day's surprise is its growth over a week, minus that of the days just before it."""
    logs = log_count(np.where(windows.spread, np.nan, windows.cases))
    growth = logs[7:] - logs[:-7]
    before = np.stack(
        [growth[COMPARED_DAYS - back : -back] for back in range(1, COMPARED_DAYS + 1)]
    )
    surprise = np.abs(growth[COMPARED_DAYS:] - known_median(before))
    accepted = FULL_WEIGHT_SURPRISES * known_median(surprise)
    share = np.nan_to_num(np.clip((accepted + 1e-9) / (surprise + 1e-9), 0, 1) ** 2, nan=1)
    is_newest = np.arange(len(surprise))[::-1, None] == windows.silent_days
    weight = windows.weight.copy()
    weight[-len(surprise) :] *= np.where(is_newest, np.maximum(share, LEAST_WEIGHT), 1)
    return replace(windows, weight=weight)
