"""Warnings about the newest data, one sentence for each kind of trouble."""

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from epiforecast.surveillance.freshness import overdue
from epiforecast.surveillance.kinds import Kind, Kinds
from epiforecast.surveillance.panel import TOTAL, Floats

MOST_NAMES = 5
RECENT_DAYS = 14

_RECENT_TROUBLE = {
    Kind.RESET: "The cumulative total lost most of its value in {}. The fall was ignored; check "
    "the source.",
    Kind.BACKLOG: "A report far above its neighbours was treated as a backlog in {}. If it is a "
    "real surge, list the day under repairs.keep in the settings.",
    Kind.NEGATIVE: "The total was revised down in {}. Earlier days absorbed the correction.",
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
            f"{_listed(names[stale], newest[stale])}. The days since are treated as unknown, "
            "not as zero. Check the source."
        )
    late = is_part & (statuses == "ok") & overdue(reported, kinds)
    if late.any():
        yield (
            f"Reports are overdue for {_listed(names[late], newest[late])}. "
            "The source may be going stale; estimates rest on the days up to then."
        )
    for kind, sentence in _RECENT_TROUBLE.items():
        recent = kinds[::-1][:RECENT_DAYS] == kind
        if (found := recent.any(axis=0)).any():
            days = dates[-1] - np.argmax(recent, axis=0)
            yield sentence.format(_listed(names[found], days[found], "on"))
    if (empty := is_part & (statuses == "no_data")).any():
        yield f"There is no usable day of data for {_listed(names[empty])}."


def _listed(
    names: NDArray[np.object_], days: NDArray[np.datetime64] | None = None, word: str = "since"
) -> str:
    shown, ending = list(names[:MOST_NAMES]), ""
    if days is not None and (days == days[0]).all():
        ending = f" {word} {days[0]}"
    elif days is not None:
        shown = [f"{name} ({word} {day})" for name, day in zip(shown, days, strict=False)]
    if len(names) > MOST_NAMES:
        shown.append(f"{len(names) - MOST_NAMES:,} more")
    return " and ".join(filter(None, (", ".join(shown[:-1]), shown[-1]))) + ending
