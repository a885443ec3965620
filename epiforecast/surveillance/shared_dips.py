"""Holidays, and newest days that look incomplete: dips that most locations share."""

import numpy as np
from numpy.typing import NDArray

from epiforecast.surveillance.arrays import known_median
from epiforecast.surveillance.cadence import Mask
from epiforecast.surveillance.dip_search import LONGEST_REBOUND_DAYS, find_dips
from epiforecast.surveillance.flags import Kind
from epiforecast.surveillance.panel import Floats
from epiforecast.surveillance.series_steps import last_known
from epiforecast.surveillance.total import total_of
from epiforecast.surveillance.weekdays import without_weekday_pattern
from epiforecast.surveillance.working_copy import WorkingCopy

SHARED_FALL = 1.2  # while counts grow fast, a dip may be no fall against the week before
UNSURE_CASES = 10.0  # with fewer expected cases, a location is assumed to dip as Total does
# The newest weekly row is incomplete if it is this far below both the last week and its trend.
# The first limit is a log ratio. The second is a multiple of the median deviation from the trend.
WEEK_DEPTH, WEEK_SURPRISES = 0.5, 5.0
SURPRISE_WEEKS, FEWEST_WEEKS = 26, 4
_UNTOUCHED = (Kind.KEPT, Kind.EXCLUDED)


def repair_shared_dips(
    work: WorkingCopy, dropped: Floats, is_holiday: Mask, may_taper: bool
) -> None:
    """A dip that has ended is filled from the week before. One that has not is unknown.

    `dropped` holds the newest counts that were left out as incomplete. They may end a taper.
    """
    counts = np.where(np.isnan(dropped), work.counts, dropped)
    overall = total_of(counts.T)
    overall = overall[: last_known(overall) + 1]
    logs = np.log1p(without_weekday_pattern(WorkingCopy.of(overall[:, None]))[0])
    expected, open_from = find_dips(logs, is_holiday, may_taper)
    changed = np.flatnonzero(np.abs(expected - logs) > 1e-9)
    for days in np.split(changed, np.flatnonzero(np.diff(changed) > LONGEST_REBOUND_DAYS) + 1):
        dipped = _dipped(counts, days[expected[days] > logs[days]], overall)
        for day in days:
            growth = np.expm1(expected[day]) / np.maximum(np.expm1(expected[day - 7]), 1)
            filled = growth * work.counts[:, day - 7]
            chosen = dipped & _is_changeable(work, day) & ~np.isnan(filled)
            work.counts[chosen, day], work.kinds[chosen, day] = filled[chosen], Kind.HOLIDAY
    if len(days := np.arange(open_from, len(logs))):
        kind = Kind.TAPER if may_taper and not is_holiday[days].any() else Kind.HOLIDAY
        _make_unknown(work, _dipped(counts, days, overall), open_from, kind)


def drop_short_week(work: WorkingCopy) -> None:
    """Drops a very low newest weekly row. Used until the editions show how rows are revised."""
    overall = total_of(work.counts.T)
    end = last_known(overall) + 1
    weeks = np.log1p(overall[end % 7 : end].reshape(-1, 7).sum(axis=1))[-SURPRISE_WEEKS:]
    if len(weeks) < FEWEST_WEEKS + 2:
        return
    surprise = weeks[2:] - weeks[1:-1] - np.minimum(weeks[1:-1] - weeks[:-2], 0)
    usual = np.fmax(known_median(np.abs(surprise[:-1])), np.exp(-weeks[-2] / 2))
    if -surprise[-1] > max(WEEK_DEPTH, WEEK_SURPRISES * usual):
        _make_unknown(
            work, _dipped(work.counts, np.arange(end - 7, end), overall), end - 7, Kind.TAPER
        )


def _dipped(counts: Floats, days: NDArray[np.int_], overall: Floats) -> Mask:
    """The locations that share the overall fall from the week before; none, unless most do."""
    then = days - 7 * (1 + (len(days) - 1) // 7)
    now, before = counts[:, days], counts[:, then]
    is_known = ~np.isnan(now + before)
    now, before = (np.where(is_known, part, 0).sum(axis=1) for part in (now, before))
    fall = (np.nansum(overall[days]) + 1) / (np.nansum(overall[then]) + 1)
    own_fall = (now + fall * UNSURE_CASES) / (before + UNSURE_CASES)
    dipped = (own_fall < max(np.sqrt(fall), SHARED_FALL * fall)) & (before > 0)
    weight = np.minimum(before, UNSURE_CASES)
    return dipped & (weight[dipped].sum() > weight.sum() / 2)


def _is_changeable(work: WorkingCopy, day: int) -> Mask:
    return ~np.isin(work.kinds[:, day], _UNTOUCHED) & ~np.isnan(work.counts[:, day])


def _make_unknown(work: WorkingCopy, places: Mask, first: int, kind: Kind) -> None:
    for day in range(first, work.counts.shape[1]):
        chosen = places & _is_changeable(work, day)
        work.counts[chosen, day], work.kinds[chosen, day] = np.nan, kind
