"""Whether counts are running totals, judged from their values.

A rise is not enough, because new cases also rise early in an outbreak. A running total is
recognised because it does not fall where new counts of that size would fall by chance.
"""

from enum import Enum, auto

import numpy as np
import pandas as pd
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Series = NDArray[np.integer]

_ENOUGH_ROWS = 100_000
_FEWEST_RISES = 4
_FEW_CORRECTIONS = 3
_PLATEAU_SHARE = 0.9  # of the highest value
_SMALLEST_CURVE = 50  # a smaller total may look smooth by chance
_ROUNDING_PRODUCT, _MOST_SMOOTH_REVERSALS = 4, 0.2
_SLOW_GROWTH = 0.02  # for each step
_REAL_NOISE = 0.07  # the least that real counts differ from one report to the next, as a share


class Shape(Enum):
    FLAT = auto()  # never moves
    FALLS = auto()  # as only new cases do
    DIPS = auto()  # falls, but a few corrections to a running total could explain it
    ACCUMULATES = auto()  # as only running totals do
    GROWS = auto()  # as new cases may, though a running total could too
    UNCLEAR = auto()  # rises for a long time, and fits both
    LEVELS_OFF = auto()  # without noise, as the total of a simulated wave does
    SHORT = auto()  # rises, but too few times to mean anything


