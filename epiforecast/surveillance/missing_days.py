"""Days without a report: true zeros, days that a later report covers, and days never reported."""

from typing import NamedTuple

import numpy as np

from epiforecast.surveillance.cadence import (
    Mask,
    find_batches,
    find_weekly_rows,
    omits_zeros,
    weeks_also_silent,
)
from epiforecast.surveillance.flags import Kind, Kinds
from epiforecast.surveillance.kernel_options import kernel, step
from epiforecast.surveillance.panel import Floats
from epiforecast.surveillance.series_steps import first_known, last_known, mean_between
from epiforecast.surveillance.working_copy import Indices, WorkingCopy

# Zeros are taken as true below this many cases a day, or if fewer than this total were expected.
QUIET_LEVEL = 3.0
QUIET_TOTAL = 8.0
# They are also taken as true below this level, if it is under this share of the previous week's.
FADING_LEVEL = 8.0
FADING_SHARE = 0.6
# A count under this share of a substantial level is an early part of a later report.
TRICKLE_SHARE = 0.1
SUBSTANTIAL_LEVEL = 20.0
# From this many cases a day, a weekly row of 0 is a week without a report.
SMALLEST_WEEKLY_LEVEL = 5.0
# A report covers the silent days before it if its excess is this share of their expected cases.
CATCH_UP_SHARE = 0.25
LONGEST_REPORT_DAYS = 63


class _Series(NamedTuple):
    given: Floats
    counts: Floats
    kinds: Kinds
    reported_on: Indices
    weekly: Mask
    waiting: Mask
    first_row: int
    omits_zeros: bool


def resolve_silent_days(work: WorkingCopy, source_is_weekly: bool, source_days: int) -> None:
    """Decides what each run of silent days was. The whole source is silent after `source_days`."""
    masks = np.zeros((2, work.counts.shape[1]), bool)
    _resolve_all(work, work.counts.copy(), masks, source_is_weekly, source_days)


@kernel
def _resolve_all(
    work: WorkingCopy, as_given: Floats, masks: Mask, source_is_weekly: bool, source_days: int
) -> None:
    for place in range(len(as_given)):
        given, weekly, waiting = as_given[place], masks[0], masks[1]
        last_row = last_known(given)
        if last_row < 0:
            continue
        find_weekly_rows(given, source_is_weekly, weekly)
        find_batches(given, work.kinds[place], waiting)
        for day in range(len(given)):
            work.counts[place, day] = given[day]  # with late batches moved
        first_row = first_known(given)
        series = _Series(
            given,
            work.counts[place],
            work.kinds[place],
            work.reported_on[place],
            weekly,
            waiting,
            first_row,
            omits_zeros(given, first_row, last_row),
        )
        _resolve_series(series, source_days)


@step
def _resolve_series(series: _Series, source_days: int) -> None:
    given, counts, kinds = series.given, series.counts, series.kinds
    weekly, waiting = series.weekly, series.waiting
    start = series.first_row  # the oldest day not resolved yet
    if weekly[start]:
        start = max(start - 6, 0)
    level = 0.0
    for day in range(start, len(given)):
        due = level * min(day + 1 - start, 5)
        is_trickle = due >= SUBSTANTIAL_LEVEL and given[day] < TRICKLE_SHARE * due
        is_silent = not given[day] > 0 or waiting[day] or (is_trickle and day - start < 7)
        if weekly[day] and given[day] == 0 and level >= SMALLEST_WEEKLY_LEVEL:
            weekly[day] = kinds[day] == Kind.KEPT
        if weekly[day]:
            _resolve_week(series, start, day)
        elif kinds[day] == Kind.KEPT:
            _resolve_unreported(series, start, day, _is_suspect(series, start, day, level))
        elif is_silent:
            continue
        elif day > start:
            _resolve_report(series, start, day, level, waiting[day - 1])
        if kinds[day] == Kind.EXCLUDED:
            _exclude_report(series, start, day)
        start = day + 1
        level = _level_before(counts, start, level)
    if start < len(given):
        is_due = waiting[start] or (start > 0 and weekly[start - 1])
        is_due = is_due or _is_suspect(series, start, len(given), level)
        _resolve_newest(series, start, start if is_due else source_days)


