"""The table of locations: the state of each, and its last twelve weeks."""

from dataclasses import dataclass
from datetime import date, timedelta
from typing import NamedTuple

import numpy as np
import pandas as pd

from epiforecast.inference.rt import RT_STATUSES
from epiforecast.report.earlier_seasons import Level, read_levels
from epiforecast.report.queries import records, unrepaired_rows
from epiforecast.report.wording import Wording
from epiforecast.signals import Signal, Unit
from epiforecast.store.published import Published
from epiforecast.surveillance import TOTAL
from epiforecast.surveillance.weeks import week_values

RECENT_WEEKS = 12
# A percentage of fewer cases than this is mostly chance.
_LEAST_CASES_FOR_CHANGE = 20


class Week(NamedTuple):
    end: date
    value: float
    is_whole: bool  # False for a count with unknown days


@dataclass(frozen=True)
class Location:
    """The fields between `weeks` and `level` are the columns of the view `target_summary`."""

    name: str
    signal: Signal
    weeks: list[Week]  # Oldest first, counted back from the newest day that is known.
    last_week: float | None
    last_week_per_100k: float | None = None
    rt_date: date | None = None
    rt: float | None = None
    rt_lower: float | None = None
    rt_upper: float | None = None
    trend: str = "not estimated"
    rt_status: str = "no_recent_data"
    next_week_end: date | None = None
    next_week: float | None = None
    next_week_lower: float | None = None
    next_week_upper: float | None = None
    surge_probability: float | None = None
    alert: bool = False
    status: str = "ok"
    reason: str | None = None
    level: Level | None = None

    @property
    def weekly_change(self) -> float | None:
        """The newest seven days against the seven before, if all fourteen are known."""
        if len(self.weeks) < 2:
            return None
        before, last = self.weeks[-2:]
        comparable = before.is_whole and last.is_whole and (last.end - before.end).days == 7
        is_mostly_chance = self.signal.unit.adds_up and before.value < _LEAST_CASES_FOR_CHANGE
        if not comparable or is_mostly_chance or before.value <= 0:
            return None
        return last.value / before.value - 1


def rt_reasons(words: Wording) -> dict[str, str]:
    """Why R_t is not estimated, by the `rt_status` of `target_summary`."""
    return {status: words.stored(text) for status, text in RT_STATUSES.items()} | {
        "no_recent_data": words.say("rt_status.no_recent_data"),
        "no_count": words.say("rt_status.no_count"),
    }


def read_locations(
    published: Published, signal: Signal, forecast_date: date | None
) -> list[Location]:
    """Total comes first, then the rest by last week's value."""
    if forecast_date:
        locations = _forecast_locations(published, signal, forecast_date)
    else:
        locations = _reported_locations(published, signal)
    return sorted(locations, key=lambda one: (one.name != TOTAL, -(one.last_week or 0), one.name))


def _forecast_locations(
    published: Published, signal: Signal, forecast_date: date
) -> list[Location]:
    weeks = _newest_weeks(published, signal, is_repaired=True)
    query = """SELECT * EXCLUDE (forecast_date, signal, target_position, location, rt_signal),
            location AS name
        FROM target_summary WHERE forecast_date = ? AND signal = ?"""
    levels = read_levels(published, signal, forecast_date)
    return [
        Location(
            signal=signal, weeks=weeks.get(row.name, []), level=levels.get(row.name), **vars(row)
        )
        for row in records(published, query, forecast_date, signal.name)
    ]


def _reported_locations(published: Published, signal: Signal) -> list[Location]:
    weeks = _newest_weeks(published, signal, is_repaired=False)
    return [Location(name, signal, its, its[-1].value) for name, its in weeks.items()]


def _newest_weeks(published: Published, signal: Signal, is_repaired: bool) -> dict[str, list[Week]]:
    days = 7 * RECENT_WEEKS
    value, source = (
        ("used", "latest_observations") if is_repaired else ("reported", unrepaired_rows(signal))
    )
    rows = published.frame(
        f"""SELECT location, {value} AS value, max(date) OVER (PARTITION BY location) AS last_day,
            last_day - date AS age
        FROM {source} WHERE signal = ? AND {value} IS NOT NULL QUALIFY age < ?""",
        *(signal.name, days),
    )
    column, names = pd.factorize(rows["location"])
    daily = np.full((days, len(names)), np.nan)
    daily[days - 1 - rows["age"].to_numpy(), column] = rows["value"]
    values = week_values(daily, signal.unit)
    is_whole = np.ones(values.shape, bool)
    if signal.unit is Unit.COUNT:
        known_days = week_values(np.isfinite(daily).astype(float), Unit.COUNT)
        is_whole = known_days == 7
        if is_repaired:  # As reported, one row may be the whole week.
            values = values * 7 / np.maximum(known_days, 1)
    last_days = rows.groupby(column)["last_day"].first().dt.date
    return {
        name: [
            Week(
                last_day - timedelta(weeks=RECENT_WEEKS - 1 - week),
                float(value),
                is_whole[week, place],
            )
            for week, value in enumerate(values[:, place])
            if not np.isnan(value)
        ]
        for place, (name, last_day) in enumerate(zip(names, last_days, strict=True))
    }
