"""Reading signals other than cases."""

import numpy as np
import pandas as pd
import pytest

from epiforecast.errors import InputError
from epiforecast.ingest import ReadOptions, read_signal_files
from epiforecast.signals import Unit
from tests.ingest.generated import DAYS, as_csv, running, series_of, wave

NEW = wave(100, 0)
RATES = [round(value / 37, 2) for value in NEW]


@pytest.fixture
def read(tmp_path):
    def read(text, name=None, unit=None, **options):
        path = tmp_path / "file.csv"
        path.write_text(text, encoding="utf-8")
        found = read_signal_files(path, name, ReadOptions(**options), unit)
        return found[0] if name else found

    return read


def table(separator=",", **columns):
    return as_csv(
        separator.join(["date", *columns]), zip(DAYS, *columns.values(), strict=True), separator
    )


def values(found):
    return found.rows.sort_values("date")[found.signal.name].tolist()


@pytest.mark.parametrize(
    ("name", "columns"),
    [
        ("admissions", {"admissions": NEW, "cases": wave(900, 1)}),
        ("admissions", {"NewAdmissions": NEW, "cases": wave(900, 1)}),
        ("admissions", {"total_admissions": running(NEW), "new_admissions": NEW}),
        ("admissions", {"admissions_per_100k": RATES, "hospital_admissions": NEW}),
        ("admissions", {"value": NEW, "weekly_rate": RATES}),
        ("admissions", {"whatever": NEW}),
        ("admissions", {"cumulative_admissions": running(NEW)}),
        ("deaths", {"확진자": wave(900, 1), "사망자": NEW}),
        ("ed_visits", {"ed_visits": NEW, "wastewater": RATES}),
    ],
)
def test_the_signals_column_is_found(read, name, columns):
    found = read(table(**columns), name)
    assert (values(found), found.signals) == (NEW, [found.signal])
    assert found.signal.unit is Unit.COUNT


def test_where_no_column_is_clearly_the_signal_the_user_is_asked(read):
    text = table(cases=wave(900, 1), hosp=NEW)
    with pytest.raises(
        InputError, match=r"holds 'admissions' among 'cases' and 'hosp'.*--cases-column"
    ):
        read(text, "admissions")
    assert values(read(text, "admissions", cases_column="hosp")) == NEW


def test_rows_of_cases_are_not_taken_for_another_signal(read):
    rows = [
        (day, what, n * size)
        for day, n in zip(DAYS, NEW, strict=True)
        for what, size in (("cases", 9), ("deaths", 1))
    ]
    text = as_csv("date,indicator,value", rows)
    assert values(read(text, "deaths")) == NEW
    with pytest.raises(InputError, match="holds 'cases' and 'deaths'"):
        read(text, "admissions")


@pytest.mark.parametrize(
    ("name", "given", "unit"),
    [
        ("wastewater", RATES, Unit.RATE),
        ("visits_pct", NEW, Unit.RATE),
        ("visits", [f"{rate}%" for rate in RATES], Unit.PERCENT),
        ("icu_occupancy", NEW, Unit.LEVEL),
        ("hospital_occupancy", RATES, Unit.LEVEL),
        ("wastewater", NEW, Unit.RATE),
        ("visits", NEW, Unit.COUNT),
    ],
)
def test_the_unit_that_nobody_stated(read, name, given, unit):
    found = read(table(value=given), name)
    assert found.signal.unit is unit
    assert values(found) == [float(str(value).rstrip("%")) for value in given]


def test_a_count_with_the_name_of_a_census_brings_a_warning(read):
    assert "--unit level" in read(table(value=NEW), "beds").warnings[0]
    assert not read(table(value=NEW), "beds", Unit.LEVEL).warnings


def test_a_rising_census_is_not_a_running_total(read):
    text = table(value=running(NEW))
    assert values(read(text, "icu_occupancy")) == running(NEW)
    with pytest.raises(InputError, match="only a count can be a running total"):
        read(text, "icu_occupancy", cumulative=True)


