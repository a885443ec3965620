import numpy as np
import pandas as pd
import pytest
from pydantic import ValidationError

from epiforecast.forecast import LEVELS
from epiforecast.settings.forecast import AlertSettings
from tests.forecast.outbreaks import forecast_of, quantiles_of, rows_of

SERIES = {
    "soaring": (100 * np.exp(0.08 * np.arange(42))).round(),
    "rising": (100 * np.exp(0.03 * np.arange(42))).round(),
    "steady": np.full(42, 100.0),
    "tiny": np.tile([1.0, 0, 0, 1, 0, 0, 0], 6),
}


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


def test_a_late_location_is_no_reason_for_an_alert_in_total():
    flat = np.full(90, 100.0)
    late = np.append(flat[:-12], [np.nan] * 12)
    total = forecast_of(rows_of({"a": flat, "b": flat, "late": late})).alerts().iloc[-1]
    assert (total["last_week"], total["raised"]) == (2100, False)


def test_the_chance_of_a_threshold_is_the_share_of_samples_that_reach_it():
    thresholds = [
        {"location": "steady", "value": 800},
        {"per_100k": 50},
        {"signal": "b", "value": 1},
    ]
    forecast = forecast_of(
        rows_of(SERIES), population={"rising": 6e6}, alerts={"thresholds": thresholds}
    )
    chances = forecast.thresholds()
    assert chances.groupby("location")["threshold"].max().to_dict() == {
        "rising": 3000,
        "steady": 800,
    }
    steady = chances[chances["location"] == "steady"]
    keys, values = forecast.sample_paths()
    weeks = values[(keys["location"] == "steady") & (keys["horizon"] > 0)]
    np.testing.assert_allclose(steady["probability"], (weeks >= 800).mean(axis=1))
    assert steady["probability_by_then"].iloc[-1] == (weeks.max(axis=0) >= 800).mean()
    assert steady["probability_by_then"].iloc[-1] > steady["probability"].max() > 0.1
    assert any("no effect in soaring, steady, tiny and Total" in one for one in forecast.warnings)


def test_a_threshold_for_an_unknown_location_draws_a_warning():
    forecast = forecast_of(
        rows_of(SERIES), alerts={"thresholds": [{"location": "stady", "value": 1}]}
    )
    assert forecast.thresholds().empty
    assert any("Did you mean 'steady'" in warning for warning in forecast.warnings)


@pytest.mark.parametrize("threshold", [{}, {"value": 1, "per_100k": 1}, {"value": 0}])
def test_a_threshold_needs_one_positive_value(threshold):
    with pytest.raises(ValidationError):
        AlertSettings(thresholds=[threshold])


@pytest.mark.parametrize("share", [0.35, np.nan], ids=["holidays", "missing days"])
def test_the_return_to_normal_after_a_short_week_is_no_surge(share):
    cases = np.full(90, 1000.0)
    cases[-8:-4] *= share
    forecast = forecast_of(rows_of({"a": cases, "b": cases}))
    assert forecast.alerts()["last_week"].tolist() == [7000, 7000, 14000]
    assert not forecast.alerts()["raised"].any()
    assert forecast.outlook()["prob_next_week_higher"].between(0.2, 0.8).all()
