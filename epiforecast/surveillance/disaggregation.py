"""Divides a report among the days that it covers, following the local trend."""

import numpy as np

from epiforecast.signals import Unit
from epiforecast.surveillance.flags import Kind
from epiforecast.surveillance.kernel_options import kernel, step
from epiforecast.surveillance.panel import Floats
from epiforecast.surveillance.series_steps import last_known, mean_between
from epiforecast.surveillance.working_copy import WorkingCopy

STEEPEST_DAILY_GROWTH = 0.2


def tilt_shared_days(work: WorkingCopy) -> None:
    """Applies the local growth rate within each report. Flat steps would make R_t oscillate."""
    _tilt_all(work, work.counts.copy())


def spread_weekly_measurements(work: WorkingCopy, unit: Unit) -> None:
    """Fills the six days before each weekly row, so that the week's value equals the row."""
    rows = work.counts.copy()
    has_row = ~np.isnan(rows)
    place, day = np.nonzero(has_row)
    for back in range(1, 7):
        # A row covers the days since the previous row. Near a holiday that may be fewer than 7.
        is_free = (day >= back) & ~has_row[place, day - back]
        place, day = place[is_free], day[is_free]
        work.counts[place, day - back] = rows[place, day]
        work.reported_on[place, day - back] = day
    work.kinds[~np.isnan(work.counts) & (work.kinds == Kind.NONE.value)] = Kind.WEEKLY

    tilted, factor = work.enlarged()
    tilt_shared_days(tilted)
    shaped = tilted.counts / factor
    if unit is Unit.LEVEL:
        row, end = (np.take_along_axis(days, work.reported_on, axis=1) for days in (rows, shaped))
        shaped = np.where(end > 0, row * (shaped / np.where(end > 0, end, 1)), shaped)
    work.counts[:] = np.minimum(shaped, unit.highest)


@kernel
def _tilt_all(work: WorkingCopy, as_flat: Floats) -> None:
    for place in range(len(work.counts)):
        counts, reported_on = work.counts[place], work.reported_on[place]
        flat, newest = as_flat[place], last_known(counts)
        start = 0
        while start <= newest:
            stop = reported_on[start] + 1
            if stop - start > 1:
                _tilt(counts[start:stop], _growth_around(flat, start, stop, newest + 1))
            start = stop


@step
def _growth_around(counts: Floats, start: int, stop: int, end: int) -> float:
    """Daily growth from the week before these days to the week after, or the nearest known."""
    later = min(stop, end - 7)
    earlier = min(start, later) - 7
    if np.isnan(mean_between(counts, later, later + 7)):
        later = stop - 7
    if np.isnan(mean_between(counts, earlier, earlier + 7)):
        earlier = start
    # Adding one case a day to both weeks prevents a steep slope from very small counts.
    ratio = (mean_between(counts, later, later + 7) + 1) / (
        mean_between(counts, earlier, earlier + 7) + 1
    )
    if later <= earlier or np.isnan(ratio):
        return 0.0
    steepest = min(STEEPEST_DAILY_GROWTH, 2 / (stop - start))
    return min(max(np.log(ratio) / (later - earlier), -steepest), steepest)


@step
def _tilt(counts: Floats, daily_growth: float) -> None:
    factor, weight, before, after = np.exp(daily_growth), 1.0, 0.0, 0.0
    for day in range(len(counts)):
        if counts[day] > 0:
            before += counts[day]
            counts[day] *= weight
            after += counts[day]
        weight *= factor
    if after > 0:
        for day in range(len(counts)):
            counts[day] *= before / after
