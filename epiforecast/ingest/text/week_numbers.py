"""Numbered weeks to their last days, in the calendar that the column shows or the user states."""

import re
from collections.abc import Sequence
from datetime import date, timedelta

import numpy as np

from epiforecast.ingest.text.bad_text import BadText
from epiforecast.ingest.text.date_formats import names_a_week, number_as_date, year_and_week
from epiforecast.ingest.text.parsed_dates import ParsedDates
from epiforecast.ingest.text.vocabulary import Meaning
from epiforecast.phrases import listed
from epiforecast.settings.reading import WeekCalendar

Week = tuple[int, int]  # year and number

_ISO_NOTATION = re.compile(r"\d{4}-?W\d\d")
_REMEDY = "Add --weeks iso if they start on Monday, or --weeks mmwr if they start on Sunday."
_YEARS_BETWEEN_WEEKS_53 = 7  # at most


def are_weeks(texts: Sequence[str], said: Meaning, is_stated: bool = False) -> bool:
    """Unless the header says week, 202513 is a week only if it can be neither a month nor a day."""
    weeks = [week for week in map(year_and_week, texts) if week]
    if not weeks or 2 * len(weeks) < sum(t[:1].isalnum() and not t.isalpha() for t in texts):
        return False
    if said.has("week") or any(map(names_a_week, texts)):
        return True
    if all(number_as_date(text) for text in texts if year_and_week(text)):
        return False
    return is_stated or any(number > 12 for _, number in weeks)


def read_weeks(texts: Sequence[str], said: Meaning, stated: WeekCalendar | None) -> ParsedDates:
    """Raises BadText at a week that its year does not have."""
    weeks = [year_and_week(text) for text in texts]
    present = {week for week in weeks if week}
    ends = {calendar: _last_days(present, calendar) for calendar in WeekCalendar}
    calendar, is_sure = (stated, True) if stated else _likeliest(texts, said, present, ends)
    for index, week in enumerate(weeks):
        if week and week not in ends[calendar]:
            fitting = [other for other in WeekCalendar if len(ends[other]) == len(present)]
            remedy = f"Try --weeks {fitting[0]}." if fitting else "Give dates for the weeks."
            raise BadText(
                index, f"does not exist in {week[0]} in the {calendar.name} calendar. {remedy}"
            )
    how, warning = f"{calendar.name} weeks", ""
    if not is_sure:
        how += ", unless --weeks says otherwise"
    if not is_sure and not any(map(_ISO_NOTATION.fullmatch, texts)):
        warning = f"are read as {calendar.name} weeks, though the file does not say so. {_REMEDY}"
    if early := sorted(_early_years(present, calendar) & {year for year, _ in present}):
        warning = (
            "include a week 53 that the calendar does not have, so the weeks of "
            f"{listed(map(str, early))} are moved one week earlier. Check their dates."
        )
    days = np.array([ends[calendar][week] if week else None for week in weeks], "datetime64[D]")
    return ParsedDates(days, how, warning, numbered_weeks=True)


def _likeliest(
    texts: Sequence[str],
    said: Meaning,
    present: set[Week],
    ends: dict[WeekCalendar, dict[Week, date]],
) -> tuple[WeekCalendar, bool]:
    """The calendar, and whether it is certain. ISO and MMWR have week 53 in different years."""
    iso, mmwr = WeekCalendar
    misfits = {
        one: (len(present) - len(ends[one]), bool(_early_years(present, one))) for one in ends
    }
    best, named = min(misfits, key=misfits.__getitem__), _named(texts, said)
    if misfits[iso] != misfits[mmwr] and not (named and any(misfits[best])):
        return best, True
    if named:
        return named, True
    gaps = {one: _skipped_weeks_53(its) for one, its in ends.items()}
    if gaps[mmwr] < gaps[iso] and not any(map(_ISO_NOTATION.fullmatch, texts)):
        return mmwr, False
    return iso, gaps[iso] < gaps[mmwr]


def _named(texts: Sequence[str], said: Meaning) -> WeekCalendar | None:
    if said.has("monday_week"):
        return WeekCalendar.ISO
    is_sunday = said.has("sunday_week") or any("sunw" in text.casefold() for text in texts)
    return WeekCalendar.MMWR if is_sunday else None


def _first_end(year: int, calendar: WeekCalendar) -> date:
    fourth = date(year, 1, 4)  # always in the first week
    return fourth + timedelta(days=6 - (fourth.weekday() + (calendar is WeekCalendar.MMWR)) % 7)


def _has_week_53(year: int, calendar: WeekCalendar) -> bool:
    return (_first_end(year + 1, calendar) - _first_end(year, calendar)).days == 7 * 53


def _early_years(present: set[Week], calendar: WeekCalendar) -> set[int]:
    """Some countries postpone week 53 to a later year. The years until then start a week early.

    Taiwan moved the week 53 of 2008 to 2009. This does not happen with ISO weeks.
    """
    early: set[int] = set()
    for year, number in present if calendar is WeekCalendar.MMWR else ():
        if number == 53 and not _has_week_53(year, calendar):
            back = range(year - 1, year - 1 - _YEARS_BETWEEN_WEEKS_53, -1)
            due = next(earlier for earlier in back if _has_week_53(earlier, calendar))
            early |= set() if (due, 53) in present else set(range(due + 1, year + 1))
    return early


def _last_days(present: set[Week], calendar: WeekCalendar) -> dict[Week, date]:
    early = _early_years(present, calendar)
    return {
        (year, number): _first_end(year, calendar) + timedelta(weeks=number - 1 - (year in early))
        for year, number in present
        if number < 53 or year in early or _has_week_53(year, calendar)
    }


def _skipped_weeks_53(ends: dict[Week, date]) -> int:
    return sum(
        (year, 53) not in ends and (ends[year + 1, 1] - end).days > 7
        for (year, number), end in ends.items()
        if number == 52 and (year + 1, 1) in ends
    )
