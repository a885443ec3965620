"""Sources that list only the days with cases, such as line lists."""

from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from epiforecast.signals import Unit
from epiforecast.surveillance.arrays import trailing_sums
from epiforecast.surveillance.panel import Floats, Panel, days_with_rows

SMALL_COUNT = 3  # next to such counts, a source that lists its zeros would show some
FEWEST_GAPS = 3
MOST_ZEROS_A_GAP = 0.02  # a few are allowed, because a later edition may correct a row to 0
# A location with this many cases in each of these weeks does not start or stop within one day.
BUSY_WEEK_CASES, BUSY_WEEKS = 14, 4
LARGE_WEEK_CASES = 70  # two such weeks are enough


def with_omitted_zeros(panel: Panel, days_in_row: int) -> Panel:
    """Gives locations with few cases zeros before their first row and after their last.

    In weekly rows, a gap next to a small count is zero too. missing_days.py handles daily gaps.
    """
    rows = days_with_rows(panel.values)
    if panel.signal.unit is not Unit.COUNT or not len(rows):
        return panel
    due = np.arange(rows[-1], rows[0] - 1, -days_in_row)[::-1]
    counts = panel.values[due]
    if not _lists_only_cases(counts):
        return panel
    week = 7 // days_in_row
    is_zero = _after_quiet_end(counts, week) | _after_quiet_end(counts[::-1], week)[::-1]
    if days_in_row > 1:
        table = pd.DataFrame(counts)
        is_zero |= np.minimum(table.ffill(), table.bfill()).to_numpy() < BUSY_WEEK_CASES
    values = panel.values.copy()
    values[due] = np.where(is_zero & np.isnan(counts), 0, counts)
    return replace(panel, values=values)


def _lists_only_cases(counts: Floats) -> bool:
    gaps = ((counts[:-1] <= SMALL_COUNT) & np.isnan(counts[1:])).sum()
    return bool(gaps >= FEWEST_GAPS and (counts == 0).sum() <= MOST_ZEROS_A_GAP * gaps)


def _after_quiet_end(counts: Floats, week: int) -> NDArray[np.bool_]:
    is_after = ~np.logical_or.accumulate(~np.isnan(counts[::-1]))[::-1]
    last = len(counts) - 1 - is_after.sum(axis=0)
    week_ends = np.maximum(last - week * np.arange(BUSY_WEEKS)[:, None], 0)
    weeks = np.take_along_axis(trailing_sums(np.nan_to_num(counts), week), week_ends, axis=0)
    is_busy = (weeks >= BUSY_WEEK_CASES).all(axis=0) | (weeks[:2] >= LARGE_WEEK_CASES).all(axis=0)
    return is_after & (last >= 0) & ~is_busy
