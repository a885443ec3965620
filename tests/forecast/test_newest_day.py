import numpy as np
import pytest

from epiforecast.forecast.newest_day import LEAST_WEIGHT, with_newest_day_downweighted
from epiforecast.inference.windows import cut_windows
from epiforecast.settings import Settings
from tests.forecast.outbreaks import forecast_of, medians_of, rows_of, waves


@pytest.mark.parametrize("silent_days", [0, 3])
def test_only_a_surprising_newest_day_loses_weight(silent_days):
    days = np.arange(42)
    cases = np.tile(1000 * np.exp(0.03 * days) * (1 + 0.5 * (days % 7 == 6)), (3, 1)).T
    cases *= np.random.default_rng(0).lognormal(0, [0.01, 0.01, 0.5], (42, 3))
    newest = 41 - silent_days
    cases[newest] = cases[newest - 7] * np.median(
        (cases[7:] / cases[:-7])[newest - 10 : newest - 7], 0
    )
    cases[[20, newest], 1:] *= 1.2
    cases[newest + 1 :] = np.nan
    settings = Settings()
    windows = cut_windows(cases, np.full(3, np.nan), settings.disease, settings.calibration)
    expected = windows.weight.copy()
    expected[newest, 1] = LEAST_WEIGHT
    np.testing.assert_array_equal(with_newest_day_downweighted(windows).weight, expected)


def test_a_fifth_more_or_less_on_the_newest_day_does_not_overturn_the_month():
    def week_4_total(factor):
        series = waves(places=8, weeks=50, level=5000, own_noise=0.02)
        for cases in series.values():
            cases[-1] = round(factor * cases[-1])
        return medians_of(forecast_of(rows_of(series)))[-1, -1]

    assert 1 < week_4_total(1.2) / week_4_total(0.8) < 1.5
