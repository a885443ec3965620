"""Any signal as a target, and several at once."""

import shutil
from datetime import date, timedelta

import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import epiforecast
from epiforecast.errors import InputError
from epiforecast.pipeline.backtest import BacktestRequest, run_backtest
from epiforecast.pipeline.calibrating import calibrate_location
from epiforecast.pipeline.export import Selection
from epiforecast.pipeline.hub_export import export_hubverse
from epiforecast.pipeline.scenarios import run_scenario_file
from epiforecast.signals import Unit
from tests.pipeline.several import configure, daily_rows, load, weekly_rows
from tests.pipeline.small import LATER, POPULATION, Listener, daily, frame, rows
from tests.report.pages import read

TARGETS = ("admissions", "icu_occupancy", "viral_load")
EARLIER = LATER - timedelta(weeks=3)


def given():
    return {
        "admissions": weekly_rows(0.2, "SUN"),
        "icu_occupancy": daily_rows(0.5),
        "viral_load": daily_rows(1e-9),
        "cases": daily_rows(5),
    }


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    directory = configure(tmp_path_factory.mktemp("targets"), *TARGETS)
    for name, its in given().items():
        load(directory, name, its)
    run_backtest(BacktestRequest(directory, EARLIER, EARLIER), Listener())
    daily(directory, forecast_date=EARLIER)
    daily(directory)
    return directory


def test_each_target_has_its_own_names_and_weeks(folder):
    query = """SELECT target, min(target_date), count(DISTINCT target_date) FROM latest_forecast
        GROUP BY ALL ORDER BY ALL"""
    assert rows(folder, query) == [
        ("daily icu_occupancy", LATER, 28),
        ("daily viral_load", LATER, 28),
        ("weekly admissions", date(2024, 5, 26), 4),
        ("weekly icu_occupancy", date(2024, 5, 25), 4),
        ("weekly viral_load", date(2024, 5, 25), 4),
    ]


@pytest.mark.parametrize(
    "view",
    ["scores", "leaderboard", "alerts", "alert_outcomes", "corrections", "ensemble_weights"],
)
def test_every_result_is_there_for_each_target(folder, view):
    view += " WHERE model <> 'patient_flow'" if view == "ensemble_weights" else ""
    found = rows(folder, f"SELECT target, count(*) FROM {view} GROUP BY ALL ORDER BY ALL")
    assert [target for target, _ in found] == [f"weekly {name}" for name in TARGETS]
    assert len({count for _, count in found}) == 1


@pytest.mark.parametrize("kind", ["daily", "backtest"])
def test_each_unit_is_scored_against_its_own_kind_of_week(folder, kind):
    def observed(name, location):
        query = """SELECT DISTINCT observed FROM scores
            WHERE target = ? AND location = ? AND horizon = 1 AND kind = ?"""
        [(value,)] = rows(folder, query, f"weekly {name}", location, kind)
        return value

    def days(name, first, last):
        return given()[name].pivot(index="date", columns="location", values="value")[first:last]

    assert (
        observed("admissions", "Total")
        == days("admissions", "2024-05-05", "2024-05-05").sum().sum()
    )
    assert (
        observed("icu_occupancy", "West")
        == days("icu_occupancy", None, "2024-05-04")["West"].iloc[-1]
    )
    means, people = days("viral_load", "2024-04-28", "2024-05-04").mean(), pd.Series(POPULATION)
    assert observed("viral_load", "Total") == pytest.approx(means @ people / people.sum(), abs=0)


def test_a_tiny_rate_is_stored_with_its_digits(folder):
    query = "FROM target_summary WHERE signal = 'viral_load' AND forecast_date = ?"
    summary = frame(folder, query, LATER).set_index("location")
    last_week = given()["viral_load"].groupby("location")["value"].agg(lambda its: its[-7:].mean())
    assert summary["last_week"][last_week.index].tolist() == pytest.approx(
        last_week.tolist(), rel=1e-4, abs=0
    )
    assert (summary["next_week"] / summary["last_week"]).between(0.5, 2).all()
    assert summary["last_week_per_100k"].isna().all()


