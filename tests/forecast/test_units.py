"""Forecasts of every unit, on every calendar."""

from datetime import timedelta

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from epiforecast.signals import Signal, Unit
from tests.forecast.outbreaks import MONDAY, forecast_of, quantiles_of, rows_of, waves

BEDS, RATE, PERCENT = (Signal("x", unit) for unit in (Unit.LEVEL, Unit.RATE, Unit.PERCENT))
QUICK = {"forecast": {"history_weeks": 0}}


def weekly(forecast, location="a", model="ensemble"):
    return quantiles_of(forecast, location, model, "weekly x")


def weekly_rows(values, last):
    dates = pd.date_range(end=last, periods=len(values), freq="7D")
    return pd.DataFrame({"location": "a", "date": dates, "cases": values})


@pytest.mark.parametrize("days_later", range(1, 8))
@pytest.mark.parametrize("weekday", range(7))
@pytest.mark.parametrize("signal", [Signal("x"), BEDS, RATE], ids=lambda one: one.unit)
def test_weekly_rows_are_forecast_in_their_own_weeks(signal, weekday, days_later):
    last = MONDAY + timedelta(weekday)
    rows = weekly_rows(np.round(1000 * 1.2 ** np.arange(-11, 1)), last)
    forecast = forecast_of(rows, last + timedelta(days_later), signal=signal, **QUICK)
    weeks = weekly(forecast)
    assert list(weeks.index.date) == [last + timedelta(weeks=n) for n in (1, 2, 3, 4)]
    # The last row is 1,000, and growth of a fifth a week is expected to slow.
    assert 1050 < weeks[0.5].iloc[0] < 1200
    assert weeks[0.025].iloc[0] < 1100 < 1300 < weeks[0.975].iloc[0]
    assert set(forecast.quantiles()[0]["target"]) == {"weekly x"}


@pytest.mark.parametrize("days_later", range(7))
@pytest.mark.parametrize(("signal", "week"), [(Signal("x"), 2800), (BEDS, 400), (RATE, 400)])
def test_daily_rows_keep_sunday_to_saturday_weeks(signal, week, days_later):
    today = MONDAY + timedelta(days_later)
    forecast = forecast_of(rows_of({"a": np.full(60, 400.0)}, today), today, signal=signal, **QUICK)
    weeks = weekly(forecast)
    assert set(weeks.index.day_name()) == {"Saturday"}
    assert 0 <= (weeks.index[0].date() - today).days < 7
    assert_allclose(weeks[0.5], week, rtol=0.02)
    assert_allclose(quantiles_of(forecast, "a", target="daily x")[0.5], 400, rtol=0.02)


@pytest.mark.parametrize("today", [MONDAY, MONDAY + timedelta(4)])
def test_a_weekly_census_is_the_daily_one_of_its_last_day(today):
    forecast = forecast_of(rows_of(waves(2, 16), today), today, signal=BEDS)
    weeks = weekly(forecast, "place 0")
    days = quantiles_of(forecast, "place 0", target="daily x")
    assert_allclose(days.loc[weeks.index], weeks)


def test_a_census_continues_from_its_newest_value():
    census = np.r_[np.full(60, 400.0), 480]
    forecast = forecast_of(rows_of({"a": census}), signal=BEDS, **QUICK)
    assert_allclose(weekly(forecast, model="baseline")[0.5], 480, rtol=0.01)


def test_the_days_already_seen_are_part_of_a_weeks_mean():
    friday = MONDAY + timedelta(4)
    rows = rows_of({"a": np.r_[np.full(60, 10.0), np.full(5, 13.0)]}, friday)
    forecast = forecast_of(rows, friday, signal=RATE, **QUICK)
    level = (2 * 10 + 5 * 13) / 7
    expected = (5 * 13 + 2 * level) / 7
    assert weekly(forecast, model="baseline")[0.5].iloc[0] == pytest.approx(expected, rel=0.005)


def test_a_rate_is_forecast_alike_in_any_unit_of_measurement():
    rows = rows_of(waves(3, 16))
    large, small = (
        forecast_of(rows.assign(cases=rows["cases"] * size), signal=RATE).quantiles()[1] / size
        for size in (4.0**5, 4.0**-12)
    )
    assert_allclose(small, large, rtol=1e-6)
    assert (small[:, -1] > small[:, 0]).all()


def test_a_percentage_never_passes_100():
    rows = weekly_rows(np.minimum(20 * 1.2 ** np.arange(10), 98), MONDAY - timedelta(2))
    as_rate, as_percent = (forecast_of(rows, signal=one, **QUICK) for one in (RATE, PERCENT))
    assert as_rate.quantiles()[1].max() > 200
    assert as_percent.quantiles()[1].max() == 100
    assert as_percent.alerts()["probability"].tolist() == [0]
    assert as_rate.alerts()["probability"].item() > 0.1


def test_a_rate_below_its_usual_value_is_never_a_surge():
    values = np.r_[np.full(30, 0.8), np.full(8, 0.01), 0.01 * 1.6 ** np.arange(5)]
    rows = weekly_rows(values, MONDAY - timedelta(2))
    alert = forecast_of(rows, signal=RATE, **QUICK).alerts().iloc[0]
    assert (alert["last_week"], alert["threshold"]) == pytest.approx((values[-1], 0.8))
    assert not alert["raised"]


@pytest.mark.parametrize(("signal", "how"), [(BEDS, "last"), (RATE, "mean")])
def test_past_errors_are_measured_against_the_units_own_weeks(signal, how):
    rows = rows_of(waves(1, 12))
    hindcasts = forecast_of(rows, signal=signal).hindcasts
    expected = rows.resample("W-SAT", on="date")["cases"].agg(how)[:-1]
    truth = hindcasts.truth[:-1, 0, 0] / hindcasts.scale.factor
    assert_allclose(truth, expected[-len(truth) :])


def test_past_forecasts_are_not_reused_once_the_scale_has_changed():
    rows, cache = rows_of({"a": np.r_[np.full(50, 0.1), np.full(70, 30.0)]}), {}
    early = forecast_of(rows, MONDAY - timedelta(weeks=8), cache=cache, signal=RATE)
    cached, fresh = (forecast_of(rows, cache=one, signal=RATE) for one in (cache, None))
    assert early.hindcasts.scale.factor != fresh.hindcasts.scale.factor
    assert_allclose(cached.hindcasts.members.weekly, fresh.hindcasts.members.weekly)
