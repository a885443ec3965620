"""Days without a report: true zeros, days that a later report covers, and days never reported."""

from typing import NamedTuple

import numpy as np
from numba import njit

from epiforecast.surveillance.draft import Draft, Indices, known_mean, last_known
from epiforecast.surveillance.kinds import Kind, Kinds
from epiforecast.surveillance.panel import Floats
from epiforecast.surveillance.rhythm import (
    awaiting_batch,
    is_usual_silence,
    omits_zeros,
    weekly_rows,
)

# Zeros are believed below this many cases a day, or if fewer than this many were due in all.
QUIET_LEVEL = 3.0
QUIET_TOTAL = 8.0
# A count this far below a substantial level is a stray part of a report still to come.
TRICKLE_SHARE = 0.1
SUBSTANTIAL_LEVEL = 20.0
# A report catches up if it holds its own day and this share of each silent one.
CATCH_UP_SHARE = 0.25
LONGEST_REPORT_DAYS = 63
STEEPEST_DAILY_GROWTH = 0.2


class _Series(NamedTuple):
    given: Floats
    counts: Floats
    kinds: Kinds
    reported_on: Indices
    first_row: int
    omits_zeros: bool


@njit(cache=True, nogil=True)
def settle_silences(draft: Draft, source_is_weekly: bool, source_days: int) -> None:
    """Decides what each run of silent days was. No location has a row after `source_days`."""
    for place in range(len(draft.counts)):
        counts = draft.counts[place]
        last_row, first_row = last_known(counts), 0
        if last_row < 0:
            continue
        while np.isnan(counts[first_row]):
            first_row += 1
        series = _Series(
            counts.copy(),
            counts,
            draft.kinds[place],
            draft.reported_on[place],
            first_row,
            omits_zeros(counts, first_row, last_row),
        )
        _settle_series(series, source_is_weekly, source_days)


@njit(cache=True, nogil=True)
def _settle_series(series: _Series, source_is_weekly: bool, source_days: int) -> None:
    given, counts, kinds = series.given, series.counts, series.kinds
    weekly, waiting = weekly_rows(given, source_is_weekly), awaiting_batch(given)
    start = series.first_row  # the oldest day not settled yet
    if weekly[start]:
        start = max(start - 6, 0)
    level = 0.0
    for day in range(start, len(given)):
        is_trickle = level >= SUBSTANTIAL_LEVEL and given[day] < TRICKLE_SHARE * level
        is_silent = not given[day] > 0 or waiting[day] or (is_trickle and day - start < 7)
        if weekly[day]:
            _settle_week(series, start, day)
        elif kinds[day] == Kind.KEPT:
            _settle_unreported(series, start, day, _is_suspect(series, start, day, level))
        elif is_silent:
            continue
        elif day > start:
            _settle_report(series, start, day, level, waiting[day - 1])
        if kinds[day] == Kind.EXCLUDED:
            _exclude_report(series, start, day)
        start = day + 1
        level = _level_before(counts, start, level)
    if start < len(given):
        is_due = waiting[start] or (start > 0 and weekly[start - 1])
        is_due = is_due or _is_suspect(series, start, len(given), level)
        _settle_newest(series, start, start if is_due else source_days)


@njit(cache=True, nogil=True)
def _level_before(counts: Floats, day: int, otherwise: float) -> float:
    """Cases a day in the last week, unless one cluster or dump is most of them."""
    last_week, week_before = known_mean(counts, day - 7, day), known_mean(counts, day - 14, day - 7)
    if np.isnan(last_week):
        return otherwise
    return min(last_week, 2 * week_before) if week_before >= 0 else last_week


@njit(cache=True, nogil=True)
def _is_suspect(series: _Series, start: int, stop: int, level: float) -> bool:
    """Whether too many cases were due in these days for their silence to mean zero."""
    due = level * (stop - start)
    if level >= QUIET_LEVEL and due >= QUIET_TOTAL:
        return True
    return (
        level >= QUIET_LEVEL / 2
        and due >= QUIET_TOTAL / 2
        and is_usual_silence(series.given, series.first_row, start, stop)
    )


@njit(cache=True, nogil=True)
def _settle_report(series: _Series, start: int, day: int, level: float, is_batch: bool) -> None:
    """A report on `day`, after silence since `start`."""
    given, silent_days = series.given, day - start
    if is_batch and silent_days < 9:
        _share_out(series, start, day, Kind.ACCUMULATED)
        return
    if not _is_suspect(series, start, day, level):
        _settle_unreported(series, start, day, False)
        return
    own = min(level, given[day - 7]) if day >= 7 and given[day - 7] > 0 else level
    excess = given[day] - own
    if day + 1 < len(given) and given[day + 1] > 1.5 * level:
        excess += given[day + 1] - level  # a catch-up can take two days
    catches_up = excess >= CATCH_UP_SHARE * level * silent_days
    if catches_up or is_usual_silence(given, series.first_row, start, day):
        covered = min(silent_days + 1, LONGEST_REPORT_DAYS)
    else:
        covered = max(1, min(int(given[day] / level), 7, silent_days + 1))
    _settle_unreported(series, start, day + 1 - covered, True)
    if covered > 1:
        _share_out(series, day + 1 - covered, day, Kind.ACCUMULATED)


