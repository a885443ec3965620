import numpy as np
import pandas as pd
import pytest
from scipy import stats

from epiforecast.forecast import LEVELS
from epiforecast.forecast.alerts import exceedance
from tests.forecast.outbreaks import forecast_of, quantiles_of, rows_of

SERIES = {
    "soaring": (100 * np.exp(0.08 * np.arange(42))).round(),
    "rising": (100 * np.exp(0.03 * np.arange(42))).round(),
    "steady": np.full(42, 100.0),
    "tiny": np.tile([1.0, 0, 0, 1, 0, 0, 0], 6),
}


def test_exceedance_is_the_survival_function_in_the_tails_too():
    values = np.linspace(-8, 8, 33)
    found = exceedance(values, stats.logistic.ppf(LEVELS))
    np.testing.assert_allclose(found, stats.logistic.sf(values))


def test_an_alert_is_raised_for_a_surge_alone_and_agrees_with_the_quantiles():
    forecast = forecast_of(rows_of(SERIES))
    alerts = forecast.alerts().set_index("location").loc[list(SERIES)]
    assert alerts["raised"][["soaring", "steady", "tiny"]].tolist() == [True, False, False]
    assert alerts["last_week"].tolist() == [cases[-8:-1].sum() for cases in SERIES.values()]
    assert alerts["threshold"][["steady", "tiny"]].tolist() == [1050, 20]
    assert (alerts["target_date"] == pd.Timestamp("2022-07-30")).all()
    rising, quantiles = alerts.loc["rising"], quantiles_of(forecast, "rising").iloc[1]
    below = np.interp(rising["threshold"], quantiles, LEVELS)
    assert 0.05 < below < 0.95
    assert rising["probability"] == pytest.approx(1 - below, abs=0.01)


def test_the_ratio_and_the_minimum_count_are_settable():
    alerts = forecast_of(rows_of(SERIES), alerts={"surge_ratio": 10, "min_cases": 50}).alerts()
    assert alerts.set_index("location")["threshold"][["steady", "tiny"]].tolist() == [7000, 50]
    assert not alerts["raised"].any()


def test_a_week_that_went_unreported_is_no_reason_for_an_alert():
    cases = np.append(np.full(60, 100.0), np.zeros(9))
    alerts = forecast_of(rows_of({"silent": cases})).alerts()
    assert alerts["last_week"].item() == pytest.approx(700, abs=1)
    assert not alerts["raised"].item()
