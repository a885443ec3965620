import shutil
from datetime import date, timedelta

import numpy as np
import pandas as pd
import pytest

from epiforecast.errors import InputError
from epiforecast.store.files import published_path, store_path
from tests.pipeline.small import LATER, POPULATION, case_rows, daily, frame, rows, write_cases

MODELS = {"baseline", "renewal", "compartmental", "hybrid", "seasonal", "ensemble"}
NUMBERS = "SELECT * EXCLUDE (run_id) FROM forecasts WHERE forecast_date = ? ORDER BY ALL"


@pytest.fixture
def folder(small_dir, tmp_path):
    return shutil.copytree(small_dir, tmp_path / "forecasts")


def test_every_model_gives_every_location_sound_quantiles(small_dir):
    forecasts = frame(small_dir, NUMBERS, LATER)
    assert set(forecasts["model"]) == MODELS
    assert set(forecasts["location"]) == {*POPULATION, "Total"}
    assert len(forecasts) == 4 * 23 * (6 * 4 + 28)
    values = forecasts["value"].to_numpy().reshape(-1, 23)
    assert np.isfinite(values).all() and (values >= 0).all() and (np.diff(values) >= 0).all()
    assert rows(small_dir, "SELECT count(*) > 0 FROM forecasts WHERE quantile = 0.15") == [(True,)]


def test_targets_are_the_next_28_days_and_four_saturdays(small_dir):
    query = "SELECT DISTINCT target_date FROM latest_forecast WHERE target = ? ORDER BY 1"
    assert rows(small_dir, query, "daily cases") == [(LATER + timedelta(n),) for n in range(28)]
    saturdays = [(date(2024, 5, 25) + timedelta(weeks=n),) for n in range(4)]
    assert rows(small_dir, query, "weekly cases") == saturdays


def test_the_summary_tells_growth_from_decline(small_dir):
    summary = frame(small_dir, "FROM summary WHERE forecast_date = ?", LATER).set_index("location")
    # The generated log incidence is sin(day / 18 + shift), and shift 2 has it falling fastest.
    assert summary.loc["West", "trend"] == "declining"
    last_week = case_rows().query("location == 'West'")["cases"].iloc[-7:].sum()
    assert summary.loc["West", "last_week_cases"] == last_week
    assert summary.loc["West", "next_week_cases"] < last_week
    assert summary.loc["West", "next_week_end"] == pd.Timestamp("2024-05-25")


def test_a_run_records_whether_it_saw_revised_data(small_dir):
    query = "SELECT forecast_date, saw_revised_data, last_case_date FROM runs ORDER BY run_id"
    assert rows(small_dir, query) == [
        (date(2024, 5, 6), True, date(2024, 5, 5)),
        (LATER, False, date(2024, 5, 19)),
    ]


def test_earlier_forecasts_are_scored_against_the_reported_weeks(small_dir):
    scores = frame(
        small_dir, "FROM scores WHERE location = 'North' AND model = 'ensemble' ORDER BY horizon"
    )
    north = case_rows().query("location == 'North'").set_index("date")["cases"]
    weeks = [north["2024-05-05":"2024-05-11"].sum(), north["2024-05-12":"2024-05-18"].sum()]
    assert scores["observed"].tolist() == weeks
    board = frame(small_dir, "FROM leaderboard").set_index(["model", "horizon"])
    assert board["forecasts"].tolist() == [3] * 12
    assert board.loc["baseline", "ratio_to_baseline"].tolist() == pytest.approx([1, 1])


def test_a_revised_week_is_scored_again(folder):
    revised = case_rows()
    revised.loc[(revised["location"] == "North") & (revised["date"] == "2024-05-08"), "cases"] += 50
    query = "SELECT DISTINCT observed FROM scores WHERE horizon = 1 AND location = 'Total'"
    [(before,)] = rows(folder, query)
    daily(folder, write_cases(folder / "revised.csv", revised))
    assert rows(folder, query) == [(before + 50,)]


def test_running_again_gives_the_same_numbers_and_supersedes(folder, small_dir):
    said = daily(folder, folder / "cases.csv")
    assert "This data is already stored." in said.said
    assert rows(folder, NUMBERS, LATER) == rows(small_dir, NUMBERS, LATER)
    assert rows(folder, "SELECT DISTINCT run_id FROM forecasts ORDER BY 1") == [(1,), (3,)]
    assert rows(folder, "SELECT count(*) FROM stored.rt_history WHERE from_run = 3") == [(0,)]