@njit(cache=True, nogil=True)
def _settle_week(series: _Series, start: int, day: int) -> None:
    """A weekly row. After a missing week it covers both only if it is twice its neighbours."""
    given, first = series.given, max(day - 6, start)
    if day - start == 13 and start > 0 and day + 7 < len(given):
        beside = max(given[day + 7], given[start - 1])
        if given[day + 7] >= SUBSTANTIAL_LEVEL and given[day] > 1.7 * beside:
            first = start
    _settle_unreported(series, start, first, True)
    _share_out(series, first, day, Kind.WEEKLY)
    if day < 6:
        # The week began before the first day held here.
        for covered in range(day + 1):
            series.counts[covered] *= (day + 1) / 7


@njit(cache=True, nogil=True)
def _share_out(series: _Series, start: int, day: int, kind: Kind) -> None:
    total = 0.0
    for covered in range(start, day + 1):
        if series.given[covered] > 0 and (covered == day or series.kinds[covered] != Kind.EXCLUDED):
            total += series.given[covered]
    for covered in range(start, day + 1):
        series.counts[covered] = total / (day + 1 - start)
        series.reported_on[covered] = day
        _mark(series.kinds, covered, kind)


@njit(cache=True, nogil=True)
def _settle_unreported(series: _Series, start: int, stop: int, is_suspect: bool) -> None:
    """Silent days that no later report covers are zeros, or else unknown."""
    for day in range(start, stop):
        given = series.given[day]
        if given > 0:
            continue
        if is_suspect or (np.isnan(given) and not series.omits_zeros):
            series.counts[day] = np.nan
            _mark(series.kinds, day, Kind.MISSING)
        else:
            series.counts[day] = 0.0


@njit(cache=True, nogil=True)
def _settle_newest(series: _Series, start: int, believed_until: int) -> None:
    for day in range(start, len(series.given)):
        given = series.given[day]
        if day >= believed_until or (np.isnan(given) and not series.omits_zeros):
            series.counts[day] = np.nan
            _mark(series.kinds, day, Kind.INCOMPLETE if given > 0 else Kind.SILENT)
        elif np.isnan(given):
            series.counts[day] = 0.0


@njit(cache=True, nogil=True)
def _exclude_report(series: _Series, start: int, day: int) -> None:
    for covered in range(start, day + 1):
        if series.reported_on[covered] == day:
            series.counts[covered] = np.nan
            series.kinds[covered] = Kind.EXCLUDED


@njit(cache=True, nogil=True)
def _mark(kinds: Kinds, day: int, kind: Kind) -> None:
    if kinds[day] == Kind.NONE:
        kinds[day] = kind


@njit(cache=True, nogil=True)
def tilt_shared_days(draft: Draft) -> None:
    """Gives each shared-out report the local growth rate: a staircase would ripple R_t."""
    for place in range(len(draft.counts)):
        counts, reported_on = draft.counts[place], draft.reported_on[place]
        flat, newest = counts.copy(), last_known(counts)
        start = 0
        while start <= newest:
            stop = reported_on[start] + 1
            if stop - start > 1:
                _tilt(counts[start:stop], _growth_around(flat, start, stop, newest + 1))
            start = stop


@njit(cache=True, nogil=True)
def _growth_around(counts: Floats, start: int, stop: int, end: int) -> float:
    """Daily growth from the week before these days to the week after, or the nearest known."""
    later = min(stop, end - 7)
    earlier = min(start, later) - 7
    if np.isnan(known_mean(counts, later, later + 7)):
        later = stop - 7
    if np.isnan(known_mean(counts, earlier, earlier + 7)):
        earlier = start
    # One case a day on both sides keeps tiny counts from setting a steep slope.
    ratio = (known_mean(counts, later, later + 7) + 1) / (
        known_mean(counts, earlier, earlier + 7) + 1
    )
    if later <= earlier or np.isnan(ratio):
        return 0.0
    steepest = min(STEEPEST_DAILY_GROWTH, 2 / (stop - start))
    return min(max(np.log(ratio) / (later - earlier), -steepest), steepest)


@njit(cache=True, nogil=True)
def _tilt(counts: Floats, daily_growth: float) -> None:
    step, weight, before, after = np.exp(daily_growth), 1.0, 0.0, 0.0
    for day in range(len(counts)):
        if counts[day] > 0:
            before += counts[day]
            counts[day] *= weight
            after += counts[day]
        weight *= step
    if after > 0:
        for day in range(len(counts)):
            counts[day] *= before / after
