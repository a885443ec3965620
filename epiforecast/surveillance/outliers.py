"""Unusually high or low reports: opening balances, backlogs, and incomplete newest days."""

import numpy as np

from epiforecast.surveillance.flags import Kind, Kinds
from epiforecast.surveillance.kernel_options import kernel, step
from epiforecast.surveillance.panel import Floats
from epiforecast.surveillance.series_steps import last_known, max_between, mean_between
from epiforecast.surveillance.working_copy import Indices, WorkingCopy

SMALLEST_EXCESS = 30.0
OPENING_RATIO = 4.0
# A backlog is at least this many times the nearby days. The newest report could be the start of a
# surge, so it needs a higher ratio until later days are known.
BACKLOG_RATIO = 2.5
UNCONFIRMED_RATIO = 4.0
SMALLEST_UNCONFIRMED_LEVEL = 10.0
# Its week must be high too. Otherwise it is an ordinary week that was reported unevenly.
BACKLOG_WEEK_RATIO = 1.4
# Real clusters multiply small counts, by up to about this many Poisson standard deviations.
CLUSTER_SPREAD = 20.0
# A newest day is incomplete below this share of the same weekday in both earlier weeks.
INCOMPLETE_SHARE = 0.3
MOST_INCOMPLETE_DAYS = 3


def drop_opening_balances(work: WorkingCopy) -> None:
    """If a cumulative total starts mid-epidemic, its first row includes all earlier events."""
    places, days = work.counts.shape
    if not days:
        return
    place, first = np.arange(places), np.isnan(work.counts).argmin(axis=1)
    later = first[:, None] + np.arange(1, 15)
    following = np.where(later < days, work.counts[place[:, None], later % days], 0)
    highest = np.fmax.reduce(following, axis=1, initial=0)
    is_balance = (
        (work.kinds[place, first] == Kind.NONE.value)
        & (highest > 0)
        & (work.counts[place, first] > OPENING_RATIO * highest + SMALLEST_EXCESS)
    )
    cells = place[is_balance], first[is_balance]
    work.counts[cells], work.kinds[cells] = np.nan, Kind.OPENING_BALANCE


@kernel
def trim_backlogs(work: WorkingCopy) -> None:
    """Lowers a single spike to the usual level. Weekly rows always keep their sums."""
    for place in range(len(work.counts)):
        counts, kinds = work.counts[place], work.kinds[place]
        reported_on, start = work.reported_on[place], 0
        while start < len(counts):
            stop = reported_on[start] + 1
            if (
                kinds[stop - 1] != Kind.KEPT
                and kinds[start] != Kind.WEEKLY
                and _is_spike(counts, start, stop)
                and _is_isolated(counts, reported_on, start, stop)
            ):
                _trim(counts, kinds, start, stop)
            start = stop


@step
def _is_spike(counts: Floats, start: int, stop: int) -> bool:
    """Whether the report for these days is far above what came before."""
    daily, days = counts[stop - 1], stop - start
    if start < 3 or not daily > 0 or daily < BACKLOG_RATIO * counts[start - 1]:
        return False
    level = mean_between(counts, start - 7, start)
    if not level >= 1:
        return False  # a rise from almost no cases is an outbreak, not a backlog
    if daily < 3 * level + CLUSTER_SPREAD * np.sqrt(level / days):
        return False
    week = mean_between(counts, stop - 7, stop)
    is_ordinary_week = week < BACKLOG_WEEK_RATIO * _usual_level(counts, min(start, stop - 7))
    return (daily - level) * days >= 2 * SMALLEST_EXCESS and not is_ordinary_week


