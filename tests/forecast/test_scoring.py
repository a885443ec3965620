import numpy as np
import pytest
import scoringrules
from scipy.stats import norm

from epiforecast.forecast import LEVELS
from epiforecast.forecast.scoring import score_alerts, score_quantiles


@pytest.fixture
def forecasts():
    random = np.random.default_rng(0)
    return np.sort(random.gamma(2, 50, (200, 23))), random.gamma(2, 60, 200)


def test_wis_equals_the_scoringrules_package(forecasts):
    quantiles, observed = forecasts
    alphas = 2 * np.array(LEVELS[:11])

    def reference(q, y):
        return scoringrules.weighted_interval_score(y, q[:, 11], q[:, :11], q[:, :11:-1], alphas)

    scores = score_quantiles(quantiles, observed)
    np.testing.assert_allclose(scores["wis"], reference(quantiles, observed))
    np.testing.assert_allclose(
        scores["log_wis"], reference(np.log1p(quantiles), np.log1p(observed))
    )


def test_the_parts_of_wis_follow_their_definitions(forecasts):
    quantiles, observed = forecasts
    y, lower, upper = observed[:, None], quantiles[:, :11], quantiles[:, :11:-1]
    halves = np.array([1.0] * 11 + [0.5]) / 11.5
    scores = score_quantiles(quantiles, observed)
    np.testing.assert_allclose(scores["spread"], (upper - lower) @ LEVELS[:11] / 11.5)
    np.testing.assert_allclose(scores["overprediction"], (quantiles[:, :12] - y).clip(0) @ halves)
    np.testing.assert_allclose(
        scores["underprediction"], (y - quantiles[:, :10:-1]).clip(0) @ halves
    )


@pytest.mark.parametrize(
    ("observed", "bias", "coverage_50", "coverage_95"),
    [(0, 1, 0, 0), (89, 0.8, 0, 1), (100, 0, 1, 1), (106, -0.5, 1, 1), (200, -1, 0, 0)],
)
def test_bias_and_coverage(observed, bias, coverage_50, coverage_95):
    scores = score_quantiles(norm.ppf([LEVELS], 100, 10), np.array([float(observed)])).iloc[0]
    assert scores["bias"] == pytest.approx(bias)
    assert (scores["coverage_50"], scores["coverage_95"]) == (coverage_50, coverage_95)
    assert scores["absolute_error"] == abs(observed - 100)


def test_alert_metrics_match_a_count_by_hand():
    probability = np.array([0.9, 0.6, 0.3, 0.7, 0.1, 0.2])
    surged = [True, True, True, False, False, False]
    metrics = score_alerts(probability, probability > 0.5, surged)
    assert metrics["alerts"].iloc[:4].tolist() == [2, 1, 1, 2]
    assert metrics.loc[["precision", "recall", "F1"], "alerts"].tolist() == pytest.approx(
        [2 / 3] * 3
    )
    assert metrics.loc["ROC AUC"].tolist() == pytest.approx([7 / 9, 0.5])
    assert metrics.loc["log loss", "base rate"] == pytest.approx(np.log(2))