def test_a_scheduled_run_makes_no_forecast_from_an_unchanged_source(folder):
    daily(folder, folder / "cases.csv", scheduled=True, as_of=LATER + timedelta(1))
    assert rows(folder, "SELECT status FROM runs WHERE run_id = 3") == [("unchanged",)]
    assert rows(folder, "SELECT max(forecast_date) FROM forecasts") == [(LATER,)]
    assert rows(folder, "SELECT count(*) FROM editions") == [(1,)]


def test_a_location_without_a_population_is_forecast_and_the_run_says_so(tmp_path):
    cases = write_cases(tmp_path / "cases.csv", case_rows().drop(columns="population"))
    (tmp_path / "people.csv").write_text("location,population\nNorth,2000000\nSouth,900000\n")
    said = daily(tmp_path, cases, population=str(tmp_path / "people.csv"))
    assert any("No population is known for West" in warning for warning in said.warnings)
    assert rows(tmp_path, "SELECT count(*) FROM latest_forecast WHERE location = 'West'") == [(32,)]
    assert rows(tmp_path, "FROM run_notes WHERE note LIKE 'No population%'")


@pytest.mark.parametrize(
    ("fault", "message"),
    [
        ({"forecast_date": date(2020, 1, 1)}, "No cases are dated before"),
        ({"forecast_date": date(2204, 5, 20)}, "Check the year"),
        ({"as_of": date(2204, 5, 20)}, "Check the year"),
        ({"population": "absent.csv"}, "absent.csv"),
        ({"as_of": date(2024, 1, 1)}, "cannot have been published"),
    ],
)
def test_bad_input_changes_nothing(folder, tmp_path, fault, message):
    cases = write_cases(tmp_path / "other.csv", case_rows(seed=1))
    published = published_path(folder).read_bytes()
    for directory in (folder, tmp_path / "fresh"):
        with pytest.raises(InputError, match=message):
            daily(directory, cases, **fault)
    assert published_path(folder).read_bytes() == published
    assert not store_path(tmp_path / "fresh").exists()
    daily(folder)
    assert rows(folder, "SELECT count(*) FROM editions") == [(1,)]


@pytest.mark.parametrize("columns", [["location", "date", "cases"], ["date", "cases"]])
def test_an_overall_series_is_not_added_to_its_parts(folder, columns):
    overall = case_rows().groupby("date", as_index=False)["cases"].sum().assign(location="Total")
    with pytest.raises(InputError, match="count everything twice"):
        daily(folder, write_cases(folder / "overall.csv", overall[columns]))


def test_withdrawn_rows_count_neither_as_fresh_nor_as_people(folder):
    renamed = case_rows().query("date <= '2024-05-15'").replace({"West": "Far West"})
    daily(folder, write_cases(folder / "renamed.csv", renamed), as_of=LATER)
    assert rows(folder, "SELECT last_case_date FROM runs WHERE run_id = 3") == [
        (date(2024, 5, 15),)
    ]
    query = "SELECT population FROM location_status WHERE location = 'Total' AND forecast_date = ?"
    assert rows(folder, query, LATER) == [(sum(POPULATION.values()),)]


def test_a_mobility_table_is_checked_before_it_is_stored_and_then_kept(folder):
    table = folder / "commuting.csv"
    table.write_text("origin,destination,commuters\nWest,North,500000\n")
    with pytest.raises(InputError, match="500,000 commuters leaving 'West'"):
        daily(folder, mobility=str(table))
    assert rows(folder, "SELECT count(*) FROM runs") == [(2,)]
    table.write_text("origin,destination,commuters\nWest,North,5000\n")
    daily(folder, mobility=str(table))
    assert any("5,000 commuters on 1 link" in message for message in daily(folder).said)


def test_the_korean_workbook(shared, tmp_path):
    daily(tmp_path, shared / "files/kdca-2023-08-31.xlsx", forecast_date=date(2022, 7, 18))
    [(trend, lower, upper)] = rows(
        tmp_path,
        "SELECT trend, next_week_lower, next_week_upper FROM summary WHERE location = '서울'",
    )
    [(reported,)] = rows(
        tmp_path,
        "SELECT cases FROM weekly_cases WHERE location = '서울' AND week_end = '2022-07-23'",
    )
    assert trend == "growing"
    assert lower < reported < upper
    assert rows(tmp_path, "SELECT count(DISTINCT location) FROM latest_forecast") == [(19,)]
