"""The formats in which one date can be written."""

import re
import unicodedata
from datetime import date, timedelta
from functools import lru_cache
from typing import NamedTuple

from epiforecast.ingest.text.names import fold

_MONTHS = (
    "january janvier januar januari janner enero janeiro gennaio января",
    "february fevrier februar februari febrero fevereiro febbraio февраля",
    "march mars marz maerz mrz maart mrt marzo marco марта",
    "april avril abril aprile апреля",
    "may mai mei mayo maio maggio maj мая",
    "june juin juni junio junho giugno июня",
    "july juillet juli julio julho luglio июля",
    "august aout augustus augusti agosto августа",
    "september septembre septiembre setembro settembre сентября",
    "october octobre oktober octubre outubro ottobre октября",
    "november novembre noviembre novembro ноября",
    "december decembre dezember diciembre dezembro dicembre декабря",
)
_WEEKDAYS = """monday tuesday wednesday thursday friday saturday sunday lundi mardi mercredi jeudi
    vendredi samedi dimanche montag dienstag mittwoch donnerstag freitag samstag sonntag lunes
    martes miercoles jueves viernes sabado domingo lunedi martedi mercoledi giovedi venerdi sabato
    domenica"""
_IGNORED_WORDS = {
    *(name[:length] for name in _WEEKDAYS.split() for length in (2, 3, 4, 5, None)),
    *("st", "nd", "rd", "th", "er", "of", "de", "del", "г"),
}
_MONTH_NUMBERS = {
    name[:length]: number
    for number, names in enumerate(_MONTHS, start=1)
    for name in fold(names).split()
    for length in (3, 4, None)
    if name[:length] != "jui"  # juin or juillet
}

TIME_OF_DAY = (
    r"(?i)(,? +|T|_)(오전 |오후 )?\d{1,2}(:\d\d|시)[^,;|\t]*$"  # with any seconds and time zone
    r"|T\d{4,6}Z?$|:\d\d:\d\d:\d\d$"
)
_WEEKDAY_AFTER = re.compile(r"\s*(\(\D{1,9}\)|\S요일|\S曜日|\*+)$")
_RANGE = re.compile(r"(.{6,}?)(?:\s*[~–]\s*|\s+(?:-|to|bis|au|al)\s+)(.{6,})")
_ISO_INTERVAL = re.compile(r"\d{4}-\d\d-\d\d ?[/_] ?(\d{4}-\d\d-\d\d)")
_NUMERIC = re.compile(
    r"x?(\d{1,4})\s*[-/._년年 ]\s*(\d{1,2})\s*[-/._월月 ]\s*(\d{1,4})\s*[.일日z]?"
)
_REIWA = re.compile(r"^(?:令和|r)(\d{1,2})(?=[.年/])")
_WEEK = re.compile(
    r"(\d{4})\s*[-_/ 년年]?\s*(?:k?w|s|e?w|sunw|se|week|第)?\s*(\d{1,2})\s*(?:주차?|週|周)?"
)
_WEEK_FIRST = re.compile(r"(?:k?w|s|se|week)?\s*(\d{1,2})\s*[-/ ,]\s*(\d{4})")
_MONTH = re.compile(r"\d{4} ?[-/._년年m]? ?(0?[1-9]|1[0-2]) ?[월月]?|(0?[1-9]|1[0-2])[-/.]\d{4}")
_EPOCH = re.compile(r"(?:/Date\()?(\d{10})(?:\d{3})?(?:[.,]\d*|\)/)?")
_EXCEL_EPOCH, _UNIX_EPOCH = date(1899, 12, 30), date(1970, 1, 1)
_YEARS = range(1900, 2200)


class Readings(NamedTuple):
    """The date under each order of its parts; None where that order gives no date."""

    day_first: date | None = None
    month_first: date | None = None
    year_first: date | None = None