def shape_of(values: Floats, series: Series) -> Shape:
    """`values` are sorted by series, then date. All series are judged together."""
    if (stride := len(values) // _ENOUGH_ROWS) > 1:
        sampled = (series - series[values.argmax()]) % stride == 0  # the largest is among them
        values, series = values[sampled], series[sampled]
    steps = _change(values, series, 1)
    if not (np.abs(steps) > 0).any():
        return Shape.FLAT
    if _falls_freely(values, steps):
        falls, rises = -steps[steps < 0], steps[steps > 0]
        is_slight = len(falls) <= _FEW_CORRECTIONS and falls.sum() < rises.sum() / 2
        return Shape.DIPS if is_slight else Shape.FALLS
    if np.bincount(series, steps > 0).max() < _FEWEST_RISES:
        return Shape.SHORT
    # A backlog or a part-reported day would look like the end of growth.
    after_slump = steps < -values / 3
    usual = ~(after_slump | np.roll(after_slump, -1))
    values, series = values[usual], series[usual]
    steps = _change(values, series, 1)
    shape = _shape_of_rise(values, series, steps)
    late_falls = _falls_on_plateau(values, series, steps) if shape is not Shape.GROWS else 0
    if late_falls > _FEW_CORRECTIONS:
        return Shape.DIPS
    if late_falls:
        return Shape.UNCLEAR
    if shape is Shape.ACCUMULATES and _levels_off_smoothly(values, series, steps):
        return Shape.LEVELS_OFF
    return shape


def _change(values: Floats, series: Series, lag: int) -> Floats:
    """Since `lag` rows earlier; NaN at the start of each series."""
    change = np.full(len(values), np.nan)
    change[lag:] = np.where(series[lag:] == series[:-lag], values[lag:] - values[:-lag], np.nan)
    return change


def _falls_freely(values: Floats, steps: Floats) -> bool:
    """Corrections to a running total are rare, or else small, and seldom follow one another."""
    moves = steps[np.abs(steps) > 0]
    falls = moves < 0
    lost = -moves[falls].sum() / max(moves[~falls].sum(), 1)
    in_decline = (falls[2:] & falls[1:-1] & falls[:-2]).sum()
    return bool(
        falls.mean() > 0.3
        or (falls.mean() > 0.1 and lost > 0.15 and falls.sum() > 1)
        or (falls.mean() > 0.02 and 3 * in_decline >= falls.sum())
        or np.mean(values < 0) > 0.01
    )


def _falls_on_plateau(values: Floats, series: Series, steps: Floats) -> int:
    """The number of falls after the series level off, if they look like noise. Otherwise 0.

    New counts then go up and down by similar amounts. A running total stops or rises slowly.
    """
    by_series = pd.Series(values).groupby(series)
    is_high = by_series.cummax() >= _PLATEAU_SHARE * by_series.transform("max")
    plateau = steps[np.roll(is_high, 1) & ~np.isnan(steps)]
    falls, rises = -plateau[plateau < 0], plateau[plateau > 0]
    is_noise = (
        len(falls) >= len(plateau) / 4
        and len(rises) >= len(plateau) / 4
        and rises.sum() / 4 <= falls.sum() <= 4 * rises.sum()
    )
    # One correction in a total that still grows steadily is not a plateau.
    has_slowed = np.abs(plateau).sum() < len(plateau) * np.nanmean(steps) / 2
    return len(falls) if is_noise and (len(falls) > 1 or has_slowed) else 0


def _levels_off_smoothly(values: Floats, series: Series, steps: Floats) -> bool:
    """Whether a curve without noise rises and then levels off.

    It could be new counts or the running total of a wave that has ended. Real totals have noise.
    """
    rises = steps > 0
    # Noise reverses the sign of most third differences. Rounding does too, but those are small.
    third = _change(_change(steps, series, 1), series, 1)
    is_rising = rises & np.roll(rises, 1) & np.roll(rises, 2) & np.roll(rises, 3)
    products = (third * np.roll(third, 1))[is_rising]
    if len(products) < _FEWEST_RISES or values.max() < _SMALLEST_CURVE:
        return False
    is_smooth = np.mean(products < -_ROUNDING_PRODUCT) <= _MOST_SMOOTH_REVERSALS
    last_steps = steps[np.append(series[1:] != series[:-1], True)]
    return bool(is_smooth and np.nansum(last_steps) < len(last_steps) * steps[rises].mean() / 2)


def _shape_of_rise(values: Floats, series: Series, steps: Floats) -> Shape:
    pace = _change(values, series, 3) / 3
    live = (pace > 0) & (values > 0)
    if not live.any():
        return Shape.GROWS
    # Third differences have no trend. Their variance is 20 x the value if the values are
    # Poisson counts, and 6 x the step if the steps are.
    jolts = _change(_change(steps, series, 1), series, 1)[live] ** 2
    as_counts, as_totals = jolts / (20 * values[live]), jolts / (6 * pace[live])
    growth = _growth_by_thirds(values, series, steps)
    opens_as_total = growth[2] < 0.3 and _opens_with_one_step(values, series, steps)

    is_smooth = as_totals.mean() < 0.2 or (live.sum() >= 20 and np.median(as_totals) < 0.08)
    if is_smooth or _never_slows(values, series):  # from a formula, so there is no noise to test
        has_slowed = growth[2] < min(_SLOW_GROWTH, growth[1] / 4)
        return Shape.ACCUMULATES if has_slowed or opens_as_total else Shape.GROWS
    is_brief_growth = live.sum() < 20 and growth[2] > 0.05  # typed example figures are smooth
    if np.median(as_counts) < 0.07 and live.sum() > 3 and not is_brief_growth:
        return Shape.ACCUMULATES

    is_poisson = all(map(_is_near_one, np.array_split(as_counts, 1 + len(as_counts) // 20)))
    noise = np.maximum(np.sqrt(2 * values[live]), 0 if is_poisson else _REAL_NOISE * values[live])
    falls_due = _normal_tail(pace[live] / noise).sum()
    standstills = ((steps == 0) & (values > 100)).sum()
    is_exponential = growth.min() > max(_SLOW_GROWTH, growth.max() / 2)
    if standstills > 2 + 0.05 * live.sum():
        return Shape.ACCUMULATES
    should_have_fallen = falls_due > 3 + 3 * (steps < 0).sum()
    if not is_exponential and (should_have_fallen or (opens_as_total and not is_poisson)):
        return Shape.ACCUMULATES
    is_like_new_cases = is_poisson and not opens_as_total
    return Shape.GROWS if is_like_new_cases or live.sum() < 8 else Shape.UNCLEAR


def _is_near_one(squares: Floats) -> bool:
    """Whether they fit squared standard normals, whose mean is 1 and whose median is 0.45."""
    return bool(0.2 < squares.mean() < 3 and 0.07 < np.median(squares) < 1.8)


def _normal_tail(z: Floats) -> Floats:
    """An approximation for z >= 0. It avoids the slow import of SciPy."""
    return 0.5 * np.exp(-0.72 * z - 0.42 * z**2)


def _growth_by_thirds(values: Floats, series: Series, steps: Floats) -> Floats:
    """The mean growth a step in each third of the series, from their first case."""
    live = np.flatnonzero((values > 0) & (values - steps > 0))
    start, end = (np.searchsorted(series[live], series[live], side) for side in ("left", "right"))
    third = 3 * (np.arange(len(live)) - start) // (end - start)
    growth = np.log(values[live] / (values[live] - steps[live]))
    return np.bincount(third, growth, 3) / np.maximum(np.bincount(third, minlength=3), 1)


def _never_slows(values: Floats, series: Series) -> bool:
    """Whether each series is a line or an upward curve, apart from rounding."""
    bends = (_change(_change(values, series, lag), series, lag) for lag in (1, 2, 4, 8, 16, 32))
    return not any((bend < -1).any() for bend in bends)


def _opens_with_one_step(values: Floats, series: Series, steps: Floats) -> bool:
    """Whether the first value is about one step, as in a total. A straight line does not count."""
    first = np.flatnonzero(np.isnan(steps[:-1]) & (values[:-1] >= 3))
    ratio = steps[first + 1] / values[first]
    is_straight = not (np.abs(_change(steps, series, 1)) > 0).any()
    is_long = len(values) >= 10 * len(first) > 0
    return is_long and not is_straight and bool(0.6 < np.median(ratio) < 2)
