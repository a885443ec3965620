from dataclasses import replace

import numpy as np
import pytest

from epiforecast.forecast.ensemble_weights import ensemble_weights
from epiforecast.forecast.targets import MEMBERS
from tests.forecast.outbreaks import hindcasts_of, rows_of, waves, weekly_rows_of, winters

HYBRID, SEASONAL = MEMBERS.index("hybrid"), MEMBERS.index("seasonal")


@pytest.fixture(scope="module")
def hindcasts():
    return hindcasts_of(weekly_rows_of(winters(80)))


def members_with(hindcasts, errors):
    """Log forecasts that miss the truth by `errors` (..., members)."""
    return np.log1p(np.nan_to_num(hindcasts.truth, nan=100))[..., None] - errors


@pytest.mark.parametrize("right", range(len(MEMBERS)))
def test_the_member_that_was_right_gets_the_weight(hindcasts, right):
    errors = np.random.default_rng(0).normal(0, 0.3, (*hindcasts.truth.shape, len(MEMBERS)))
    errors[..., right] /= 100
    weights = ensemble_weights(hindcasts, members_with(hindcasts, errors), 4)
    np.testing.assert_allclose(weights.sum(axis=1), 1)
    assert (weights[:, right] > 0.9).all()


def test_of_two_members_with_equal_log_errors_the_one_that_is_right_at_the_peak_wins(hindcasts):
    is_peak = np.random.default_rng(0).random(hindcasts.truth.shape) < 0.5
    truth = np.where(np.isnan(hindcasts.truth), np.nan, np.where(is_peak, 10_000, 100))
    peaked = replace(hindcasts, truth=truth)

    def seasonal_weight(errs_at_peak):
        errors = np.ones((*truth.shape, len(MEMBERS)))
        errors[..., SEASONAL] = 0.4 * (is_peak == errs_at_peak)
        errors[..., HYBRID] = 0.4 - errors[..., SEASONAL]
        return ensemble_weights(peaked, members_with(peaked, errors), 4)[:, SEASONAL].mean()

    assert seasonal_weight(errs_at_peak=False) > 0.8 > 0.2 > seasonal_weight(errs_at_peak=True)


def test_where_errors_do_not_decide_the_seasonal_share_grows_with_its_years(hindcasts):
    def weights(of, years):
        alike = members_with(of, np.full(len(MEMBERS), 0.2))
        return ensemble_weights(of, alike, years).mean(axis=0)

    none, few, many = (weights(hindcasts, years)[SEASONAL] for years in (0, 1, 10))
    assert 0 == none < few < 0.3 < 0.5 < many
    daily = hindcasts_of(rows_of(waves(places=2, weeks=50)))
    assert weights(daily, 5)[SEASONAL] < weights(hindcasts, 5)[SEASONAL] - 0.1
    new = hindcasts_of(rows_of(waves(places=2, weeks=12)))
    assert weights(new, 0.2)[[HYBRID, SEASONAL]].sum() < 0.35