@step
def _is_isolated(counts: Floats, reported_on: Indices, start: int, stop: int) -> bool:
    """Whether the report is far above recent days and reports, and above the days after it."""
    daily, highest = counts[stop - 1], max_between(counts, start - 7, start)
    if stop >= 15 and counts[stop - 15] > highest:
        highest = counts[stop - 15]  # last week may have been a holiday
    times_largest = daily * (stop - start) / _largest_report(counts, reported_on, start)
    level, after = mean_between(counts, start - 7, start), _level_after(counts, stop)
    if after > 0:
        # If cases stay high afterwards, a surge is starting. Its first days may be uneven.
        margin = 2.0 if after > 2 * level else 1.2
        return times_largest > 2 and daily > BACKLOG_RATIO * max(highest, margin * after)
    if level < SMALLEST_UNCONFIRMED_LEVEL * min(stop - start, 3):
        return False
    if mean_between(counts, start - 3, start) < level / 2:
        return False  # it may hold the delayed reports of those low days
    growth = (level + 1) / (mean_between(counts, start - 14, start - 7) + 1)
    least_ratio = UNCONFIRMED_RATIO * (growth if growth > 1 else 1.0)
    return times_largest > UNCONFIRMED_RATIO and daily > least_ratio * highest


@step
def _largest_report(counts: Floats, reported_on: Indices, stop: int) -> float:
    """The largest report in the two weeks before `stop`."""
    largest = total = 0.0
    for day in range(max(stop - 14, 0), stop):
        if counts[day] > 0:
            total += counts[day]
        if reported_on[day] == day:
            largest, total = max(largest, total), 0.0
    return largest


@step
def _usual_level(counts: Floats, day: int) -> float:
    """The higher of the two weeks before this day, because one may have been incomplete."""
    last_week, week_before = (
        mean_between(counts, day - 7, day),
        mean_between(counts, day - 14, day - 7),
    )
    return week_before if week_before > last_week else last_week


@step
def _level_after(counts: Floats, stop: int) -> float:
    """The next week's level, without a high first day, which may belong to the same backlog."""
    if stop + 3 >= len(counts) or np.isnan(counts[stop + 3]):
        return max_between(counts, stop, stop + 7)
    week, rest = mean_between(counts, stop, stop + 7), mean_between(counts, stop + 1, stop + 8)
    return min(week, rest)


@step
def _trim(counts: Floats, kinds: Kinds, start: int, stop: int) -> None:
    usual, after = mean_between(counts, start - 7, start), _level_after(counts, stop)
    if after > usual:
        usual = (usual + after) / 2
    excess = (counts[stop - 1] - usual) * (stop - start)
    for day in range(start, stop):
        if counts[day] >= 0:
            counts[day] = usual
            kinds[day] = Kind.BACKLOG
    # If its week is now unusually low, a part of the backlog belongs to that week.
    earlier = mean_between(counts, stop - 14, stop - 7)
    shortfall = earlier - mean_between(counts, stop - 7, stop)
    if stop - start < 7 and shortfall > earlier / 4:
        for day in range(max(stop - 7, 0), stop):
            if counts[day] >= 0 and kinds[day] != Kind.KEPT:
                counts[day] += min(shortfall, excess / 7)
                kinds[day] = Kind.BACKLOG if day >= start else Kind.ACCUMULATED


@kernel
def drop_incomplete_days(work: WorkingCopy) -> None:
    """Makes the newest days unknown if they are far below the usual count of their weekday."""
    for place in range(len(work.counts)):
        counts, kinds = work.counts[place], work.kinds[place]
        newest = day = last_known(counts)
        while day >= 14 and kinds[day] != Kind.KEPT and kinds[day - 1] != Kind.WEEKLY:
            due = np.minimum(counts[day - 7], counts[day - 14])
            trend = mean_between(counts, day - 7, day) / mean_between(counts, day - 14, day - 7)
            if trend < 1:
                due *= trend
            if not (due >= SMALLEST_EXCESS and counts[day] < INCOMPLETE_SHARE * due):
                break
            day -= 1
        # A fall that lasts longer is real.
        if newest - day <= MOST_INCOMPLETE_DAYS:
            for short in range(day + 1, newest + 1):
                counts[short] = np.nan
                kinds[short] = Kind.INCOMPLETE
