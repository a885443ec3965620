"""How often a source reports: weekly rows, weekly batches, and weekdays that it always skips."""

import numpy as np
from numba import njit
from numpy.typing import NDArray

from epiforecast.surveillance.panel import Floats

Mask = NDArray[np.bool_]

SMALLEST_BATCH = 5


@njit(cache=True, nogil=True)
def weekly_rows(counts: Floats, source_is_weekly: bool) -> Mask:
    """Rows that total seven days: three or more in a run, whole weeks apart, nothing between."""
    weekly = np.zeros(len(counts), np.bool_)
    older = old = -1
    for day in range(len(counts)):
        if np.isnan(counts[day]):
            continue
        weekly[day] = source_is_weekly
        if older >= 0 and (day - old) % 7 == 0 and (old - older) % 7 == 0:
            if weekly[old] or day - older == 14:
                weekly[old] = weekly[day] = True
                weekly[older] |= _has_no_rows(counts, older - 6, older)
        older, old = old, day
    return weekly


@njit(cache=True, nogil=True)
def _has_no_rows(counts: Floats, start: int, stop: int) -> bool:
    day = max(start, 0)
    while day < stop and np.isnan(counts[day]):
        day += 1
    return day >= stop


@njit(cache=True, nogil=True)
def awaiting_batch(counts: Floats) -> Mask:
    """Days between weekly batches. What trickles in on them says little about those days."""
    waiting = np.zeros(len(counts), np.bool_)
    older = old = -99
    run = 0
    for day in range(len(counts)):
        if not _is_batch(counts, day):
            continue
        run = run + 1 if 5 <= day - old <= 9 else 1
        if run == 3:
            for between in range(max(older - 6, 0), old):
                waiting[between] = between != older
        if run >= 3:
            for between in range(old + 1, day):
                waiting[between] = True
        older, old = old, day
    if run >= 3 and len(counts) - old <= 9:
        for after in range(old + 1, len(counts)):
            waiting[after] = True
    return waiting


@njit(cache=True, nogil=True)
def _is_batch(counts: Floats, day: int) -> bool:
    """Whether a day clearly outweighs the rest of the week around it."""
    if not counts[day] >= SMALLEST_BATCH:
        return False
    rest = 0.0
    for near in range(max(day - 3, 0), day + 4):
        other = near if near < len(counts) else near - 7
        if other >= 0 and other != day and counts[other] > 0:
            rest += counts[other]
            if 1.25 * rest >= counts[day]:
                return False
    return True


@njit(cache=True, nogil=True)
def is_usual_silence(counts: Floats, first_row: int, start: int, stop: int) -> bool:
    """Whether one of these weekdays was silent in both earlier weeks (later ones, at first)."""
    if stop - start >= 7:
        return False
    for day in range(start, stop):
        step = -7 if day - 14 >= first_row else 7
        near, far = day + step, day + 2 * step
        if far < len(counts) and not counts[near] > 0 and not counts[far] > 0:
            return True
    return False


@njit(cache=True, nogil=True)
def omits_zeros(counts: Floats, first_row: int, last_row: int) -> bool:
    """Whether a day without cases has no row, rather than a row that says 0."""
    zeros = absent = 0
    for day in range(first_row, last_row + 1):
        zeros += int(counts[day] == 0)
        absent += int(np.isnan(counts[day]))
    return zeros == 0 or absent > zeros
