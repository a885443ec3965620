"""The daily fit against SciPy: its optimiser, its distributions and its ODE solver."""

import numpy as np
import pytest
from scipy import stats
from scipy.optimize import approx_fprime, minimize

from epiforecast.inference.calibration import calibrate
from epiforecast.inference.posterior import DISPERSION, KNOTS, WALK, WEEKDAYS
from epiforecast.settings.calibration import CalibrationSettings
from epiforecast.settings.disease import DiseaseSettings
from tests.inference.outbreaks import wandering

SETTINGS = CalibrationSettings()


@pytest.fixture(scope="module", params=["seir", "sir"])
def fit(request):
    disease, rng = DiseaseSettings(model=request.param), np.random.default_rng(1)
    outbreaks = wandering(disease, rng, 1)
    cases = outbreaks.observed(rng)
    cases[-20:-17] = np.nan
    spread = np.zeros(cases.shape, bool)
    spread[-12:-9] = True
    return calibrate(cases, outbreaks.population, disease, SETTINGS, spread)


def scipy_log_density(posterior, parameters, scales):
    size, walk_sd = np.exp(-scales[DISPERSION]), np.exp(scales[WALK])
    mean, centre = posterior.expected(parameters[None])[0], posterior.prior_mean[0]
    return (
        posterior.weight[0] @ stats.nbinom.logpmf(posterior.cases[0], size, size / (size + mean))
        + stats.norm.logpdf(parameters[:2], centre[:2], [5, SETTINGS.initial_r_sd]).sum()
        + stats.norm.logpdf(np.diff(parameters[KNOTS]), 0, walk_sd).sum()
        + stats.norm.logpdf(parameters[WEEKDAYS], 0, SETTINGS.weekday_sd).sum()
        + stats.norm.logpdf(scales, np.log([0.02, 0.1]), [1.5, 0.5]).sum()
    )


def test_the_density_is_a_negative_binomial_with_the_documented_priors(fit):
    rng = np.random.default_rng(2)
    differences = []
    for _ in range(5):
        parameters, scales = rng.normal(fit.mode.parameters, 0.05), rng.normal(fit.mode.scales, 1)
        ours = fit.posterior.log_density(parameters, scales)[0]
        differences.append(ours - scipy_log_density(fit.posterior, parameters[0], scales[0]))
    assert np.ptp(differences) < 1e-7


def test_scipy_finds_the_same_mode_from_a_flat_start(fit):
    def loss(parameters):
        return -fit.posterior.log_density(parameters[None], fit.mode.scales)[0]

    found = minimize(loss, fit.posterior.prior_mean[0], method="BFGS")
    sd = np.sqrt(np.diag(fit.mode.covariance[0]))
    assert np.abs((found.x - fit.mode.parameters[0]) / sd).max() < 0.03
    assert loss(fit.mode.parameters[0]) == pytest.approx(found.fun, abs=1e-3)


def test_scipy_finds_the_same_scales(fit):
    posterior, parameters = fit.posterior, fit.mode.parameters
    (expected,), (slopes,) = posterior.linearised(parameters)

    def loss(scales):
        by_day = posterior.weight[0] / (1 / expected + np.exp(scales[DISPERSION]))
        curvature = (slopes * by_day) @ slopes.T + posterior.prior_precision(scales[None])[0]
        density = scipy_log_density(posterior, parameters[0], scales)
        return np.linalg.slogdet(curvature).logabsdet / 2 - density

    found = minimize(loss, posterior.scale_prior_mean, method="Nelder-Mead")
    assert found.x == pytest.approx(fit.mode.scales[0], abs=0.02)


def test_the_slopes_are_those_of_the_expected_cases(fit):
    parameters = fit.mode.parameters
    slopes = approx_fprime(parameters[0], lambda p: np.log(fit.posterior.expected(p[None])[0]))
    assert pytest.approx(slopes, abs=1e-4) == fit.posterior.linearised(parameters)[1][0].T


def test_the_iteration_limit_holds_and_is_reported(fit):
    windows, settings = fit.posterior.windows, CalibrationSettings(max_iterations=1)
    hurried = calibrate(windows.cases, windows.population, fit.posterior.disease, settings)
    assert (hurried.mode.iterations[0], hurried.status[0]) == (1, "not_converged")
    assert fit.status[0] == "ok"
