"""Finds new days that are too high for an outbreak, for example after an error of units.

Such an error is one lasting step in all locations. An outbreak is gradual, and a backlog is local.
"""

from typing import NamedTuple

import numpy as np

from epiforecast.signals import Unit
from epiforecast.surveillance.panel import Floats

FEW_EVENTS = 30  # a week's change of this size is never suspect

_LEAST_RISE = 5.0  # beyond the growth of the week before
_LEAST_RISE_OF_A_RATE = 8.0  # higher, because a rate may be based on very few events
_LONGEST_GAP_DAYS = 21
_DAYS_OF_NO_BACKLOG = 3


class Rise(NamedTuple):
    first_day: int
    factor: float


def sizes(values: Floats) -> Floats:
    return np.nansum(np.abs(values), axis=0)


def find_sudden_rise(values: Floats, known_days: int, unit: Unit) -> Rise | None:
    """`values` are (days, locations). The days from `known_days` on are new."""
    new_days = known_days + np.flatnonzero(np.isfinite(values[known_days:]).any(axis=1))
    if not len(new_days):
        return None
    first, last_week = int(new_days[0]), max(len(values) - 7, known_days)
    just_before = known_days - _DAYS_OF_NO_BACKLOG + 1  # one series may have two high days stored
    starts = [(known_days, first), (last_week, last_week), (just_before, just_before)]
    for known, start in dict.fromkeys(starts):
        is_comparable = known >= 14 and start - known <= _LONGEST_GAP_DAYS
        if is_comparable and (factor := _factor(values, known, start, unit)):
            return Rise(start, factor)
    return None


def _factor(values: Floats, known: int, start: int, unit: Unit) -> float | None:
    """The rise in the week from `start`, if it is suspect given the two weeks before `known`."""
    days = start + np.flatnonzero(np.isfinite(values[start : start + 7]).any(axis=1))
    weeks = (values[known - 14 : known - 7], values[known - 7 : known], values[days])
    places = np.logical_and.reduce([np.isfinite(week).any(axis=0) for week in weeks])
    same_weekdays = values[known - 7 + (days - known) % 7][:, places]
    week_before, last_week, now = (sizes(week[:, places]) for week in weeks)
    week_ago, few = sizes(same_weekdays), FEW_EVENTS * unit.adds_up
    if last_week.sum() <= 3 * few or not week_ago.sum():
        return None
    growth = max(last_week.sum() / max(week_before.sum(), 1e-12), 1) ** (1 + (start - known) // 7)
    expected = growth * np.maximum(week_ago, last_week * len(days) / 7)
    # After a holiday, the delayed reports arrive together.
    expected += np.maximum(week_before - last_week, 0) / _LEAST_RISE
    rises = (now > _LEAST_RISE / 2 * expected)[expected > few / 6]
    high_days = sizes(values[days][:, places].T) > _LEAST_RISE / 2 * sizes(same_weekdays.T)
    is_weekly = np.count_nonzero(sizes(weeks[1].T)) == 1
    lasts = is_weekly or high_days.sum() >= _DAYS_OF_NO_BACKLOG
    is_general = rises.mean() >= 0.75 if len(rises) >= 3 else lasts
    least = _LEAST_RISE if unit.adds_up else _LEAST_RISE_OF_A_RATE
    is_large = now.sum() > least * expected.sum() + few
    return now.sum() / week_ago.sum() if is_general and is_large else None