def test_rt_and_the_calibration_say_that_they_are_of_the_cases(folder):
    for view in ("latest_rt", "calibrations"):
        assert rows(folder, f"SELECT DISTINCT signal FROM {view}") == [("cases",)]
    assert ("Transmission is estimated from cases.",) in rows(folder, "SELECT note FROM run_notes")
    settings = {"disease": {"preset": "influenza"}}
    alone = epiforecast.estimate_rt(given()["cases"], settings=settings)
    published = frame(folder, "FROM latest_rt").merge(alone, on=["location", "date"]).dropna()
    assert len(published) > 400
    assert published["mean_x"].tolist() == pytest.approx(published["mean_y"].tolist(), abs=1e-6)


def test_the_summary_and_the_report_lead_with_the_first_target(folder):
    assert rows(folder, "SELECT DISTINCT signal FROM summary") == [("admissions",)]
    page = read(folder)
    assert "admissions" in page[".standfirst"].text
    assert page["#disease"].text == "Influenza"
    assert "Rt of cases" in page[".figures"].text
    [(beds,)] = rows(
        folder,
        """SELECT median FROM latest_forecast
        WHERE target = 'weekly icu_occupancy' AND location = 'Total' AND horizon = 4""",
    )
    assert f"{beds:,.0f} (" in page["#other-targets"].text


def test_the_library_gives_the_same_forecasts(folder):
    settings = {
        "disease": {"preset": "influenza"},
        "forecast": {"targets": TARGETS, "history_weeks": 4},
    }
    tidy = epiforecast.read_signals(given())
    assert tidy.groupby("signal")["unit"].first().to_dict() == dict(
        rows(folder, "SELECT signal, unit FROM signals")
    )
    with pytest.warns(epiforecast.DataWarning):
        by_name = epiforecast.forecast_quantiles(given(), forecast_date=EARLIER, settings=settings)
    with pytest.warns(epiforecast.DataWarning):
        from_rows = epiforecast.forecast_quantiles(
            tidy, population=POPULATION, forecast_date=EARLIER, settings=settings
        )
    assert_frame_equal(by_name, from_rows)
    scores = epiforecast.score_forecasts(by_name, tidy, population=POPULATION)
    key = ["target", "model", "location", "horizon"]
    both = scores.merge(frame(folder, "FROM scores WHERE kind = 'daily'"), on=key)
    assert len(both) == len(scores) == 3 * 6 * 4 * 3
    assert both["observed_x"].tolist() == pytest.approx(both["observed_y"].tolist(), abs=0)
    assert both["wis_x"].tolist() == pytest.approx(both["wis_y"].tolist(), rel=0.01, abs=0)
    assert epiforecast.estimate_rt(tidy, settings=settings).attrs["signal"] == "cases"


def test_the_library_takes_no_series_for_another_signal():
    settings = {"disease": {"preset": "rsv"}, "forecast": {"targets": ["visits", "calls"]}}
    with pytest.raises(InputError, match="one series for both"):
        epiforecast.read_signals(daily_rows(), settings=settings)
    settings["forecast"] = {"targets": ["virus"], "history_weeks": 0}
    rates = daily_rows(0.001)
    with pytest.warns(epiforecast.DataWarning, match="mostly defaults"):
        made = epiforecast.forecast_quantiles(rates, forecast_date=EARLIER, settings=settings)
    assert len(epiforecast.score_forecasts(made, rates)) == 6 * 4 * 3
    with pytest.warns(epiforecast.DataWarning, match="plain mean"):
        epiforecast.score_forecasts(made, rates.drop(columns="population"))
    with pytest.raises(InputError, match="no data to score 'weekly virus'"):
        epiforecast.score_forecasts(made, {"visits": rates})


def test_hub_files_are_of_one_target_in_its_own_weeks(folder, tmp_path):
    with pytest.raises(InputError, match="Choose one with --signal"):
        export_hubverse(folder, Selection(), tmp_path, "us", "wk inc flu hosp")
    chosen = Selection(forecast_date=LATER, model="ensemble", signal="admissions")
    [path] = export_hubverse(folder, chosen, tmp_path, "us", "wk inc flu hosp")
    table = pd.read_csv(path).query("horizon == 0")
    assert set(table["reference_date"]) == set(table["target_end_date"]) == {"2024-05-26"}


