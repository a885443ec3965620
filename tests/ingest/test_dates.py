from datetime import date, timedelta

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from epiforecast.errors import InputError
from epiforecast.ingest.text.date_formats import readings
from epiforecast.ingest.text.vocabulary import meaning
from epiforecast.ingest.text.week_numbers import read_weeks
from epiforecast.settings.reading import WeekCalendar
from tests.ingest.generated import DAYS, as_csv, dates_of, wave


def table(dates, header="date"):
    return as_csv(f"{header},new_cases", zip(dates, wave(50, 0), strict=False))


@pytest.mark.parametrize(
    "spelling",
    [
        "%Y%m%d",
        "%Y.%m.%d",
        "%Y. %m. %d.",
        "%y.%m.%d.",
        "%y%m%d",
        "%Y년 %m월 %d일 (월)",
        "%Y年%m月%d日",
        "令和3年%m月%d日",
        "%d/%m/%Y",
        "%m/%d/%y",
        "%d.%m.%Y %H:%M",
        "%d-%b-%y",
        "%d%b%Y",
        "%B %d, %Y",
        "%A %d %B %Y",
        "%a %d/%m/%Y",
        "%m/%d/%Y 12:00:00 AM",
        "%Y-%m-%dT23:30:00-05:00",
        "%Y-%m-%d 00:00:00.000",
    ],
)
def test_spellings(read, spelling):
    assert dates_of(read(table([day.strftime(spelling) for day in DAYS]))) == DAYS


@pytest.mark.parametrize(
    "text", ["4 de marzo de 2021", "4. März 2021", "jeudi 4 mars 2021", "March 4th, 2021"]
)
def test_month_names(text):
    assert set(readings(text)) == {date(2021, 3, 4)}


@pytest.mark.parametrize(("first", "step"), [(44256, 1), (44256.5, 1), (1614556800000, 86_400_000)])
def test_serials_and_epochs(read, first, step):
    assert dates_of(read(table([first + n * step for n in range(40)]))) == DAYS


@pytest.mark.parametrize("spelling", ["%Y%m%d", "X%m.%d.%y"])
def test_spellings_across_the_header(read, spelling):
    header = ",".join(["region", *(day.strftime(spelling) for day in DAYS)])
    assert dates_of(read(as_csv(header, [("Arden", *wave(50, 0))]))) == DAYS


def test_an_order_in_doubt_is_refused_and_settled_by_the_option(read):
    text = table([f"{day:%d/%m/%Y}" for day in DAYS[:12]])
    with pytest.raises(InputError, match=r"row 2.*--day-first or --month-first"):
        read(text)
    assert dates_of(read(text, day_first=True)) == DAYS[:12]


def test_an_option_that_the_dates_contradict(read):
    with pytest.raises(InputError, match="row 14, column 'date': '13/03/2021'"):
        read(table([f"{day:%d/%m/%Y}" for day in DAYS]), day_first=False)


def test_both_orders_in_one_column(read):
    with pytest.raises(InputError, match="row 4, column 'date': '03/15/2021'"):
        read(table(["13/03/2021", "14/03/2021", "03/15/2021"]))


def test_dates_half_swapped_by_a_spreadsheet(read):
    swapped = [f"{day:%d/%m/%Y}" if day.day > 12 else f"{day:%Y-%d-%m}" for day in DAYS]
    with pytest.raises(InputError, match="swapped"):
        read(table(swapped))


@pytest.mark.parametrize("bad", ["2021-02-30", "20210-03-05", "yesterday", "0201-03-05"])
def test_a_mistyped_date_is_named(read, bad):
    with pytest.raises(InputError, match=f"row 6, column 'date': '{bad}' is not a date"):
        read(table([*DAYS[:4], bad, *DAYS[5:]]))


@pytest.mark.parametrize("stray", ["1921-03-05", "1970-01-01", "2071-03-05"])
def test_a_stray_date_is_named(read, stray):
    with pytest.raises(InputError, match=f"row 6, column 'date': '{stray}' is \\d+ years from"):
        read(table([*DAYS[:4], stray, *DAYS[5:]]))


def test_a_last_date_a_year_late_is_warned_of(read):
    assert "row 6" in read(table([*DAYS[:4], "2022-03-05", *DAYS[5:]])).warnings[0]


def test_dates_without_a_year(read):
    with pytest.raises(InputError, match=r"row 2, column 'date'.*year"):
        read(table([f"{day:%d %b}" for day in DAYS]))


def test_months_are_not_taken_for_weeks(read):
    with pytest.raises(InputError, match="monthly"):
        read(table(["2021-01", "2021-02", "2021-03"]))
    with pytest.raises(InputError, match="a month or more apart"):
        read(table(["2021-01-01", "2021-02-01", "2021-03-01"]))


