"""Decides whether rows are daily or weekly, and dates each weekly row by its last day."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from epiforecast.errors import InputError
from epiforecast.ingest.cases.dated_table import DateColumn, as_date
from epiforecast.ingest.cases.notes import Notes
from epiforecast.ingest.cases.report_arithmetic import in_order
from epiforecast.ingest.text.vocabulary import meaning
from epiforecast.phrases import counted, listed, quoted
from epiforecast.settings.reading import WeekCalendar

MONTHLY = "A forecast needs daily or weekly counts, and cannot use monthly ones."

_SUNDAY, _MONDAY = 3, 4  # 1970-01-01 was a Thursday
_FIRST_DAYS = {WeekCalendar.ISO: _MONDAY, WeekCalendar.MMWR: _SUNDAY}
_FEWEST_WEEKS_BESIDE_A_STRAY = 7


def step_days(days: NDArray[np.integer], origin: str, may_skip_days: bool) -> int:
    """7 if the rows are on one weekday, except a few moved or mistyped dates. Otherwise 1."""
    distinct = np.unique(days)
    gaps = np.diff(distinct)
    if len(gaps) > 1 and gaps.min() >= 28 and not may_skip_days:
        raise InputError(f"{origin}: its dates are a month or more apart. {MONTHLY}")
    if may_skip_days and len(gaps) > 2 and not (gaps % 7).any():
        return 7
    if not may_skip_days and len(gaps) and gaps.min() > 3 and np.mean(gaps % 7 == 0) > 0.8:
        return 7
    is_stray = distinct % 7 != _usual_weekday(distinct)
    # Several in a row are a change to daily reports, or to another weekday.
    are_apart = not (is_stray[1:] & is_stray[:-1]).any()
    are_few = (~is_stray).sum() >= _FEWEST_WEEKS_BESIDE_A_STRAY * max(is_stray.sum(), 1)
    return 7 if are_few and are_apart else 1


def refuse_fortnights(days: NDArray[np.integer], origin: str) -> None:
    gaps = np.diff(np.unique(days))
    if len(gaps) > 2 and (gaps == 14).all():
        raise InputError(f"{origin}: its dates are two weeks apart. Give daily or weekly counts.")


def with_strays_in_their_weeks(reports: pd.DataFrame, origin: str, notes: Notes) -> pd.DataFrame:
    """Moves an irregular date to the next or previous week, if that week has no row."""
    distinct = np.unique(reports["day"])
    weekday, taken = _usual_weekday(distinct), set(distinct.tolist())
    moves, extra = {}, []
    for day in distinct[distinct % 7 != weekday].tolist():
        before = day - (day - weekday) % 7
        nearer, farther = sorted((before, before + 7), key=lambda week: abs(week - day))
        if nearer in taken and farther not in taken and distinct[0] < farther < distinct[-1]:
            moves[day] = farther
            taken.add(farther)
        elif nearer in taken and _shares_a_series(reports, day, nearer):
            extra.append(str(as_date(day)))
    if extra:
        notes.warnings.append(
            f"{origin}: the rows are weekly, but there are extra rows on {listed(extra, 4)}. They "
            "are counted in addition to the regular rows of their weeks. Check those dates."
        )
    if not moves:
        return reports
    notes.warnings.append(
        f"{origin}: moved {counted(len(moves), 'date')} outside the weekly pattern to a week with "
        f"no row: {listed((f'{as_date(a)} to {as_date(b)}' for a, b in moves.items()), 4)}."
    )
    return in_order(reports.assign(day=reports["day"].replace(moves)))


def days_to_end_of_week(
    days: NDArray[np.integer],
    column: DateColumn,
    calendar: WeekCalendar | None,
    origin: str,
    notes: Notes,
) -> int:
    """What to add to the dates of weekly rows, so that each is its week's last day."""
    said, weekday = meaning(column.name), _usual_weekday(np.unique(days))
    if column.ends_weeks or said.has("end"):
        return 0
    if calendar is None and said.has("week") and weekday != _SUNDAY:
        calendar = WeekCalendar.ISO
    elif calendar is None and said.has("sunday_week"):
        calendar = WeekCalendar.MMWR
    if column.starts_weeks or said.has("start") or (calendar and weekday == _FIRST_DAYS[calendar]):
        notes.facts.append("each week dated by its last day")
        return 6
    if calendar is None and (weekday == _MONDAY or (weekday == _SUNDAY and said.has("week"))):
        day, option = ("Monday", "iso") if weekday == _MONDAY else ("Sunday", "mmwr")
        notes.warnings.append(
            f"{origin}: each {day} in {quoted(column.name)} is taken as the last day of its week. "
            f"If it is the first day, add --weeks {option}."
        )
    return 0


def _usual_weekday(distinct_days: NDArray[np.integer]) -> int:
    return int(np.bincount(distinct_days % 7).argmax())


def _shares_a_series(reports: pd.DataFrame, day: int, other_day: int) -> bool:
    on_day, on_other = (reports["series"][reports["day"] == one] for one in (day, other_day))
    return bool(on_day.isin(on_other).any())
