import numpy as np
import pytest

from epiforecast.forecast import MODELS
from tests.forecast.outbreaks import forecast_of, quantiles_of, rows_of

DAILY_GROWTH = 0.04
GROWING = (1000 * np.exp(DAILY_GROWTH * np.arange(56))).round()


@pytest.mark.parametrize("model", MODELS)
def test_a_steady_series_stays_where_it_is(model):
    forecast = forecast_of(rows_of({"a": np.full(56, 1000.0)}))
    np.testing.assert_allclose(quantiles_of(forecast, "a", model)[0.5], 7000, rtol=0.01)


@pytest.mark.parametrize("model", ["renewal", "compartmental"])
def test_without_relaxation_growth_goes_on_exponentially(model):
    forecast = forecast_of(rows_of({"a": GROWING}), calibration={"weekly_retention": 1})
    from_sunday = GROWING[-1] * np.exp(DAILY_GROWTH * np.arange(28))
    expected = from_sunday.reshape(4, 7).sum(axis=1)
    np.testing.assert_allclose(quantiles_of(forecast, "a", model)[0.5], expected, rtol=0.04)


def test_growth_fades_and_the_baseline_is_flat():
    forecast = forecast_of(rows_of({"a": GROWING}))
    for model in ("renewal", "compartmental"):
        growth = np.diff(np.log(quantiles_of(forecast, "a", model)[0.5]))
        assert 7 * DAILY_GROWTH > growth[0] > growth[1] > growth[2] > 0
    baseline = quantiles_of(forecast, "a", "baseline")[0.5]
    np.testing.assert_allclose(baseline.iloc[1:], GROWING[-7:].sum(), rtol=0.01)