@lru_cache(maxsize=65_536)
def readings(text: str) -> Readings:
    """Reads a date in digits or with a month's name. For a range, reads its last day."""
    if len(text) > 80 or text.isdecimal():
        return Readings()
    text = re.sub(TIME_OF_DAY, "", unicodedata.normalize("NFKC", text))
    text = _WEEKDAY_AFTER.sub("", fold(text)).lstrip("'")
    text = _REIWA.sub(lambda era: str(2018 + int(era[1])), text)
    if interval := _ISO_INTERVAL.fullmatch(text):
        return readings(interval[1])
    if (span := _RANGE.fullmatch(text)) and any(readings(span[1])):
        return readings(span[2])
    if figures := _NUMERIC.fullmatch(text):
        return _from_figures(*figures.groups())
    return _from_words(text)


def number_as_date(text: str) -> date | None:
    """20210304, an Excel serial, or seconds or milliseconds since 1970."""
    if (seconds := epoch_seconds(text)) is not None:
        return _UNIX_EPOCH + timedelta(seconds=seconds)
    if not (number := re.fullmatch(r"(\d{5,8})([.,]\d*)?", re.sub(TIME_OF_DAY, "", text))):
        return None
    digits = number[1]
    if len(digits) == 5:
        return _EXCEL_EPOCH + timedelta(days=int(digits))
    if len(digits) == 6:
        return _date(digits[:2], digits[2:4], digits[4:])
    if len(digits) == 8:
        return _date(digits[:4], digits[4:6], digits[6:])
    return None


def epoch_seconds(text: str) -> int | None:
    """Reads seconds or milliseconds since 1970, bare or in OData's /Date(...)/."""
    return int(found[1]) if (found := _EPOCH.fullmatch(text)) else None


def year_and_week(text: str) -> tuple[int, int] | None:
    """Reads a week written as 2021-W05, 202105 or 5/2021."""
    text = fold(text)
    if found := _WEEK.fullmatch(text):
        year, week = map(int, found.groups())
    elif found := _WEEK_FIRST.fullmatch(text):
        week, year = map(int, found.groups())
    else:
        return None
    return (year, week) if year in _YEARS and 1 <= week <= 53 else None


def names_a_week(text: str) -> bool:
    """Whether the text is a week whatever its column is called: 2021-05 may be a month."""
    return bool(re.search(r"(?i)[ws주週周]", text) and year_and_week(text))


def is_month(text: str) -> bool:
    """2021-03, or March 2021."""
    text = fold(text)
    named = re.fullmatch(r"([^\W\d]+)\W*(\d\d|\d{4})|\d{4}\W+(?P<last>[^\W\d]+)", text)
    return bool(_MONTH.fullmatch(text) or (named and (named[1] or named["last"]) in _MONTH_NUMBERS))


def is_date(text: str) -> bool:
    is_marked_epoch = text.startswith("/") and epoch_seconds(text) is not None
    return any(readings(text)) or names_a_week(text) or is_marked_epoch


def _from_figures(first: str, second: str, third: str) -> Readings:
    if len(first) == 4:
        return _certain(_date(first, second, third))
    year_first = _date(first, second, third) if len(third) <= 2 else None
    return Readings(_date(third, second, first), _date(third, first, second), year_first)


def _from_words(text: str) -> Readings:
    words = re.findall(r"[^\W\d_]+", text)
    if any(word not in _MONTH_NUMBERS and word not in _IGNORED_WORDS for word in words):
        return Readings()
    months = [_MONTH_NUMBERS[word] for word in words if word in _MONTH_NUMBERS]
    figures = re.findall(r"\d+", text)
    if words and not months and len(figures) == 3:  # a weekday beside a date in figures
        return _from_figures(*figures)
    if not months or len(figures) != 2:
        return Readings()
    year, day = figures if len(figures[0]) == 4 else reversed(figures)
    return _certain(_date(year, str(months[-1]), day))


def _certain(day: date | None) -> Readings:
    return Readings(day, day, day)


def _date(year: str, month: str, day: str) -> date | None:
    number = int(year)
    if len(year) == 2:
        number += 2000 if number < 70 else 1900
    try:
        return date(number, int(month), int(day)) if number in _YEARS else None
    except (ValueError, OverflowError):
        return None
