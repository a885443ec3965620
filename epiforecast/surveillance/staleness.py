"""Whether each location is still reporting."""

import numpy as np
from numpy.typing import NDArray

from epiforecast.surveillance.flags import Kind
from epiforecast.surveillance.panel import Floats
from epiforecast.surveillance.working_copy import WorkingCopy

# These count the days without a report on weekdays on which the location usually reports.
OVERDUE_MISSED_DAYS = 3  # until it is overdue
FROZEN_MISSED_DAYS = 2  # until it is stale, after a large fall in its cumulative total
# A location with no fixed reporting day is overdue after this many days.
OVERDUE_SILENT_DAYS = 11


def location_statuses(
    work: WorkingCopy, reported: Floats, stale_after_days: int
) -> tuple[str, ...]:
    """Each location's status. Also marks the silent days of stale locations as stale."""
    known = ~np.isnan(work.counts)
    has_reported = known | np.isin(work.kinds, (Kind.DROPPED, Kind.TAPER, Kind.HOLIDAY))
    stale = has_reported[:, -stale_after_days - 1 :].sum(axis=1) == 0
    recent = reported[-stale_after_days - 1 :]
    for place in np.flatnonzero((recent < 0).any(axis=0)):
        stale[place] |= _fell_and_froze(reported[:, place], work.counts[place])
    work.kinds[stale[:, None] & (work.kinds == Kind.SILENT.value)] = Kind.STALE.value
    status = np.full(len(known), "ok", object)
    status[~(work.counts > 0).any(axis=1)] = "no_cases"
    status[stale] = "stale"
    status[~known.any(axis=1)] = "no_data"
    return tuple(status)


def overdue(reported: Floats, kinds: NDArray[np.int8]) -> NDArray[np.bool_]:
    """The locations that have been silent for longer than usual."""
    silent_days = (kinds == Kind.SILENT.value).sum(axis=0)
    late = silent_days >= OVERDUE_SILENT_DAYS
    for place in np.flatnonzero(silent_days >= OVERDUE_MISSED_DAYS):
        late[place] |= _missed_days(reported[:, place]) >= OVERDUE_MISSED_DAYS
    return late


def _fell_and_froze(reported: Floats, counts: Floats) -> bool:
    """Whether the last change subtracted more than a day's cases, and reports then stopped."""
    last_change = np.flatnonzero(np.nan_to_num(reported))[-1]
    usual = np.nansum(counts[max(last_change - 7, 0) : last_change]) / 7
    return bool(
        np.isnan(counts[-1])
        and reported[last_change] < -usual
        and _missed_days(reported) >= FROZEN_MISSED_DAYS
    )


def _missed_days(reported: Floats) -> int:
    """Days since the last change whose weekday had cases in both of the two weeks before."""
    changes = np.flatnonzero(np.nan_to_num(reported))
    first_silent = changes[-1] + 1 if len(changes) else 0
    if first_silent < 14:
        return 0
    weeks = reported[first_silent - 14 : first_silent].reshape(2, 7)
    is_due = (weeks > 0).all(axis=0)
    return int(np.resize(is_due, len(reported) - first_silent).sum())
