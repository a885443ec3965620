from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from epiforecast.forecast import LEVELS
from epiforecast.forecast.error_distribution import ErrorDistribution
from epiforecast.forecast.intervals import fit_error_distribution
from tests.forecast.outbreaks import forecast_of, hindcasts_of, quantiles_of, rows_of, waves


@pytest.fixture(scope="module")
def hindcasts():
    return hindcasts_of(rows_of(waves(places=12, weeks=50)))


def spread_after(hindcasts, scale):
    """Today's log quantiles about the median, after errors from Student's t times `scale`."""
    median = np.log1p(hindcasts.members.weekly[..., -1])
    errors = scale * np.random.default_rng(0).standard_t(4, median.shape)
    truth = np.where(np.isnan(hindcasts.truth), np.nan, np.expm1(median + errors))
    members = np.log1p(hindcasts.members.weekly)[..., [0, 1, 2, 2, 2]]
    spread = fit_error_distribution(replace(hindcasts, truth=truth), median, members)
    return spread.scale[..., None] * spread.shape


@pytest.mark.parametrize("scale", [0.05, 0.4])
def test_widths_are_those_of_past_errors(hindcasts, scale):
    found = spread_after(hindcasts, scale).mean(axis=(0, 1))
    np.testing.assert_allclose(
        found, stats.t(4, scale=scale).ppf(LEVELS), rtol=0.2, atol=scale / 20
    )


def test_widths_follow_recent_errors_more_than_old_ones(hindcasts):
    is_recent = np.arange(len(hindcasts.truth))[::-1, None, None] < 12
    stormy = spread_after(hindcasts, np.where(is_recent, 0.4, 0.1))
    calm = spread_after(hindcasts, np.where(is_recent, 0.1, 0.4))
    assert stormy[..., -2].mean() > 1.7 * calm[..., -2].mean()


def test_a_small_place_keeps_its_count_noise_among_large_calm_ones():
    random = np.random.default_rng(0)
    means = {"village": 0.5, "city": 2000, "town": 500, "capital": 9000}
    forecast = forecast_of(rows_of({name: random.poisson(m, 210) for name, m in means.items()}))
    village, city = (quantiles_of(forecast, name).iloc[1] for name in ("village", "city"))
    assert stats.poisson(3.5).cdf(village[0.975]) - stats.poisson(3.5).cdf(village[0.025] - 1) > 0.9
    assert city[0.025] < 14_000 < city[0.975] < 1.5 * city[0.025]


def test_far_below_the_usual_peak_there_is_more_room_to_rise_and_above_it_less():
    shape = stats.t(4).ppf(LEVELS)
    errors = ErrorDistribution(np.full(3, 0.8), np.array([9.0, 1.0, -0.5]), shape).log_errors()
    low, middle, high = errors[:, -2]
    assert low > 0.8 * shape[-2] > middle > high
    assert np.exp(high) < 0.6 * np.exp(0.8 * shape[-2])
    assert errors[0, 1] > errors[1, 1] > errors[2, 1]
    assert (np.diff(errors) > 0).all()


def test_daily_intervals_hold_the_noise_of_days_that_their_weeks_average_out():
    random = np.random.default_rng(0)
    noise = random.lognormal(0, 0.4, (30, 7))
    cases = (5000 * noise / noise.mean(axis=1, keepdims=True)).ravel().round()
    days = quantiles_of(forecast_of(rows_of({"a": cases[:-6]})), "a", target="daily cases")
    assert 3 < (days[0.975] / days[0.025]).median() < 12  # the noise alone gives 4.8


def test_the_uncertainty_of_a_nowcast_widens_the_forecast(hindcasts):
    doubt = hindcasts.members.nowcast_uncertainty.copy()
    doubt[-1] = 0.4
    doubtful = replace(hindcasts, members=replace(hindcasts.members, nowcast_uncertainty=doubt))
    assert (spread_after(doubtful, 0.1) > 1.2 * spread_after(hindcasts, 0.1))[0, :, -1].all()