def test_a_target_that_is_not_there_is_refused(folder, tmp_path):
    copy = configure(shutil.copytree(folder, tmp_path / "copy"), "admissions", "viral_lod")
    with pytest.raises(InputError, match=r"no signal 'viral_lod'. Did you mean 'viral_load'"):
        daily(copy)
    assert rows(copy, "SELECT count(*) FROM runs") == [(3,)]


def test_without_cases_or_a_setting_the_first_signal_is_the_target(tmp_path):
    load(configure(tmp_path), "visits", daily_rows())
    load(tmp_path, "admissions", daily_rows(0.2))
    assert "the target is 'visits'" in daily(tmp_path).warnings[0]
    assert rows(tmp_path, "SELECT targets, fitted_signal FROM runs") == [(["visits"], "admissions")]


def test_without_a_count_the_run_says_what_is_not_estimated(tmp_path):
    load(configure(tmp_path, "positivity"), "positivity", weekly_rows(0.008), unit=Unit.PERCENT)
    limit, warning = daily(tmp_path).warnings
    assert limit == "For North and Total, the forecast's upper range is cut at 100%."
    assert "At a limit" in (tmp_path / "report.html").read_text("utf-8")
    assert warning.startswith("R_t, the model's parameters and the scenarios are not estimated")
    for view in ("latest_rt", "calibrations", "scenario_results"):
        assert not rows(tmp_path, f"FROM {view}")
    query = "SELECT DISTINCT rt_status, trend, next_week_cases > 0 FROM summary"
    assert rows(tmp_path, query) == [("no_count", "not estimated", True)]
    assert "It needs a count of new events" in read(tmp_path)[".figures"].text
    with pytest.raises(InputError, match="'positivity' is a percentage"):
        run_scenario_file(tmp_path, None, Listener())
    with pytest.raises(InputError, match="'positivity' is a percentage"):
        calibrate_location(tmp_path, "North", "map", None, Listener())


def test_rt_of_an_earlier_run_is_not_shown_once_its_count_has_stopped(tmp_path):
    load(configure(tmp_path, "icu_occupancy"), "icu_occupancy", daily_rows())
    load(tmp_path, "cases", daily_rows().query("date < '2024-04-29'"))
    daily(tmp_path, forecast_date=EARLIER)
    said = daily(tmp_path).said
    assert rows(tmp_path, "SELECT DISTINCT forecast_date FROM rt_estimates") == [(EARLIER,)]
    assert any("end well before the target: cases (on 2024-04-28)" in note for note in said)


def test_iso_weeks_are_forecast_and_not_repeated(tmp_path):
    counts = [155, 178, 181, 232, 240, 269, 314, 326, 374, 384, 404, 400, 406, 374, 322, 279, 209]
    weeks = {"week": [f"2026-W{n:02}" for n in range(1, 18)], "cases": counts}
    load(configure(tmp_path), "cases", weeks)
    daily(tmp_path)
    [(end, lower, median, upper)] = rows(
        tmp_path,
        "SELECT next_week_end, next_week_lower, next_week_cases, next_week_upper FROM summary",
    )
    assert end == date.fromisocalendar(2026, 18, 7)
    assert lower < 0.8 * median < median < 200 < upper
    query = "FROM weekly_cases ORDER BY week_end DESC LIMIT 1"
    assert rows(tmp_path, query) == [("All", date.fromisocalendar(2026, 17, 7), 209)]


def test_forecasts_keep_their_scores_when_the_source_changes_its_calendar(tmp_path):
    load(configure(tmp_path), "cases", daily_rows().query("date < '2024-04-22'"))
    daily(tmp_path, forecast_date=date(2024, 4, 1))
    before = rows(tmp_path, "FROM scores ORDER BY ALL")
    load(tmp_path, "cases", weekly_rows(last_day="SUN").query("date > '2024-04-22'"))
    daily(tmp_path)
    assert rows(tmp_path, "SELECT cadence, weeks_end_on FROM signals") == [("weekly", "Sunday")]
    assert set(before) <= set(rows(tmp_path, "FROM scores"))
    assert before
