"""From files of cases, deaths and beds to what a planner queries."""

import shutil
from datetime import timedelta

import pytest

from epiforecast.pipeline import scenario_storage
from epiforecast.pipeline.scenarios import run_scenario_file
from epiforecast.report.scenario_figures import headline_figures
from epiforecast.scenarios import STARTER_SCENARIOS
from epiforecast.signals import Unit
from epiforecast.store.published import open_published
from tests.inference.test_severity import census, events
from tests.pipeline.several import configure, daily_rows, load
from tests.pipeline.small import LATER, Listener, daily, frame, rows

CASES = daily_rows(size=10)
BY_DAY = CASES["value"].to_numpy(float).reshape(3, -1).T
CAPACITY = 'base = "expected"\n[capacity.icu_occupancy]\nlocations = { North = 700 }\n'


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    folder = configure(tmp_path_factory.mktemp("beds"), "icu_occupancy", preset="covid-19")
    settings = folder / "epiforecast.toml"
    settings.write_text(settings.read_text().replace("draws = 20", "draws = 200"))
    load(folder, "cases", CASES)
    for name, values in {
        "deaths": events(BY_DAY, 0.02, 14),
        "icu_occupancy": census(events(BY_DAY, 0.015, 6), stay=10),
    }.items():
        load(folder, name, CASES.assign(value=values.T.ravel().astype(int)))
    (folder / "scenarios.toml").write_text(CAPACITY)
    daily(folder)
    return folder


@pytest.fixture
def copy(made, tmp_path):
    return shutil.copytree(made, tmp_path / "copy")


def test_severity_is_published_with_its_source(made):
    severity = frame(made, "FROM severity WHERE location = 'Total'").set_index("outcome")
    assert severity["source"].to_dict() == {
        "deaths": "estimated",
        "hospital_occupancy": "assumed",
        "icu_occupancy": "estimated",
    }
    assert severity["estimate"].tolist() == pytest.approx([0.02, 0.03, 0.015], rel=0.1)
    with open_published(made) as published:
        notes = {
            (one.scenario, one.outcome): one.note for one in headline_figures(published, LATER)
        }
    assert notes["expected", "peak_hospital_occupancy"].startswith("assumed")
    assert notes["expected", "total_deaths"] == ""


def test_expected_agrees_with_the_forecast_of_the_census(made):
    pairs = frame(
        made,
        """SELECT latest_forecast.median AS forecast, lower_95, upper_95, scenario_results.*
        FROM latest_forecast JOIN scenario_results USING (location)
        WHERE target = 'weekly icu_occupancy' AND outcome = 'icu_occupancy'
            AND scenario = 'expected' AND date = target_date""",
    )
    assert len(pairs) == 16
    wanted = pairs[["forecast", "lower_95", "upper_95"]].to_numpy()
    assert pairs[["median", "lower", "upper"]].to_numpy() == pytest.approx(wanted, rel=0.08)


def test_a_second_census_with_an_unknown_name_is_reported(copy):
    load(copy, "ward_load", CASES, unit=Unit.LEVEL)
    (warning,) = [text for text in daily(copy).warnings if "do not use" in text]
    assert "'ward_load'" in warning
    assert warning.endswith("load it as the signal hospital_occupancy.")


def test_a_capacity_gets_its_chance_in_each_week(made):
    on_last_day = frame(made, "FROM threshold_chances ORDER BY horizon")
    in_week = frame(made, "FROM capacity_chances WHERE scenario = 'expected' ORDER BY week_end")
    assert set(on_last_day["location"]) == set(in_week["location"]) == {"North"}
    assert in_week["week_end"][:4].tolist() == on_last_day["target_date"].tolist()
    assert on_last_day["probability"].max() > 0.05
    assert (in_week["probability"][:4] >= on_last_day["probability"] - 0.03).all()


def test_total_has_the_capacity_of_the_locations_that_it_counts(tmp_path):
    folder = configure(tmp_path / "stale", "icu_occupancy", preset="covid-19")
    is_reported = (CASES["location"] != "North") | (CASES["date"] < "2024-03-20")
    load(folder, "cases", CASES)
    load(folder, "icu_occupancy", CASES.assign(value=CASES["value"] // 20)[is_reported])
    (folder / "scenarios.toml").write_text("capacity.icu_occupancy.per_100k = 10")
    daily(folder)
    query = "SELECT DISTINCT threshold FROM threshold_chances WHERE location = 'Total'"
    assert rows(folder, query) == [(130,)]


def test_the_example_capacity_is_not_a_threshold(copy):
    (copy / "scenarios.toml").write_text(STARTER_SCENARIOS)
    daily(copy)
    assert not rows(copy, "FROM threshold_chances")


def test_a_run_of_scenarios_alone_repeats_the_daily_runs(copy):
    query = "FROM scenario_summary ORDER BY ALL"
    before = rows(copy, query)
    run_scenario_file(copy, None, Listener())
    assert rows(copy, query) == before


def test_a_scenario_of_the_users_that_is_named_expected_keeps_its_meaning(copy):
    text = '[[scenario]]\nname = "expected"\nintervention = [{ kind = "cut", strength = 0.5 }]'
    (copy / "scenarios.toml").write_text(text)
    run_scenario_file(copy, None, listener := Listener())
    [(averted, base)] = rows(
        copy,
        """SELECT median, base FROM scenario_summary
        WHERE scenario = 'expected' AND location = 'Total' AND outcome = 'cases_averted'""",
    )
    assert (averted > 0, base) == (True, "no_change")
    assert "Rename yours" in " ".join(listener.warnings)


def test_a_peak_that_has_not_come_has_no_date(copy):
    text = '[[scenario]]\nname = "worse"\nintervention = [{ kind = "set_r", r = 0.9 },'
    text += '{ kind = "set_r", r = 1.5, start = 14 }]'
    (copy / "scenarios.toml").write_text(text)
    run_scenario_file(copy, None, Listener())
    assert rows(
        copy,
        """SELECT median, median_date, note FROM scenario_summary
        WHERE scenario = 'worse' AND location = 'Total' AND outcome = 'peak_cases_day'""",
    ) == [(27, None, "still rising")]


def test_old_daily_rows_are_dropped_only_if_the_user_says_so(copy, monkeypatch):
    def dates(view):
        found = rows(copy, f"SELECT DISTINCT forecast_date FROM {view} ORDER BY ALL")
        return [(day - LATER).days for (day,) in found]

    monkeypatch.setattr(scenario_storage, "MANY_DAILY_ROWS", 100)
    warnings = daily(copy, forecast_date=LATER + timedelta(1)).warnings
    assert "keep_daily_rows" in " ".join(warnings)
    assert dates("scenario_results") == [0, 1]
    settings = copy / "epiforecast.toml"
    settings.write_text(settings.read_text().replace("draws =", "keep_daily_rows = 2, draws ="))
    warnings = daily(copy, forecast_date=LATER + timedelta(2)).warnings
    assert "keep_daily_rows" not in " ".join(warnings)
    assert dates("scenario_results") == [1, 2]
    assert dates("scenario_summary") == dates("severity") == [0, 1, 2]
