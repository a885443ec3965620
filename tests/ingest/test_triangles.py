from datetime import timedelta

import numpy as np
import pytest

from epiforecast.errors import InputError
from tests.ingest.generated import DAYS, as_csv

ADDED = np.random.default_rng(0).poisson([40, 30, 15, 8, 3], (len(DAYS), 5))
SO_FAR = ADDED.cumsum(axis=1)


def triangle_rows(values=SO_FAR, delays=5, days=DAYS):
    """Date, date of report and value, up to the last day."""
    return [
        (day, days[n + delay], values[n, delay])
        for n, day in enumerate(days)
        for delay in range(min(delays, len(days) - n))
    ]


def cells(found, earlier_by=0):
    rows = found.rows
    as_of = (rows["as_of"] - timedelta(days=earlier_by)).dt.date
    return sorted(zip(rows["date"].dt.date, as_of, rows["cases"], strict=True))


def by_delay(values, blank=""):
    return [
        (day, *(values[n, d] if n + d < len(DAYS) else blank for d in range(5)))
        for n, day in enumerate(DAYS)
    ]


@pytest.mark.parametrize("values", [SO_FAR, ADDED], ids=["totals so far", "additions"])
@pytest.mark.parametrize(
    ("header", "options"),
    [
        ("reference_date,report_date,confirm", {}),
        ("date,published,cases", {}),
        ("onset_date,report_date,count", {"date_column": "onset_date"}),
        ("a,b,cases", {"as_of_column": "b"}),
    ],
)
def test_two_columns_of_dates(read, values, header, options):
    found = read(as_csv(header, triangle_rows(values)), **options)
    assert cells(found) == triangle_rows()
    assert found.warnings == ()


def test_totals_so_far_by_age_are_not_summed_over_their_reports(read):
    rows = [
        (day, report, age, share * value)
        for day, report, value in triangle_rows()
        for age, share in (("00+", 3), ("00-59", 1), ("60+", 2))
    ]
    found = read(as_csv("reference_date,report_date,age_group,confirm", rows))
    assert cells(found) == triangle_rows(3 * SO_FAR)


@pytest.mark.parametrize("values", [SO_FAR, ADDED], ids=["totals so far", "additions"])
@pytest.mark.parametrize(
    ("names", "blank"), [("value_{}d", "NA"), ("delay_{}", "0"), ("d{}", ""), ("{}", "")]
)
def test_a_column_for_each_delay(read, values, names, blank):
    header = ",".join(["date", *map(names.format, range(5))])
    assert cells(read(as_csv(header, by_delay(values, blank))), earlier_by=1) == triangle_rows()


def test_a_column_of_delays(read):
    rows = [(day, (report - day).days, value) for day, report, value in triangle_rows(ADDED)]
    assert cells(read(as_csv("date,delay,cases", rows)), earlier_by=1) == triangle_rows()


def test_a_column_for_each_date_of_report(read):
    known = {(day, report): value for day, report, value in triangle_rows()}
    rows = [(day, *(known.get((day, report), "") for report in DAYS)) for day in DAYS]
    assert cells(read(as_csv(",".join(["date", *map(str, DAYS)]), rows))) == triangle_rows()


def test_weeks_of_report_are_known_only_when_they_are_over(read):
    mondays = [DAYS[0] + timedelta(weeks=n) for n in range(len(DAYS))]
    found = read(as_csv("onset_week,report_week,cases", triangle_rows(ADDED, days=mondays)))
    sundays = [day + timedelta(days=6) for day in mondays]
    assert cells(found, earlier_by=1) == triangle_rows(days=sundays)


def test_a_line_list_becomes_a_triangle_when_asked(read):
    added = ADDED // 4
    people = [(day, report) for day, report, count in triangle_rows(added) for _ in range(count)]
    text = as_csv("id,onset_date,report_date", [(n, *dates) for n, dates in enumerate(people)])
    assert "as_of" not in read(text).rows
    found = cells(read(text, as_of_column="report_date"))
    assert set(found) <= set(triangle_rows(added.cumsum(axis=1)))
    assert sum({day: count for day, _, count in found}.values()) == len(people)


def test_where_both_kinds_fit_it_asks(read):
    text = as_csv("onset,report_date,cases", triangle_rows(delays=2))
    with pytest.raises(InputError, match="--triangle cumulative"):
        read(text)
    assert cells(read(text, triangle="cumulative")) == triangle_rows(delays=2)
    twice = triangle_rows(SO_FAR.cumsum(axis=1), delays=2)
    assert cells(read(text, triangle="incremental")) == twice


def test_under_the_name_as_of_a_value_replaces_the_one_before(read):
    assert cells(read(as_csv("date,as_of,cases", triangle_rows(ADDED)))) == triangle_rows(ADDED)


@pytest.mark.parametrize(
    "options", [{"date_column": "report"}, {"date_column": "report", "as_of_column": "onset"}]
)
def test_the_dates_the_wrong_way_round_are_refused_with_the_right_way(read, options):
    rows = [(day, report + timedelta(days=7), value) for day, report, value in triangle_rows()]
    with pytest.raises(InputError, match="--date-column onset --as-of-column report"):
        read(as_csv("onset,report,cases", rows), **options)


def test_numbered_districts_are_no_delays(read):
    rows = [(day, *SO_FAR[n]) for n, day in enumerate(DAYS)]
    assert read(as_csv("date,1,2,3,4,5", rows)).rows["location"].nunique() == 5


@pytest.mark.parametrize("means", [[60, 150, 240], [250] * 4, [90, 300, 180, 240]])
def test_additions_that_do_not_shrink_are_not_taken_for_totals(read, means):
    added = np.random.default_rng(0).poisson(means, (len(DAYS), len(means)))
    text = as_csv("onset,report_date,cases", triangle_rows(added, len(means)))
    with pytest.raises(InputError, match="--triangle"):
        read(text)
    assert "--triangle incremental" in read(text, as_of_column="report_date").warnings[0]


def test_one_corrected_row_is_not_added_to_the_wrong_one(read):
    rows = [*triangle_rows(delays=1), (DAYS[3], DAYS[9], 4)]
    with pytest.raises(InputError, match="--triangle"):
        read(as_csv("date,updated,cases", rows))
    assert cells(read(as_csv("date,updated,cases", rows), as_of_column="updated")) == sorted(rows)


@pytest.mark.parametrize(
    "header", ["District 0,District 1,District 2,District 3,District 4", "1D,2D,3D,4D,5D"]
)
def test_places_that_report_late_are_no_delays(read, header):
    assert read(as_csv(f"date,{header}", by_delay(SO_FAR))).rows["location"].nunique() == 5


def test_lagged_copies_beside_the_cases_are_no_delays(read):
    assert "as_of" not in read(as_csv("date,cases,lag_1,lag_2,lag_3,lag_4", by_delay(ADDED))).rows