@given(st.dates(date(1990, 1, 1), date(2060, 1, 1)))
def test_iso_weeks_agree_with_the_calendar(day):
    year, week, _ = day.isocalendar()
    (found,) = read_weeks([f"{year}-W{week:02}"], meaning("week"), WeekCalendar.ISO).days.tolist()
    assert found == date.fromisocalendar(year, week, 7)


MONDAYS = DAYS[::7]
SUNDAYS = [day + timedelta(days=6) for day in MONDAYS]
SATURDAYS = [day + timedelta(days=5) for day in MONDAYS]


@pytest.mark.parametrize(
    ("header", "written", "expected"),
    [
        ("date", SATURDAYS, SATURDAYS),
        ("week_ending", SUNDAYS, SUNDAYS),
        ("Week commencing", MONDAYS, SUNDAYS),
        ("period", [f"{a} - {b}" for a, b in zip(MONDAYS, SUNDAYS, strict=True)], SUNDAYS),
        ("Meldewoche", [f"2021-W{week:02}" for week in range(9, 15)], SUNDAYS),
        ("epiweek", range(202109, 202115), SATURDAYS),
    ],
)
def test_weeks_are_dated_by_their_last_day(read, header, written, expected):
    found = read(table(written, header))
    assert dates_of(found) == expected
    assert "weekly" in found.description


def test_year_and_week_in_two_columns(read):
    rows = [(2021, week, 30 - week) for week in range(9, 15)]
    assert dates_of(read(as_csv("Jahr,KW,Fälle", rows))) == SUNDAYS
    assert dates_of(read(as_csv("MMWR Year,MMWR Week,Cases", rows))) == SATURDAYS


def test_start_and_end_of_each_week(read):
    rows = zip(SUNDAYS[::-1], MONDAYS, SUNDAYS, wave(50, 0), strict=False)
    assert dates_of(read(as_csv("date_updated,start_date,end_date,new_cases", rows))) == SUNDAYS


def test_two_columns_of_dates_need_the_option(read):
    text = as_csv("first,second,cases", zip(DAYS, DAYS[3:], wave(50, 0), strict=False))
    with pytest.raises(InputError, match=r"'first' and 'second'.*--date-column"):
        read(text)
    assert dates_of(read(text, date_column="SECOND")) == DAYS[3:]


def midnights(zone, start="2021-03-01", hour=0):
    """Forty days that span a change of the clocks, and each one's seconds since 1970."""
    days = pd.date_range(start, periods=40)
    moments = (days + pd.Timedelta(hours=hour)).tz_localize(zone)
    return list(days.date), [int(moment.timestamp()) for moment in moments]


@pytest.mark.parametrize("form", ["{}", "{}000", "/Date({}000)/"])
@pytest.mark.parametrize(
    "zone",
    [
        "Asia/Seoul",
        "Asia/Kolkata",
        "Europe/London",
        "Europe/Berlin",
        "Pacific/Auckland",
        "UTC",
        "America/New_York",
    ],
)
def test_local_midnight_in_epoch_form_keeps_its_date(read, zone, form):
    days, seconds = midnights(zone)
    found = read(as_csv("date,cases", [(form.format(s), s % 7) for s in seconds]))
    assert (dates_of(found), found.warnings) == (days, ())


def test_midnight_in_china_could_be_noon_in_america(read):
    days, seconds = midnights("Asia/Shanghai")
    found = read(as_csv("date,cases", [(s, s % 7) for s in seconds]))
    assert (dates_of(found), "--time-zone" in found.warnings[0]) == (days, True)


@pytest.mark.parametrize("start", ["2021-06-01", "2021-01-01"])
def test_midnight_in_new_zealand_could_be_noon_in_europe(read, start):
    days, seconds = midnights("Pacific/Auckland", start)
    text = as_csv("date,cases", [(s, s % 7) for s in seconds])
    assert "one day too early" in read(text).warnings[0]
    found = read(text, time_zone="Pacific/Auckland")
    assert (dates_of(found), found.warnings) == (days, ())


@pytest.mark.parametrize("start", ["2021-03-01", "2021-10-01"])
@pytest.mark.parametrize(("zone", "hour"), [("Europe/London", 12), ("America/New_York", 9)])
def test_a_northern_summer_time_is_not_taken_for_midnight_in_oceania(read, zone, hour, start):
    days, seconds = midnights(zone, start, hour)
    assert dates_of(read(as_csv("date,cases", [(s, s % 7) for s in seconds]))) == days


@pytest.mark.parametrize("zone", ["UTC", "America/New_York", "America/Los_Angeles"])
def test_noon_keeps_its_date(read, zone):
    days, seconds = midnights(zone, hour=12)
    assert dates_of(read(as_csv("date,cases", [(s, s % 7) for s in seconds]))) == days


