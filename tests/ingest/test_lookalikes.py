"""Columns that resemble cases, places or the date of report, and are not."""

from datetime import date, timedelta

import pandas as pd
import pytest

from epiforecast.errors import InputError
from tests.ingest.generated import DAYS, as_csv, dates_of, each, series_of, summed, waves

TWO = waves("Arden", "Brill")
FEW = {"Arden": [2, 0, 1, 4] * 10, "Brill": [0, 3, 1, 1] * 10}
PEOPLE = [(name, day) for name, day, new, _ in each(FEW) for _ in range(new)]

DETAILS = {
    "infected_by": lambda n, day: n // 2,
    "cases_among_contacts": lambda n, day: "" if n % 3 else n % 4,
    "患者_渡航歴の有無フラグ": lambda n, day: n % 2,
    "country": lambda n, day: "Korea" if n % 9 else "China",
    "state": lambda n, day: "mild" if n % 5 else "grave",
    "date_of_infection": lambda n, day: day - timedelta(days=n % 5) if n % 2 else "NA",
    "date_of_outcome": lambda n, day: day + timedelta(days=n % 9),
}


@pytest.mark.parametrize("detail", DETAILS)
def test_a_patients_details_do_not_change_a_line_list(read, detail):
    rows = [
        (n, day, name, "MF"[n % 2], DETAILS[detail](n, day))
        for n, (name, day) in enumerate(PEOPLE, start=1)
    ]
    assert series_of(read(as_csv(f"id,date_of_onset,city,sex,{detail}", rows))) == FEW


def test_a_line_list_with_personal_details(read):
    counts = {"Arden": [2, 0, 1, 4] * 10, "Brill": [0, 3, 1, 1] * 10}
    people = [(name, day) for name, day, new, _ in each(counts) for _ in range(new)]
    rows = [
        (
            n,
            day - timedelta(days=n % 5),
            day,
            name,
            20 + n % 60,
            "MF"[n % 2],
            "Recovered" if n % 7 else "Deceased",
            "Peru" if n % 9 == 0 else "",
        )
        for n, (name, day) in enumerate(people, start=1)
    ]
    header = "Case number,Onset date,Date reported,District,Age,Sex,Outcome,Country of travel"
    assert series_of(read(as_csv(header, rows))) == counts


def test_a_line_list_with_a_patients_state_and_unknown_dates(read):
    states = ["isolated", "released", "deceased"]
    rows = [(n, "Arden", DAYS[n // 6] if n % 6 < 2 else "", states[n % 3]) for n in range(60)]
    found = read(as_csv("id,city,confirmed_date,state", rows))
    assert series_of(found) == {"Arden": [2] * 10}
    assert "40 rows with no date" in found.warnings[0]


def test_a_line_list_of_several_diseases(read):
    rows = [(day, name, disease) for name, day in PEOPLE for disease in ("Mumps", "Dengue")]
    text = as_csv("date,city,disease", rows)
    assert "'Mumps' and 'Dengue'" in read(text).warnings[0]
    assert series_of(read(text, cases_column="Mumps")) == FEW


def test_the_date_again_in_figures_is_no_location(read):
    rows = zip(DAYS, (f"{day:%Y%m%d}" for day in DAYS), *TWO.values(), strict=True)
    assert series_of(read(as_csv("date,YYYYMMDD,Arden,Brill", rows))) == TWO


def test_probable_cases_are_no_location(read):
    counts = waves("MA", "NH", "VT", "ME")
    columns = [part for new in (summed(*counts.values()), *counts.values()) for part in (new, new)]
    places = ("", *(f"{name}_" for name in counts))
    names = [f"{place}{kind}CASE_COUNT" for place in places for kind in ("", "PROBABLE_")]
    rows = zip(DAYS, *columns, strict=True)
    assert series_of(read(as_csv(",".join(["date", *names]), rows))) == counts


def test_one_disease_of_several_is_chosen_by_the_user(read):
    diseases = waves("Dengue fever", "Mumps")
    text = as_csv("disease,date,cases", [row[:3] for row in each(diseases)])
    with pytest.raises(InputError, match=r"--where .disease=Dengue fever"):
        read(text)
    assert series_of(read(text, cases_column="mumps")) == {"All": diseases["Mumps"]}


def test_a_week_of_the_year_is_no_year(read):
    found = read("year,weekofyear,cases\n2021,1,9\n2021,2,4\n2021,3,5\n")
    assert dates_of(found) == [date(2021, 1, 10), date(2021, 1, 17), date(2021, 1, 24)]


def test_json_keys_that_number_the_rows_are_no_columns(read):
    rows = [(name, str(day), new) for name, day, new, _ in each(TWO)]
    text = pd.DataFrame(rows, columns=["location", "date", "cases"]).to_json(orient="index")
    assert series_of(read(text)) == TWO