@pytest.mark.parametrize("column", ["cases", "value"])
def test_a_fraction_is_still_not_cases(read, column):
    with pytest.raises(InputError, match=r"not a whole number.*--signal NAME and --unit"):
        read(table(**{column: RATES}))


def test_cases_cannot_have_another_unit(read):
    with pytest.raises(InputError, match="always a count"):
        read(table(cases=RATES), "cases", Unit.RATE)


def test_three_decimals_are_not_thousands_in_a_rate(read):
    given = [2, *(1.001 + n / 1000 * 10 for n in range(39))]
    text = table(value=[f"{value:.3f}".removesuffix(".000") for value in given])
    assert values(read(text, "x", Unit.RATE)) == pytest.approx(given)
    with pytest.raises(InputError, match="decimal mark or a thousands"):
        read(text, "x")


def test_decimal_commas_and_a_dash_in_a_rate(read):
    text = table(";", value=["-", *(str(rate).replace(".", ",") for rate in RATES[1:])])
    assert values(read(text, "x")) == RATES[1:]


def test_many_impossible_values_show_a_wrong_unit(read):
    with pytest.raises(InputError, match="cannot be a percentage"):
        read(table(value=NEW), "x", Unit.PERCENT)
    with pytest.raises(InputError, match="log scale"):
        read(table(value=np.log(RATES).round(2) - 1), "x")


def test_an_overall_rate_is_left_out_by_its_name_and_never_by_its_value(read):
    other = [round(value / 41, 2) for value in wave(100, 5)]
    both = np.add(RATES, other).round(2)
    found = read(table(North=RATES, South=other, West=both, National=np.round(both / 2, 2)), "x")
    assert list(series_of(found, "x")) == ["North", "South", "West"]


def test_rates_of_groups_are_never_summed(read):
    def by_age(*ages):
        rows = [
            (day, age, rate + n)
            for day, rate in zip(DAYS, RATES, strict=True)
            for n, age in enumerate(ages)
        ]
        return as_csv("date,age_group,value", rows)

    assert values(read(by_age("All ages", "0-64", "65+"), "x")) == RATES
    with pytest.raises(InputError, match=r"cannot be summed.*--where"):
        read(by_age("0-64", "65+"), "x")
    assert values(read(by_age("0-64", "65+"), "x", cases_column="0-64")) == RATES


def test_rates_of_places_are_never_summed(read):
    places = [("A", "a1"), ("A", "a2"), ("B", "b1"), ("B", "b2")]
    rows = [(day, *place, rate) for day, rate in zip(DAYS, RATES, strict=True) for place in places]
    with pytest.raises(InputError, match="Leave out --location-column"):
        read(as_csv("date,state,county,value", rows), "x", location_column="state")


def several():
    rows = [(day, "North", "admissions", n) for day, n in zip(DAYS, NEW, strict=True)]
    rows += [(day, "Plant 1", "viral load", n) for day, n in zip(DAYS[::7], RATES, strict=False)]
    return as_csv("date,location,kind,value", rows)


def test_each_signal_of_a_column_has_its_own_unit_cadence_and_places(read):
    admissions, load = read(several(), signal_column="kind")
    assert series_of(admissions, "admissions") == {"North": NEW}
    assert series_of(load, "viral load") == {"Plant 1": RATES[:6]}
    assert (admissions.signal.unit, load.signal.unit) == (Unit.COUNT, Unit.RATE)
    assert "daily" in admissions.description
    assert "weekly" in load.description


def test_one_signal_of_a_column_can_be_chosen(read):
    assert values(read(several(), "admissions", signal_column="kind")) == NEW
    with pytest.raises(InputError, match="Did you mean 'admissions'"):
        read(several(), "admission", signal_column="kind")


@pytest.mark.parametrize(
    ("text", "column", "message"),
    [
        (several(), "knd", "Did you mean 'kind'"),
        (several(), "value", "holds no names"),
        (several() + "2021-05-01,North,,7\n", "kind", "row 48.*names no signal"),
        (several().replace("admissions", "date"), "kind", "cannot name a signal"),
    ],
)
def test_a_faulty_signal_column_is_refused(read, text, column, message):
    with pytest.raises(InputError, match=message):
        read(text, signal_column=column)