@step
def _level_before(counts: Floats, day: int, otherwise: float) -> float:
    """Cases a day in the last week, limited so that one cluster or backlog cannot dominate."""
    last_week, week_before = (
        mean_between(counts, day - 7, day),
        mean_between(counts, day - 14, day - 7),
    )
    if np.isnan(last_week):
        return otherwise
    return min(last_week, 2 * week_before) if week_before >= 0 else last_week


@step
def _is_suspect(series: _Series, start: int, stop: int, level: float) -> bool:
    """Whether too many cases were expected on these days for the true count to be zero."""
    due = level * (stop - start)
    week_before = mean_between(series.counts, start - 14, start - 7)
    is_fading = level < min(FADING_LEVEL, FADING_SHARE * week_before) and week_before > 0
    if level >= QUIET_LEVEL and due >= QUIET_TOTAL and not is_fading:
        return True
    return (
        level >= QUIET_LEVEL / 2
        and due >= QUIET_TOTAL / 2
        and weeks_also_silent(series.given, series.first_row, start, stop) == 2
    )


@step
def _resolve_report(series: _Series, start: int, day: int, level: float, is_batch: bool) -> None:
    """A report on `day`, after silence since `start`."""
    given, silent_days = series.given, day - start
    if is_batch and silent_days < 10:
        _share_out(series, start, day, Kind.ACCUMULATED)
        return
    if not _is_suspect(series, start, day, level):
        _resolve_unreported(series, start, day, False)
        return
    own = min(level, given[day - 7]) if day >= 7 and given[day - 7] > 0 else level
    excess = given[day] - own
    if day + 1 < len(given) and given[day + 1] > 1.5 * level:
        excess += given[day + 1] - level  # the delayed reports can arrive over two days
    catches_up = excess >= CATCH_UP_SHARE * level * silent_days
    if catches_up or weeks_also_silent(given, series.first_row, start, day) > 0:
        covered = min(silent_days + 1, LONGEST_REPORT_DAYS)
    else:
        covered = max(1, min(int(given[day] / level), 7, silent_days + 1))
    # If few cases follow too, the outbreak was ending and the zeros are true.
    is_missing = min(level, given[day]) * silent_days >= 2 * QUIET_TOTAL
    _resolve_unreported(series, start, day + 1 - covered, is_missing)
    if covered > 1:
        _share_out(series, day + 1 - covered, day, Kind.ACCUMULATED)


@step
def _resolve_week(series: _Series, start: int, day: int) -> None:
    """A weekly row. It also covers a missing week before it if it is about twice the usual."""
    given, first = series.given, max(day - 6, start)
    if day - start == 13 and start > 0:
        before, after = given[start - 1], given[day + 7] if day + 7 < len(given) else np.nan
        if given[day - 7] == 0 and not after > 0:
            after = before  # after a row of 0, the next row is likely to cover both weeks
        if after >= SUBSTANTIAL_LEVEL and given[day] > 1.6 * max(before, after):
            first = start
    _resolve_unreported(series, start, first, True)
    _share_out(series, first, day, Kind.WEEKLY)
    if day < 6:
        # The week began before the first day held here.
        for covered in range(day + 1):
            series.counts[covered] *= (day + 1) / 7


@step
def _share_out(series: _Series, start: int, day: int, kind: Kind) -> None:
    total = 0.0
    for covered in range(start, day + 1):
        if series.given[covered] > 0 and (covered == day or series.kinds[covered] != Kind.EXCLUDED):
            total += series.given[covered]
    for covered in range(start, day + 1):
        series.counts[covered] = total / (day + 1 - start)
        series.reported_on[covered] = day
        _mark(series.kinds, covered, kind)


@step
def _resolve_unreported(series: _Series, start: int, stop: int, is_suspect: bool) -> None:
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


@step
def _resolve_newest(series: _Series, start: int, zeros_until: int) -> None:
    for day in range(start, len(series.given)):
        given = series.given[day]
        if day >= zeros_until or (np.isnan(given) and not series.omits_zeros):
            series.counts[day] = np.nan
            _mark(series.kinds, day, Kind.INCOMPLETE if given > 0 else Kind.SILENT)
        elif np.isnan(given):
            series.counts[day] = 0.0


@step
def _exclude_report(series: _Series, start: int, day: int) -> None:
    for covered in range(start, day + 1):
        if series.reported_on[covered] == day:
            series.counts[covered] = np.nan
            series.kinds[covered] = Kind.EXCLUDED


@step
def _mark(kinds: Kinds, day: int, kind: Kind) -> None:
    if kinds[day] == Kind.NONE:
        kinds[day] = kind
