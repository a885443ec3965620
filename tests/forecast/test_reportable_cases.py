import numpy as np
import pytest

from epiforecast.signals import Signal, Unit
from tests.forecast.outbreaks import forecast_of, quantiles_of, rows_of

RISING = (20 * np.exp(0.1 * np.arange(42))).round()
DISEASE = {"preset": "measles", "reporting_fraction": 0.1}


def forecast_in(population):
    return forecast_of(rows_of({"a": RISING}), population={"a": population}, disease=DISEASE)


def test_no_week_has_more_cases_than_the_susceptibles_can_give_and_the_user_is_told():
    forecast = forecast_in(600_000)
    highest = forecast.quantiles()[1].max()
    assert 0.1 * 600_000 - 4 * RISING.sum() < highest < 0.1 * 600_000 - RISING.sum()
    assert forecast.status()["status"].item() == "limited"
    [warning] = forecast.warnings
    assert warning.startswith("For a, the forecast's upper range is cut at the number that the")


@pytest.mark.parametrize("population", [1e9, np.nan])
def test_far_from_a_limit_nothing_is_cut_or_said(population):
    forecast = forecast_in(population)
    assert quantiles_of(forecast, "a")[0.99].max() > 60_000
    assert forecast.status()["status"].item() == "ok"
    assert not list(forecast.warnings)


def test_a_percentage_that_is_held_at_100_is_flagged():
    rising = 80 * np.exp(0.03 * np.arange(-41, 1))
    forecast = forecast_of(rows_of({"a": rising}), signal=Signal("positive", Unit.PERCENT))
    assert forecast.status()["reason"].item() == "The forecast's upper range is cut at 100%."
