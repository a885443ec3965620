import subprocess
import sys
from datetime import timedelta

import numpy as np
import pandas as pd
import pytest

import epiforecast
from tests.pipeline.small import LATER, POPULATION, case_rows, frame


def test_every_public_name_exists_and_is_documented():
    for name in epiforecast.__all__:
        assert getattr(epiforecast, name).__doc__
    with pytest.raises(AttributeError):
        epiforecast.forcast_cases  # noqa: B018


def test_the_library_needs_no_prefect():
    code = "import sys, epiforecast; epiforecast.forecast_cases; sys.exit('prefect' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


def test_rt_of_steady_growth_matches_the_closed_form():
    days = pd.date_range("2024-01-01", periods=60)
    cases = pd.Series(np.round(1000 * np.exp(0.05 * np.arange(60))), index=days)
    settings = epiforecast.Settings(
        rt={"si_distribution": [0, 0, 0, 0, 1]}, reading={"cumulative": False}
    )
    rt = epiforecast.estimate_rt(cases, settings=settings)
    assert rt["mean"].iloc[-1] == pytest.approx(np.exp(0.05 * 4), rel=0.01)


def test_a_notebook_gets_the_daily_runs_numbers(small_dir):
    cases = case_rows().drop(columns="population")
    mine = epiforecast.forecast_cases(cases, population=POPULATION)
    published = frame(small_dir, "FROM latest_forecast")
    both = mine.merge(published, on=["location", "target", "horizon"], validate="one_to_one")
    assert set(mine) == set(published)
    assert len(both) == len(published)
    for column in ("median", "lower_95", "upper_50"):
        np.testing.assert_allclose(both[f"{column}_x"], both[f"{column}_y"], atol=0.011)


def test_scores_equal_the_published_ones(small_dir):
    forecasts = frame(small_dir, "FROM forecasts")
    mine = epiforecast.score_forecasts(forecasts, small_dir / "cases.csv")
    published = frame(small_dir, "FROM scores ORDER BY model, location, horizon")
    assert len(mine) == 6 * 4 * 2
    np.testing.assert_allclose(mine["wis"], published["wis"])
    with pytest.raises(epiforecast.InputError, match="23 quantile levels"):
        epiforecast.score_forecasts(forecasts.query("quantile != 0.5"), case_rows())


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"forecast_date": "last monday"}, "not a date"),
        ({"forecast_date": "9999-12-31"}, "Check the year"),
        ({"settings": {"disease": {"presett": "influenza"}}}, "Did you mean 'preset'"),
        ({"population": 5e6}, "several locations"),
    ],
)
def test_bad_arguments_are_explained(arguments, message):
    with pytest.raises(epiforecast.InputError, match=message):
        epiforecast.forecast_cases(case_rows(), **arguments)


def test_one_series_takes_one_population_and_warns_without():
    north = case_rows(60).query("location == 'North'")[["date", "cases"]]
    day = LATER - timedelta(days=3)
    with pytest.warns(epiforecast.DataWarning, match="no XGBoost correction"):
        quantiles = epiforecast.forecast_quantiles(north, population=2e6, forecast_date=str(day))
    assert quantiles["target_date"].min() == pd.Timestamp(day)
    with pytest.warns(epiforecast.DataWarning, match="No population") as caught:
        epiforecast.forecast_cases(north)
    assert {one.filename for one in caught if one.category is epiforecast.DataWarning} == {__file__}


def test_the_reading_options_are_keywords_and_also_apply_to_a_mapping():
    rows = case_rows().rename(columns={"cases": "one"}).assign(two=7)
    north = epiforecast.read_cases(rows, cases_column="two", where={"location": "North"})
    assert set(north["location"]) == {"North"} and set(north["cases"]) == {7}
    visits = epiforecast.read_signals({"visits": rows}, unit="percent", cases_column="two")
    assert set(visits["unit"]) == {"percent"} and set(visits["value"]) == {7}
    with pytest.raises(epiforecast.InputError, match="Did you mean 'date_column'"):
        epiforecast.read_signals(rows, date_colum="date")
    with pytest.raises(epiforecast.InputError, match="already names the signals"):
        epiforecast.read_signals({"visits": rows}, signal="beds")
