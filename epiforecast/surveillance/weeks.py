"""What a week is: the days that it covers, and how its value is computed."""

from collections import Counter
from dataclasses import dataclass, replace
from datetime import date, timedelta

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.ndimage import convolve1d

from epiforecast.signals import Unit
from epiforecast.surveillance.arrays import known_mean, last_rows
from epiforecast.surveillance.omitted_zeros import with_omitted_zeros
from epiforecast.surveillance.panel import TOTAL, Floats, Panel, days_with_rows
from epiforecast.surveillance.total import is_nearly_whole, total_as_reported

WEEKDAYS = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")
SATURDAY = WEEKDAYS.index("Saturday")
# A source can change its cadence or its day, so only its newest rows decide.
_RECENT_GAPS = 8
_GAPS_THAT_SHOW_WEEKLY_ROWS = 3
_LEAST_REGULAR_SHARE = 0.75  # a holiday may move a row by a day or two


@dataclass(frozen=True)
class Calendar:
    """Weekly rows keep their own weeks. Daily rows are grouped from Sunday to Saturday."""

    is_weekly: bool = False
    last_weekday: int = SATURDAY  # Monday is 0

    @classmethod
    def of(cls, row_days: NDArray[np.datetime64]) -> "Calendar":
        """From the distinct dates that have a row, oldest first."""
        recent = row_days[-_RECENT_GAPS - 1 :]
        gaps = np.diff(recent).astype(int)
        if (
            len(gaps) >= _GAPS_THAT_SHOW_WEEKLY_ROWS
            and (gaps[-_GAPS_THAT_SHOW_WEEKLY_ROWS:] == 7).all()
        ):
            return cls(True, recent[-1].item().weekday())
        if not (gaps == 7).any() or gaps.min() <= 3:
            return cls()
        [(weekday, rows)] = Counter(day.weekday() for day in recent.tolist()).most_common(1)
        return cls(True, weekday) if rows >= _LEAST_REGULAR_SHARE * len(recent) else cls()

    @property
    def days_in_row(self) -> int:
        return 7 if self.is_weekly else 1

    def ending_on(self, weekday: int) -> "Calendar":
        """This calendar, or plain seven-day periods if its weeks end on another day."""
        return self if weekday == self.last_weekday else Calendar(last_weekday=weekday)

    def with_rows_on_week_ends(self, panel: Panel) -> Panel:
        """A weekly row that a holiday moved by up to three days goes back to its week's end."""
        if not self.is_weekly:
            return panel
        has_row = ~np.isnan(panel.values)
        day, place = np.nonzero(has_row)
        due = day + 3 - (day + self.days_observed(panel.start) + 4) % 7
        rows_nearby = convolve1d(has_row.astype(np.int8), np.ones(7), axis=0, mode="constant")
        moves = (due != day) & (due >= 0) & (due < len(has_row))
        day, place, due = day[moves], place[moves], due[moves]
        # Rows that are closer together than that are daily ones.
        alone = (rows_nearby[day, place] == 1) & (rows_nearby[due, place] == 1)
        day, place, due = day[alone], place[alone], due[alone]
        values = panel.values.copy()
        values[due, place], values[day, place] = values[day, place], np.nan
        return replace(panel, values=values)

    def days_observed(self, day: date) -> int:
        """How many days of its week lie before this day."""
        return (day.weekday() - self.last_weekday - 1) % 7

    def week_end(self, day: date) -> date:
        return day + timedelta(days=6 - self.days_observed(day))


def has_only_weekly_rows(values: Floats) -> bool:
    """Whether every row, however old, is on one weekday, and some are in consecutive weeks."""
    gaps = np.diff(days_with_rows(values))
    return bool((gaps == 7).any() and not (gaps % 7).any())


def week_values(daily: Floats, unit: Unit) -> Floats:
    """(weeks, ...) from whole weeks of days, skipping unknown days. NaN if none is known.

    Counts are summed, a census is that of the last known day, and anything else is averaged.
    """
    days = daily.reshape(len(daily) // 7, 7, *daily.shape[1:])
    known = ~np.isnan(days)
    if unit is Unit.COUNT:
        return np.where(known.any(axis=1), np.nansum(days, axis=1), np.nan)
    if unit is Unit.LEVEL:
        last = 6 - known[:, ::-1].argmax(axis=1, keepdims=True)
        return np.take_along_axis(days, last, axis=1)[:, 0]
    return known_mean(days.swapaxes(0, 1))


def finished_weeks(panel: Panel, calendar: Calendar, weeks: int) -> Floats:
    """(weeks, locations): the weeks before that of the forecast date, the newest last.

    A location's week is finished once it has a value for the week's last day or a later one.
    """
    days = 7 * weeks
    daily = last_rows(panel.values, days + calendar.days_observed(panel.forecast_date))
    has_later_value = np.logical_or.accumulate(~np.isnan(daily[::-1]))[::-1]
    values = week_values(daily[:days], panel.signal.unit)
    return np.where(has_later_value[6:days:7], values, np.nan)


def weekly_table(panel: Panel, calendar: Calendar) -> pd.DataFrame:
    """location, week_end and value of every finished week as reported, with `Total`."""
    unit, weeks = panel.signal.unit, len(panel.values) // 7 + 1
    panel = calendar.with_rows_on_week_ends(panel.without_impossible_values())
    panel = with_omitted_zeros(panel, calendar.days_in_row)
    values, locations = finished_weeks(panel, calendar, weeks), panel.locations
    last_end = calendar.week_end(panel.forecast_date) - timedelta(weeks=1)
    ends = np.datetime64(last_end) - 7 * np.arange(weeks)[::-1]
    if (~np.isnan(panel.values)).any(axis=0).sum() > 1:
        # A location that has stopped within a week still adds what it reported.
        days = last_rows(panel.values, 7 * weeks + calendar.days_observed(panel.forecast_date))
        parts = week_values(days[: 7 * weeks], unit)
        total = total_as_reported(parts, unit, panel.population)
        if unit is not Unit.COUNT:
            total[~is_nearly_whole(parts, unit, panel.population)] = np.nan
        total[ends > panel.row_dates[-1]] = np.nan
        values, locations = np.column_stack([values, total]), (*locations, TOTAL)
    place, week = np.nonzero(~np.isnan(values).T)
    return pd.DataFrame(
        {
            "location": pd.array(locations, dtype="str").take(place),
            "week_end": ends[week].astype("datetime64[s]"),
            "value": values[week, place],
        }
    )
