import numpy as np
import pytest

from epiforecast.inference.calibration import calibrate
from epiforecast.inference.projection import draw_today, project
from epiforecast.inference.transmission import delay_weights
from epiforecast.settings.calibration import CalibrationSettings
from epiforecast.settings.disease import DiseaseSettings
from tests.inference.outbreaks import solve, steady

COVID, SETTINGS = DiseaseSettings(), CalibrationSettings()
each_model = pytest.mark.parametrize(
    "disease", [COVID, DiseaseSettings(model="sir")], ids=["seir", "sir"]
)


@each_model
def test_with_beta_held_it_follows_the_true_epidemic_over_its_peak(disease):
    outbreaks = steady(disease, [1.25], 3000, population=5e6, days=140)
    assert 90 < outbreaks.expected.argmax() < 130
    fit = calibrate(outbreaks.expected[:90], outbreaks.population, disease, SETTINGS)
    expected = project(fit, 50, retention=1, past_days=20)
    assert expected == pytest.approx(outbreaks.expected[70:], rel=0.04)


@each_model
@pytest.mark.parametrize("r", [0.75, 1.4])
def test_log_r_relaxes_from_the_last_day_that_cases_can_show(disease, r):
    weeks_unseen = np.maximum(np.arange(99) - (70 - disease.reporting_delay_days), 0) / 7
    r0 = r ** (SETTINGS.weekly_retention ** weeks_unseen[:, None])
    seed = 1e6 if r < 1 else 100
    truth, so_far = solve(disease, r0, seed, 1e13), steady(disease, [r], seed, 1e13, days=70)
    fit = calibrate(so_far.expected, so_far.population, disease, SETTINGS)
    assert project(fit, 28) == pytest.approx(truth.expected[70:], rel=0.02)


def test_silent_days_are_forecast_days():
    cases = steady(COVID, [1.3]).expected
    late = np.vstack([cases, np.full((7, 1), np.nan)])
    on_time, delayed = (calibrate(c, np.array([np.nan]), COVID, SETTINGS) for c in (cases, late))
    assert project(delayed, 21, past_days=7) == pytest.approx(project(on_time, 28), rel=0.01)


def test_days_before_the_window_are_unknown():
    fit = calibrate(np.full((90, 1), 50.0), np.array([np.nan]), COVID, SETTINGS)
    expected = project(fit, 0, past_days=60)[:, 0]
    assert np.isnan(expected[:18]).all()
    assert expected[18:] == pytest.approx(50, rel=0.01)


@pytest.mark.parametrize("fraction", [0.01, 0.1, 0.4])
def test_no_reporting_fraction_makes_a_flat_or_growing_epidemic_collapse(fraction):
    cases = 3000 * np.exp(np.arange(-100, 0)[:, None] * np.array([0, 0.03, 0.07, 0.12]))
    fit = calibrate(cases, np.full(4, 1e6), DiseaseSettings(reporting_fraction=fraction), SETTINGS)
    weeks = project(fit, 28).reshape(4, 7, 4).sum(axis=1) / cases[-7:].sum(axis=0)
    assert (weeks[0] > [0.9, 1.05, 1.2, 1.5]).all()
    assert (weeks[3] > 0.7).all()


@each_model
def test_draws_conserve_people_and_continue_the_fitted_cases(disease):
    outbreaks = steady(disease, [1.2, 1.1, 1.0], 3000, population=5e6)
    cases = outbreaks.expected * [1, 1, np.nan]
    fit = calibrate(cases, outbreaks.population, disease, SETTINGS)
    today = draw_today(fit, 400, seed=0)
    assert today.state[:, :2].sum(axis=0) == pytest.approx(5e6)
    assert np.isnan(today.state[:, 2]).all()

    true_beta = np.array([1.2, 1.1]) / disease.infectious_days
    assert np.median(today.beta[:2], axis=1) == pytest.approx(true_beta, rel=0.02)
    due = np.tensordot(delay_weights(disease)[:0:-1], today.recent_infections[:, :2], 1)
    confirmed = np.median(due, axis=1) * today.reporting_fraction[:2]
    assert confirmed == pytest.approx(project(fit, 1, retention=1)[0, :2], rel=0.02)
    assert np.corrcoef(today.beta[0], today.state[1, 0])[0, 1] > 0.5


def test_draws_depend_on_the_seed_alone():
    fit = calibrate(np.full((50, 2), 80.0), np.full(2, 1e6), COVID, SETTINGS)
    first, again, other = (draw_today(fit, 5, seed).beta for seed in (1, 1, 2))
    assert np.array_equal(first, again)
    assert not np.isin(first, other).any()
