"""Weighted sums over earlier days, for arrays of (days, locations).

SciPy's lfilter gives the same sums, but importing it would take a tenth of a daily run.
"""

import numpy as np
from numpy.typing import NDArray

from epiforecast.compiling import compiled
from epiforecast.surveillance.panel import Floats


def lagged_sum(counts: Floats | NDArray[np.bool_], weights: Floats) -> Floats:
    """Row t is the sum over s of weights[s] * counts[t - s].

    The order of the additions does not depend on the array's size, so new rows never change old
    results.
    """
    sums = np.zeros(counts.shape)
    _add_lagged(np.ascontiguousarray(counts, float), np.ascontiguousarray(weights, float), sums)
    return sums


def decaying_sum(values: Floats | NDArray[np.bool_], kept: float) -> Floats:
    """Row t is the sum over s of kept**s * values[t - s]."""
    sums = np.array(values, float, order="C")
    _accumulate(sums, float(kept))
    return sums


@compiled()
def _add_lagged(counts: Floats, weights: Floats, sums: Floats) -> None:
    for day in range(len(counts)):
        for lag in range(min(len(weights), day + 1)):
            weight = weights[lag]
            for place in range(counts.shape[1]):
                sums[day, place] += weight * counts[day - lag, place]


@compiled()
def _accumulate(sums: Floats, kept: float) -> None:
    for day in range(1, len(sums)):
        for place in range(sums.shape[1]):
            sums[day, place] += kept * sums[day - 1, place]
