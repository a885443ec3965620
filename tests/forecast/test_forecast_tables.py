from datetime import timedelta

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from epiforecast.forecast import MODELS
from tests.forecast.outbreaks import MONDAY, forecast_of, quantiles_of, rows_of, waves

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def assert_valid(forecast, population=None):
    keys, values = forecast.quantiles()
    assert np.isfinite(values).all()
    assert (values >= 0).all()
    assert (np.diff(values) >= 0).all()
    assert not (values[:, -1] > keys["location"].map(population or {}).astype(float)).any()
    assert forecast.alerts()["probability"].between(0, 1).all()
    for location in keys["location"].unique():
        weeks = quantiles_of(forecast, location)
        days = quantiles_of(forecast, location, target="daily cases")
        assert (days.resample("W-SAT").max().iloc[:4] <= weeks + 1e-5).all(axis=None)


@pytest.mark.parametrize("weekday", range(7))
def test_on_any_weekday_days_add_up_to_weeks_that_include_what_is_observed(weekday):
    today = MONDAY + timedelta(days=weekday)
    rows = rows_of(waves(places=2, weeks=13), today)
    forecast = forecast_of(rows, today)
    assert_valid(forecast)
    assert forecast.quantiles()[0].groupby("model").size().to_dict() == (
        dict.fromkeys(MODELS, 3 * 4) | {"ensemble": 3 * (4 + 28)}
    )
    weeks = quantiles_of(forecast, "place 0")
    days = quantiles_of(forecast, "place 0", target="daily cases")
    assert list(weeks.index) == list(pd.date_range(today, periods=4, freq="W-SAT"))
    assert list(days.index) == list(pd.date_range(today, periods=28))
    observed = rows.query("location == 'place 0'").set_index("date")["cases"]
    totals = pd.concat([observed, days[0.5]]).resample("W-SAT").sum()
    np.testing.assert_allclose(totals[weeks.index], weeks[0.5], rtol=1e-6)
    assert weeks[0.01].iloc[0] >= observed[weeks.index[0] - pd.Timedelta(days=6) :].sum()


@pytest.mark.parametrize(
    "cases",
    [[0] * 200, [0] * 100 + [1] + [0] * 5, [1], [3, 5, 4, 9, 7]],
    ids=["all zeros", "one case", "one day", "five days"],
)
def test_almost_no_data_gives_a_modest_forecast_that_says_so(cases):
    forecast = forecast_of(rows_of({"a": np.array(cases, float)}))
    assert_valid(forecast)
    weeks = quantiles_of(forecast, "a")
    assert (weeks[0.5] <= 30 * max(cases)).all()
    assert (weeks[0.975] > weeks[0.5]).all()
    assert (weeks[0.975] < 10 + 200 * max(cases)).all()
    assert forecast.status()["status"].item() == "fallback"
    assert forecast.notes


@pytest.mark.parametrize("frozen_days", [20, 300])
def test_a_frozen_source_gives_a_wide_forecast_of_its_last_level(frozen_days):
    forecast = forecast_of(rows_of({"a": np.append(np.full(100, 500.0), np.zeros(frozen_days))}))
    assert_valid(forecast)
    assert forecast.status()["status"].item() == "stale"
    assert not forecast.alerts()["raised"].any()
    for model in MODELS:
        weeks = quantiles_of(forecast, "a", model)
        np.testing.assert_allclose(weeks[0.5], 3500, rtol=0.15)
        assert (weeks[0.975] > 10 * weeks[0.025]).all()


def test_a_location_without_usable_data_fails_alone():
    series = waves(places=2, weeks=14) | {"late": np.array([5.0, 6, 7]), "lost": np.full(98, 9.0)}
    everything = {"location": "lost", "start": "2000-01-01", "end": MONDAY}
    forecast = forecast_of(rows_of(series), repairs={"exclude": [everything]})
    assert_valid(forecast)
    status = forecast.status().set_index("location")
    assert status["status"].tolist() == ["fallback", "failed", "ok", "ok", "ok"]
    assert "no usable day" in status["reason"]["lost"]
    for table in (forecast.quantiles()[0], forecast.corrections(), forecast.alerts()):
        assert set(table["location"]) == {"late", "place 0", "place 1", "Total"}


@settings(max_examples=10)
@given(
    st.lists(st.sampled_from([0, 0, 1, 7, 300, 90_000, -40, np.nan]), max_size=90),
    st.sampled_from([np.nan, 50, 1e7]),
    st.integers(0, 6),
)
def test_any_reports_give_valid_quantiles(cases, population, weekday):
    today, populations = MONDAY + timedelta(days=weekday), {"a": population}
    rows = rows_of({"a": np.array(cases, float), "b": np.full(90, 20.0)}, today)
    assert_valid(forecast_of(rows, today, populations), populations)
