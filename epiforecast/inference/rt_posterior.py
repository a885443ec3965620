"""The Gamma posterior of Cori et al. 2013, and its summaries, on whole arrays."""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import gammainc, gammaincc, gammaincinv, ndtri

from epiforecast.compiling import compiled
from epiforecast.surveillance.panel import Floats

LEVELS = (0.025, 0.5, 0.975)
# From this shape on, the series in `gamma_quantile` is right to eight digits.
SERIES_SHAPE = 100.0
NEAR_NORMAL_SHAPE = 15.0
BISECTIONS = 16


class Summary(NamedTuple):
    mean: Floats
    sd: Floats
    q025: Floats
    median: Floats
    q975: Floats
    prob_above_one: Floats


def summarise(shape: Floats, rates: Floats) -> Summary:
    """Summarises an equal mixture of Gammas. `shape` is (n,), and `rates` is (draws, n)."""
    means = shape / rates
    variance = (means / rates).mean(axis=0) + means.var(axis=0)
    if len(rates) == 1:
        low, median, high = (gamma_quantile(shape, level) / rates[0] for level in LEVELS)
    else:
        low, median, high = (_mixture_quantile(shape, rates, level) for level in LEVELS)
    above_one = gammaincc(shape, rates).mean(axis=0)
    return Summary(means.mean(axis=0), np.sqrt(variance), low, median, high, above_one)


def gamma_quantile(shape: Floats, level: float) -> Floats:
    """The quantile at rate 1.

    Large shapes use the Cornish-Fisher series, which is many times faster than SciPy's inversion.
    """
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


def _mixture_quantile(shape: Floats, rates: Floats, level: float) -> Floats:
    """Bisection between the lowest and the highest quantile of the mixture's components."""
    is_small = shape < NEAR_NORMAL_SHAPE
    unscaled = gamma_quantile(shape, level)
    low, high = unscaled / rates.max(axis=0), unscaled / rates.min(axis=0)
    quantile = np.empty_like(shape)
    large = ~is_small
    roots = np.cbrt(rates.T[large], order="C")
    quantile[large] = _near_normal_quantile(shape[large], roots, low[large], high[large], level)
    shape, rates, low, high = shape[is_small], rates[:, is_small], low[is_small], high[is_small]
    for _ in range(BISECTIONS):
        middle = np.sqrt(low * high)
        is_below = gammainc(shape, rates * middle).mean(axis=0) < level
        low, high = np.where(is_below, middle, low), np.where(is_below, high, middle)
    quantile[is_small] = (low + high) / 2
    return quantile


@compiled()
def _near_normal_quantile(
    shape: Floats, rate_roots: Floats, lows: Floats, highs: Floats, level: float
) -> Floats:
    """Bisection on the cube root of R, where a Gamma is nearly normal (Wilson and Hilferty)."""
    quantiles = np.empty(len(shape))
    for cell in range(len(shape)):
        root = shape[cell] ** (1 / 3)
        centre, width = root * (1 - 1 / (9 * shape[cell])), root / (3 * math.sqrt(shape[cell]))
        low, high = lows[cell] ** (1 / 3), highs[cell] ** (1 / 3)
        while high - low > 1e-3 * width / rate_roots[cell, 0]:
            middle, below = (low + high) / 2, 0.0
            for rate_root in rate_roots[cell]:
                below += math.erfc((centre - middle * rate_root) / (width * math.sqrt(2))) / 2
            if below < level * rate_roots.shape[1]:
                low = middle
            else:
                high = middle
        quantiles[cell] = ((low + high) / 2) ** 3
    return quantiles
