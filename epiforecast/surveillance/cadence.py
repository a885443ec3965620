"""How often a source reports: weekly rows, weekly batches, and weekdays that it always skips."""

import numpy as np
from numpy.typing import NDArray

from epiforecast.surveillance.flags import Kind, Kinds
from epiforecast.surveillance.kernel_options import step
from epiforecast.surveillance.panel import Floats
from epiforecast.surveillance.series_steps import mean_between

Mask = NDArray[np.bool_]

SMALLEST_BATCH = 5
MOST_DAYS_LATE = 3


@step
def find_weekly_rows(counts: Floats, source_is_weekly: bool, weekly: Mask) -> None:
    """Marks weekly totals: three or more rows, a week apart, with no rows between them."""
    older = old = -1
    for day in range(len(counts)):
        weekly[day] = source_is_weekly and not np.isnan(counts[day])
        if np.isnan(counts[day]):
            continue
        if older >= 0 and day - old == 7 and old - older == 7:
            weekly[old] = weekly[day] = True
            weekly[older] |= np.isnan(mean_between(counts, older - 6, older))
        elif old >= 0 and weekly[old] and (day - old) % 7 == 0:
            weekly[day] = True
        older, old = old, day


@step
def find_batches(counts: Floats, kinds: Kinds, waiting: Mask) -> None:
    """Marks the days between weekly batches. Their small counts are not their true counts.

    A batch that is a few days late still covers one week, so it is moved to its usual day.
    """
    older = old = -99
    run = 0
    for day in range(len(counts)):
        waiting[day] = False
        if day - old < 2 or not _is_batch(counts, day):
            continue
        run = run + 1 if 5 <= day - old <= 7 + MOST_DAYS_LATE else 1
        due = min(day, old + 7) if run > 3 else day
        if kinds[day] != Kind.NONE or kinds[due] != Kind.NONE:
            due = day
        counts[due], counts[day] = counts[day], counts[due]
        if run >= 3:
            for between in range(old + 1 if run > 3 else max(older - 6, 0), due):
                waiting[between] = between != older and between != old
        older, old = old, due
    if run >= 3 and len(counts) - old <= 8 + MOST_DAYS_LATE:
        for after in range(old + 1, len(counts)):
            waiting[after] = True


@step
def _is_batch(counts: Floats, day: int) -> bool:
    """Whether this day, alone or with the day before, is far above the rest of its week."""
    if not counts[day] >= SMALLEST_BATCH:
        return False
    if day + 1 < len(counts) and counts[day + 1] > counts[day] / 4:
        return False
    eve = counts[day - 1] if day > 0 and counts[day - 1] > 0 else 0.0
    rest, runner_up = 0.0, eve
    for near in range(max(day - 3, 0), day + 4):
        other = near if near < len(counts) else near - 7
        if other >= 0 and not day - 1 <= other <= day and counts[other] > 0:
            rest += counts[other]
            runner_up = max(runner_up, counts[other])
    if counts[day] > 1.25 * (rest + eve) and counts[day] > 1.5 * runner_up:
        return True
    return counts[day] > eve / 4 and counts[day] + eve > 6 * rest


@step
def weeks_also_silent(counts: Floats, first_row: int, start: int, stop: int) -> int:
    """In how many of the two previous weeks one of these weekdays had no cases.

    At the start of the series, the two following weeks are used.
    """
    most = 0
    for day in range(start, stop if stop - start < 7 else start):
        week, silent = -7 if day - 14 >= first_row else 7, 0
        for other in (day + week, day + 2 * week):
            silent += int(other < len(counts) and not counts[other] > 0)
        most = max(most, silent)
    return most


@step
def omits_zeros(counts: Floats, first_row: int, last_row: int) -> bool:
    """Whether a day without cases has no row, rather than a row that says 0."""
    zeros = absent = 0
    for day in range(first_row, last_row + 1):
        zeros += int(counts[day] == 0)
        absent += int(np.isnan(counts[day]))
    return zeros == 0 or absent > zeros
