"""Warnings about the newest data, one for each kind of problem."""

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from epiforecast.phrases import listed
from epiforecast.surveillance.flags import Kind, Kinds
from epiforecast.surveillance.panel import TOTAL, Floats
from epiforecast.surveillance.staleness import overdue
from epiforecast.surveillance.total import CARRY_DAYS, days_of_joining

RECENT_DAYS = 14

_RECENT_PROBLEMS = {
    Kind.RESET: "The cumulative total fell by more than half in {}. The fall was ignored. Check "
    "the source.",
    Kind.BACKLOG: "A count was far above those of the nearby days in {}. The excess was treated as "
    "a backlog of late reports, and was left out. If the rise is real, list that date under "
    "repairs.keep in the settings.",
    Kind.NEGATIVE: "The cumulative total was revised down in {}. The difference was subtracted "
    "from other days.",
    Kind.IMPOSSIBLE: "A value below zero, or a percentage above 100, was left out in {}. Check the "
    "source and the unit of the signal.",
}


def data_warnings(
    locations: Sequence[str],
    status: Sequence[str],
    dates: NDArray[np.datetime64],
    reported: Floats,
    cases: Floats,
    kinds: Kinds,
) -> Iterator[str]:
    if not len(dates):
        return
    names, statuses = np.array(locations, object), np.array(status)
    is_part = (names != TOTAL) | (len(names) == 1)
    unknown_days = np.argmax(~np.isnan(cases[::-1]), axis=0)
    newest = dates[-1] - unknown_days

    stale = is_part & (statuses == "stale")
    if stale.any():
        yield (
            "STALE DATA: there has been no usable report for "
            f"{_with_dates(names[stale], newest[stale])}. The later days are treated as unknown, "
            "not as zero. Check the source."
        )
    late = is_part & (statuses == "ok") & overdue(reported, kinds)
    if late.any():
        yield (
            f"Reports are overdue for {_with_dates(names[late], newest[late])}. "
            "The estimates use only the data up to then. Check whether the source has stopped."
        )
    if (short := is_part & (statuses == "ok") & ends_short(cases, kinds)).any():
        yield (
            f"Counts are unusually low in {_with_dates(names[short], newest[short], 'after')}. The "
            "cause may be incomplete reports or a holiday, so these days are left out and are not "
            "treated as a decline. If the decline is real, list these dates under repairs.keep in "
            "the settings."
        )
    if (is_holiday := kinds[-RECENT_DAYS:] == Kind.HOLIDAY).any():
        first, last = dates[-RECENT_DAYS:][is_holiday.any(axis=1)][[0, -1]]
        period = f"on {first}" if first == last else f"from {first} to {last}"
        yield (
            f"Counts were unusually low {period} in {listed(names[is_holiday.any(axis=0)])}. The "
            "cause may be a holiday, so these days are not treated as a decline. If the decline is "
            "real, list these dates under repairs.keep in the settings."
        )
    for kind, sentence in _RECENT_PROBLEMS.items():
        recent = kinds[::-1][:RECENT_DAYS] == kind
        if (found := recent.any(axis=0)).any():
            days = dates[-1] - np.argmax(recent, axis=0)
            yield sentence.format(_with_dates(names[found], days[found], "on"))
    if (empty := is_part & (statuses == "no_data")).any():
        yield f"There is no usable day of data for {listed(names[empty].tolist())}."


def ends_short(cases: Floats, kinds: Kinds) -> NDArray[np.bool_]:
    """Which locations' newest days were left out as too low, except after a batch or a nowcast."""
    if not len(kinds):
        return np.zeros(kinds.shape[1], bool)
    newest = len(kinds) - 1 - np.argmax(~np.isnan(cases[::-1]), axis=0)
    known, following = np.take_along_axis(
        kinds, np.minimum([newest, newest + 1], len(kinds) - 1), 0
    )
    is_routine = np.isin(known, (Kind.ACCUMULATED, Kind.WEEKLY, Kind.NOWCAST))
    return (following == Kind.TAPER) | ((following == Kind.INCOMPLETE) & ~is_routine)


def joining_warnings(
    locations: Sequence[str], dates: NDArray[np.datetime64], parts: Floats
) -> Iterator[str]:
    joined_on = days_of_joining(parts)
    recent = np.flatnonzero(joined_on > max(len(dates) - CARRY_DAYS, 0))
    if len(recent):
        names = np.array(locations, object)[recent]
        yield (
            f"Reporting began or resumed in {_with_dates(names, dates[joined_on[recent]], 'on')}. "
            "The resulting rise in Total is not treated as growth of the epidemic."
        )


def _with_dates(
    names: NDArray[np.object_], days: NDArray[np.datetime64], word: str = "since"
) -> str:
    if (days == days[0]).all():
        return f"{listed(names.tolist())} {word} {days[0]}"
    return listed([f"{name} ({word} {day})" for name, day in zip(names, days, strict=True)])