def test_a_workbooks_sheet_must_name_the_signal(tmp_path):
    path = tmp_path / "book.xlsx"
    with pd.ExcelWriter(path) as book:
        for sheet, counts in {"Cases": wave(900, 1), "Deaths": NEW}.items():
            pd.DataFrame({"date": DAYS, "count": counts}).to_excel(
                book, sheet_name=sheet, index=False
            )
    assert values(read_signal_files(path, name="deaths")[0]) == NEW
    with pytest.raises(InputError, match="Choose with --sheet"):
        read_signal_files(path, name="admissions")


@pytest.mark.parametrize(
    ("name", "unit", "columns", "warning"),
    [
        ("admissions", None, {"value": [*NEW[1:], 7.5]}, "round the values"),
        ("admissions", None, {"cases": NEW}, "'cases' is not called 'admissions'"),
        ("visits_pct", None, {"value": RATES}, "add --unit percent"),
        ("positivity", Unit.PERCENT, {"value": np.divide(RATES, 100).round(4)}, "If 0.5 means 50%"),
    ],
)
def test_a_doubtful_unit_or_column_brings_a_warning(read, name, unit, columns, warning):
    [said] = read(table(**columns), name, unit).warnings
    assert warning in said


@pytest.mark.parametrize(
    ("name", "columns", "message", "remedy"),
    [
        ("deaths", {"admissions": NEW}, "is not called 'deaths'", {"cases_column": "admissions"}),
        ("x", {"cumulative_rate": RATES}, "called cumulative", {"cumulative": False}),
    ],
)
def test_a_column_that_is_called_something_else_is_refused(read, name, columns, message, remedy):
    with pytest.raises(InputError, match=message):
        read(table(**columns), name)
    assert values(read(table(**columns), name, **remedy)) == next(iter(columns.values()))


def test_counts_by_fortnight_are_refused(read):
    dates = pd.date_range("2024-01-06", periods=9, freq="14D").date
    with pytest.raises(InputError, match="two weeks apart"):
        read(as_csv("date,admissions", zip(dates, NEW, strict=False)), "admissions")


def test_a_regions_own_rate_is_used_where_regions_are_asked_for(read):
    places = [(state, county) for state in "AB" for county in ("All", f"{state}1", f"{state}2")]
    rows = [
        (day, state, county, rate + (county != "All"))
        for day, rate in zip(DAYS, RATES, strict=True)
        for state, county in places
    ]
    found = read(as_csv("date,state,county,value", rows), "x", location_column="state")
    assert series_of(found, "x") == {"A": RATES, "B": RATES}


def test_a_total_row_needs_no_signal(read):
    assert len(read(several() + "Total,,,999\n", signal_column="kind")) == 2


BEDS = as_csv("signal,date,value", [("beds", *row) for row in zip(DAYS, NEW, strict=True)])


@pytest.mark.parametrize("last_row", ["* provisional", f"Total,,{sum(NEW)}"])
def test_a_footnote_or_a_total_in_the_signal_column_is_no_signal(read, last_row):
    (found,) = read(f"{BEDS}{last_row}\n", signal_column="signal")
    assert (found.signal.name, values(found)) == ("beds", NEW)


@pytest.mark.parametrize("name", [None, "beds"])
def test_a_signal_in_two_letter_cases_keeps_all_its_rows(read, name):
    found = read(BEDS.replace("beds", "BEDS", 3), name, signal_column="signal")
    assert [(one.signal.name, values(one)) for one in ([found] if name else found)] == [
        ("beds", NEW)
    ]


def test_a_new_signal_with_almost_a_stored_name_gets_a_warning():
    rows = pd.DataFrame({"date": DAYS[: len(NEW)], "value": NEW})

    def warnings(name):
        return read_signal_files(rows, name, stored_units={"admissions": Unit.COUNT})[0].warnings

    assert "its name is almost that of 'admissions'" in warnings("admisions")[0]
    assert warnings("admissions") == warnings("icu_admissions") == ()