def test_other_moments_in_utc_need_the_time_zone(read):
    days, seconds = midnights("Asia/Seoul")
    written = [pd.Timestamp(s, unit="s").isoformat() + "Z" for s in seconds]
    for moments in ([s + 600 * n for n, s in enumerate(seconds)], written):
        text = as_csv("date,cases", [(moment, n % 7) for n, moment in enumerate(moments)])
        assert "--time-zone" in read(text).warnings[0]
        found = read(text, time_zone="Asia/Seoul")
        assert (dates_of(found), found.warnings) == (days, ())


@pytest.mark.parametrize(
    ("header", "weeks", "option", "last_day", "warns"),
    [
        ("week", ["202601", "202602"], None, date(2026, 1, 11), True),
        ("week", ["202601", "202602"], "iso", date(2026, 1, 11), False),
        ("date", ["202601", "202602"], "mmwr", date(2026, 1, 17), False),
        ("week", ["2026-W01", "2026-W02"], None, date(2026, 1, 11), False),
        ("epiweek", ["202601", "202602"], "iso", date(2026, 1, 11), False),
        ("week", ["202552", "202553", "202601"], None, date(2026, 1, 10), False),
        ("week", ["202551", "202552", "202601"], None, date(2026, 1, 4), False),
        ("week", ["2026-01-04", "2026-01-11"], None, date(2026, 1, 11), True),
        ("week", ["2026-01-04", "2026-01-11"], "mmwr", date(2026, 1, 17), False),
        ("date", ["2026-01-05", "2026-01-12"], "iso", date(2026, 1, 18), False),
    ],
)
def test_the_calendar_is_stated_shown_or_assumed(read, header, weeks, option, last_day, warns):
    found = read(as_csv(f"{header},cases", zip(weeks, (9, 4, 6), strict=False)), weeks=option)
    assert dates_of(found)[-1] == last_day
    assert ["--weeks" in warning for warning in found.warnings] == [True] * warns


@pytest.mark.parametrize("asked", [None, "a", "b"])
def test_of_two_dates_six_days_apart_the_later_ends_the_week(read, asked):
    rows = [
        (monday, sunday, 90 - 9 * n)
        for n, (monday, sunday) in enumerate(zip(MONDAYS, SUNDAYS, strict=True))
    ]
    found = read(as_csv("a,b,cases", rows), date_column=asked)
    assert (dates_of(found), found.warnings) == (SUNDAYS, ())


@pytest.mark.parametrize(
    ("header", "form"),
    [
        ("month", "%b %Y"),
        ("period", "%Y%m"),
        ("date", "%Y-%m-01"),
        ("year,month", "%Y,%m"),
        ("x", "%m/%Y"),
    ],
)
def test_monthly_counts_are_refused_as_such(read, header, form):
    lines = [f"{date(2025, month, 1):{form}},{month % 5}" for month in range(1, 13)]
    with pytest.raises(InputError, match="cannot use monthly"):
        read("\n".join([f"{header},cases", *lines]))


@pytest.mark.parametrize("header", ["week_ending,b", "date,published", "date,last_updated"])
def test_a_week_that_is_published_six_days_later_keeps_its_date(read, header):
    rows = [(day, day + timedelta(days=6), 90 - 9 * n) for n, day in enumerate(SATURDAYS)]
    found = read(as_csv(f"{header},cases", rows), date_column=header.partition(",")[0])
    assert dates_of(found) == SATURDAYS


def test_a_week_53_that_was_put_off_moves_the_years_before_it_with_a_warning(read):
    text = "year,week,cases\n2021,52,9\n2022,1,4\n2022,53,6\n2023,1,2\n"
    found = read(text)
    assert dates_of(found) == [
        date(2021, 12, 25),
        date(2022, 1, 1),
        date(2022, 12, 31),
        date(2023, 1, 7),
    ]
    assert "2021 and 2022 are moved one week earlier" in found.warnings[0]
    with pytest.raises(InputError, match="not exist in 2022 in the ISO calendar"):
        read(text, weeks="iso")


def test_a_skipped_week_53_does_not_outrank_iso_notation(read):
    assert dates_of(read("week,cases\n2015-W52,9\n2016-W01,4\n"))[0] == date(2015, 12, 27)
    bare = read("week,cases\n201552,9\n201601,4\n")
    assert (dates_of(bare)[0], "--weeks iso" in bare.warnings[0]) == (date(2016, 1, 2), True)


def test_iso_weeks_beside_the_dates_are_no_locations(read):
    rows = [(day, *day.isocalendar()[:2], "Arden", 90 - 9 * n) for n, day in enumerate(SUNDAYS)]
    assert list(
        read(as_csv("date,iso_year,iso_week,country,cases", rows)).rows["location"].unique()
    ) == ["Arden"]


def test_years_and_weeks_that_were_saved_as_decimals(read):
    found = read("year,epiweek,cases\n2021.0,9.0,9\n2021.0,10.0,4\n")
    assert dates_of(found) == [date(2021, 3, 6), date(2021, 3, 13)]
