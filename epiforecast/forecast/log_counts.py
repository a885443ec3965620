"""Weekly counts on the log scale, and the measures of growth that several features share."""

import numpy as np

from epiforecast.surveillance.arrays import known_mean
from epiforecast.surveillance.panel import Floats

EXTRA_CASES = 2  # added before the log, so that a ratio of tiny counts is not taken for fast growth
FEW_WEEKLY_CASES = 30  # at this count, Poisson noise is as large as a usual week's change


def log_count(cases: Floats) -> Floats:
    return np.log(np.maximum(cases, 0) + EXTRA_CASES)


def weekly_growth(logs: Floats) -> Floats:
    """Each week's log change from the week before. The newest week is first in both arrays."""
    return logs[:-1] - logs[1:]


def roughness(growth: Floats) -> Floats:
    """The mean absolute change in growth from one week to the next."""
    return known_mean(np.abs(np.diff(growth, axis=0)))


def newest_first(weeks: Floats) -> Floats:
    """From (origins, weeks, locations), oldest week first, to (weeks, origins, locations)."""
    return weeks.swapaxes(0, 1)[::-1]
