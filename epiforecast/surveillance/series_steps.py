"""Small functions on one series of counts, for use in kernels. They skip unknown days."""

import numpy as np

from epiforecast.surveillance.kernel_options import step
from epiforecast.surveillance.panel import Floats


@step
def mean_between(counts: Floats, start: int, stop: int) -> float:
    """The mean of the known days in counts[start:stop], or NaN. The range may exceed the array."""
    total, known = 0.0, 0
    for day in range(max(start, 0), min(stop, len(counts))):
        if counts[day] >= 0:
            total += counts[day]
            known += 1
    return total / known if known else np.nan


@step
def max_between(counts: Floats, start: int, stop: int) -> float:
    """The largest count in counts[start:stop], or 0. The range may exceed the array."""
    largest = 0.0
    for day in range(max(start, 0), min(stop, len(counts))):
        if counts[day] > largest:
            largest = counts[day]
    return largest


@step
def last_known(counts: Floats) -> int:
    """The newest day that is not NaN, or -1."""
    day = len(counts) - 1
    while day >= 0 and np.isnan(counts[day]):
        day -= 1
    return day


@step
def first_known(counts: Floats) -> int:
    """The oldest day that is not NaN, or the length of the series."""
    day = 0
    while day < len(counts) and np.isnan(counts[day]):
        day += 1
    return day
