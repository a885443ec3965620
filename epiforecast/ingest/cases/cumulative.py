"""Whether counts are running totals, judged from their values and their name."""

from enum import Enum, auto

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]

_FEWEST_RISES = 4
_SLOWEST_UNBROKEN_GROWTH = 0.02  # a step: real daily counts that grow slower often fall


class Shape(Enum):
    FLAT = auto()  # never rises
    FALLS = auto()  # as only new cases do
    ACCUMULATES = auto()  # as only running totals do
    GROWS = auto()  # as both do, early in an outbreak
    SHORT = auto()  # rises, but too few times to mean anything


def shape_of(values: Floats, series: NDArray[np.integer]) -> Shape:
    """`values` are sorted by series, then date. All series are judged together."""
    steps = _steps(values, series, 1)
    rises, falls = steps > 0, steps < 0
    if not falls.any() and not rises.any():
        return Shape.FLAT
    if _falls_freely(values, steps):
        return Shape.FALLS
    if np.bincount(series[1:], rises).max() < _FEWEST_RISES:
        return Shape.SHORT
    if _never_slows(values, series) or _grows_like_new_cases(values, series, steps):
        return Shape.GROWS
    return Shape.ACCUMULATES


def _steps(values: Floats, series: NDArray[np.integer], lag: int) -> Floats:
    """NaN across the border of two series."""
    return np.where(
        series[lag:] == series[: len(series) - lag],
        values[lag:] - values[: len(values) - lag],
        np.nan,
    )


def _falls_freely(values: Floats, steps: Floats) -> bool:
    """Corrections to a running total are rare, or else small, and seldom follow one another."""
    moves = steps[(steps != 0) & ~np.isnan(steps)]
    falls = moves < 0
    if not falls.any():
        return False
    lost = -moves[falls].sum() / max(moves[~falls].sum(), 1)
    in_decline = (falls[2:] & falls[1:-1] & falls[:-2]).sum()
    return bool(
        falls.mean() > 0.3
        or (falls.mean() > 0.1 and lost > 0.15 and falls.sum() > 1)
        or (falls.mean() > 0.02 and 3 * in_decline >= falls.sum())
        or np.mean(values < 0) > 0.01
    )


def _never_slows(values: Floats, series: NDArray[np.integer]) -> bool:
    """A smooth line or upward curve, but for rounding. Its steps are no epidemic's daily cases."""
    for lag in (1, 2, 4, 8, 16, 32):
        if len(values) > 2 * lag:
            steps = _steps(values, series, lag)
            if (steps[lag:] - steps[:-lag] < -1).any():
                return False
    return True


def _grows_like_new_cases(values: Floats, series: NDArray[np.integer], steps: Floats) -> bool:
    """Fast to the end, and at least as noisy as counts of that size would be."""
    live = np.flatnonzero((values[:-1] > 0) & (values[1:] > 0) & ~np.isnan(steps))
    if len(live) < 3:
        return True
    owner = series[live]
    start, end = np.searchsorted(owner, owner), np.searchsorted(owner, owner, "right")
    is_late = np.arange(len(live)) - start >= (end - start) * 2 // 3
    growth = np.log(values[live + 1] / values[live])
    late, early = growth[is_late].mean(), growth[~is_late].mean() if not is_late.all() else 0
    if late < max(_SLOWEST_UNBROKEN_GROWTH, early / 2):
        return False
    # A second difference has a variance of 6 x the value if the values are Poisson counts,
    # but only 2 x the step if the steps are.
    live = live[live + 1 < len(steps)]
    bends = (steps[live + 1] - steps[live] * (1 + late)) ** 2 / (6 * values[live + 1])
    return not np.nanmean(bends) < 0.35 if np.isfinite(bends).any() else True
