"""Numbered weeks to their last days, in the calendar that the column shows or the user states."""

import re
from collections.abc import Sequence
from datetime import date, timedelta
from typing import NamedTuple

from epiforecast.ingest.text.faults import BadText
from epiforecast.ingest.text.spellings import names_a_week, number_as_date, year_and_week
from epiforecast.ingest.text.vocabulary import Meaning
from epiforecast.settings.reading import WeekCalendar

Week = tuple[int, int]  # year and number

_ISO_NOTATION = re.compile(r"\d{4}-?W\d\d")
_ASSUMED = (
    "are read as ISO weeks, from Monday to Sunday, as nothing in the file says which they are. "
    "Add --weeks mmwr if they run from Sunday to Saturday, or --weeks iso to confirm."
)


class Weeks(NamedTuple):
    last_days: list[date | None]
    how: str
    doubt: str  # continues a sentence that starts with the weeks


def are_weeks(texts: Sequence[str], said: Meaning, is_stated: bool = False) -> bool:
    """Without a word for it, 202513 is a week only if it can be neither a month nor a day."""
    weeks = [week for week in map(year_and_week, texts) if week]
    if not weeks or 2 * len(weeks) < sum(t[:1].isalnum() and not t.isalpha() for t in texts):
        return False
    if said.has("week") or any(map(names_a_week, texts)):
        return True
    if all(number_as_date(text) for text in texts if year_and_week(text)):
        return False
    return is_stated or any(number > 12 for _, number in weeks)


def read_weeks(texts: Sequence[str], said: Meaning, stated: WeekCalendar | None) -> Weeks:
    """Raises BadText at a week that its year does not have."""
    weeks = [year_and_week(text) for text in texts]
    present = {week for week in weeks if week}
    ends = {calendar: _last_days(present, calendar) for calendar in WeekCalendar}
    # The two calendars have their 53rd weeks in different years.
    misfits = {calendar: _misfits(present, ends[calendar], calendar) for calendar in WeekCalendar}
    shown = min(misfits, key=misfits.__getitem__) if len(set(misfits.values())) > 1 else None
    is_certain = len({missing for missing, *_ in misfits.values()}) > 1
    named = _named(texts, said)
    chosen = stated or (shown if is_certain else named or shown)
    calendar = chosen or WeekCalendar.ISO
    for index, week in enumerate(weeks):
        if week and week not in ends[calendar]:
            fitting = [other for other in WeekCalendar if len(ends[other]) == len(present)]
            remedy = f"Try --weeks {fitting[0]}." if fitting else "Give dates for the weeks."
            raise BadText(
                index, f"is a week that {week[0]} lacks in the {calendar.name} calendar. {remedy}"
            )
    how, doubt = f"{calendar.name} weeks", ""
    if not chosen:
        how += ", unless --weeks says otherwise"
        doubt = "" if any(map(_ISO_NOTATION.fullmatch, texts)) else _ASSUMED
    return Weeks([ends[calendar][week] if week else None for week in weeks], how, doubt)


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


def _last_days(present: set[Week], calendar: WeekCalendar) -> dict[Week, date]:
    """A publisher may give one year's 53rd week to the next year, as Taiwan did in 2009."""
    ends = {}
    for year, number in present:
        is_extra = (year, 53) in present and not _has_week_53(year, calendar)
        starts_early = (
            is_extra and _has_week_53(year - 1, calendar) and (year - 1, 53) not in present
        )
        if number < 53 or starts_early or not is_extra:
            weeks_later = number - 1 - starts_early
            ends[year, number] = _first_end(year, calendar) + timedelta(weeks=weeks_later)
    return ends


def _misfits(
    present: set[Week], ends: dict[Week, date], calendar: WeekCalendar
) -> tuple[int, int, int]:
    """Weeks that it lacks, years that had to start early, and 53rd weeks that the file skips."""
    years = {year for year, _ in ends}
    early = sum((year, 53) in ends and not _has_week_53(year, calendar) for year in years)
    skipped = sum(
        (year, 53) not in ends and (ends[year + 1, 1] - ends[year, 52]).days > 7
        for year in years
        if (year, 52) in ends and (year + 1, 1) in ends
    )
    return len(present) - len(ends), early, skipped
