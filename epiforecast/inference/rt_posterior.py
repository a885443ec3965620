"""The Gamma posterior of Cori et al. 2013, and its summaries, on whole arrays."""

import math
from typing import NamedTuple

import numpy as np
from numba import njit
from scipy.special import gammaincc, gammaincinv, ndtri

from epiforecast.surveillance.panel import Floats

LEVELS = (0.025, 0.5, 0.975)
# From this shape on, the series in `gamma_quantile` is right to eight digits.
SERIES_SHAPE = 100.0


class Summary(NamedTuple):
    mean: Floats
    sd: Floats
    q025: Floats
    median: Floats
    q975: Floats
    prob_above_one: Floats


def lagged_sum(counts: Floats, weights: Floats) -> Floats:
    """Row t is the sum over s of weights[s] * counts[t - s], for (days, locations).

    Each sum is made in one order whatever the array's size, so an old row never moves.
    """
    return _lagged_sum(np.ascontiguousarray(counts, float), np.ascontiguousarray(weights, float))


@njit(cache=True, nogil=True)
def _lagged_sum(counts: Floats, weights: Floats) -> Floats:
    days, places = counts.shape
    sums = np.zeros((days, places))
    for day in range(days):
        for lag in range(min(len(weights), day + 1)):
            weight = weights[lag]
            for place in range(places):
                sums[day, place] += weight * counts[day - lag, place]
    return sums


def summarise(shape: Floats, rates: Floats) -> Summary:
    """Of an even mixture of Gammas: `shape` is (n,), and `rates` is (draws, n)."""
    means = shape / rates
    variance = (means / rates).mean(axis=0) + means.var(axis=0)
    if len(rates) == 1:
        low, median, high = (gamma_quantile(shape, level) / rates[0] for level in LEVELS)
    else:
        roots = np.ascontiguousarray(np.cbrt(rates).T)
        low, median, high = (_mixture_quantile(shape, roots, level) for level in LEVELS)
    above_one = gammaincc(shape, rates).mean(axis=0)
    return Summary(means.mean(axis=0), np.sqrt(variance), low, median, high, above_one)


def gamma_quantile(shape: Floats, level: float) -> Floats:
    """At rate 1. Large shapes take the Cornish-Fisher series, many times faster than inverting."""
    z, root = ndtri(level), np.sqrt(shape)
    terms = (
        (12 * z**6 - 243 * z**4 - 923 * z**2 + 1472) / 204120,
        (9 * z**5 + 256 * z**3 - 433 * z) / 38880,
        -(3 * z**4 + 7 * z**2 - 16) / 810,
        (z**3 - 7 * z) / 36,
        (z**2 - 1) / 3,
    )
    quantile = shape + z * root + np.polyval(terms, 1 / root)
    small = shape < SERIES_SHAPE
    distinct, where = np.unique(shape[small], return_inverse=True)
    quantile[small] = gammaincinv(distinct, level)[where]
    return quantile


@njit(cache=True, nogil=True)
def _mixture_quantile(shape: Floats, rate_roots: Floats, level: float) -> Floats:
    """Bisection on the cube root of R, where each Gamma is near normal (Wilson and Hilferty)."""
    quantiles = np.empty(len(shape))
    for cell in range(len(shape)):
        root = shape[cell] ** (1 / 3)
        centre, width = root * (1 - 1 / (9 * shape[cell])), root / (3 * math.sqrt(shape[cell]))
        low, high = np.inf, 0.0
        for rate_root in rate_roots[cell]:
            low = min(low, max(centre - 2 * width, 0.0) / rate_root)
            high = max(high, (centre + 2 * width) / rate_root)
        while high - low > 1e-5 * high + 1e-9:
            middle, below = (low + high) / 2, 0.0
            for rate_root in rate_roots[cell]:
                below += math.erfc((centre - middle * rate_root) / (width * math.sqrt(2))) / 2
            if below < level * rate_roots.shape[1]:
                low = middle
            else:
                high = middle
        quantiles[cell] = ((low + high) / 2) ** 3
    return quantiles
