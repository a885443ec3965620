import numpy as np
import pytest
from scipy.signal import lfilter

from epiforecast.errors import InputError
from epiforecast.inference.calibration import calibrate
from epiforecast.inference.convergence import effective_sample_size, r_hat
from epiforecast.inference.mcmc import sample_posterior
from epiforecast.settings.calibration import CalibrationSettings
from epiforecast.settings.disease import DiseaseSettings
from tests.inference.outbreaks import covered, estimates_of, wandering

COVID = DiseaseSettings()
OUTBREAK = wandering(COVID, np.random.default_rng(6), 1)
CASES = OUTBREAK.observed(np.random.default_rng(7))


def fitted(**settings):
    return calibrate(CASES, OUTBREAK.population, COVID, CalibrationSettings(**settings))


@pytest.fixture(scope="module")
def samples():
    return sample_posterior(fitted(mcmc_steps=800), 0, seed=0)


def test_the_walkers_converge_and_cover_the_truth(samples):
    assert samples.warnings == ()
    table = samples.table("0")
    assert covered(table, "effective_R", OUTBREAK.effective_r[-1]).all()
    assert covered(table, "beta", OUTBREAK.r0[-1] / COVID.infectious_days).all()
    assert covered(table, "dispersion", np.array([0.02])).all()


def test_the_daily_fit_is_close_to_the_posterior(samples):
    daily, sampled = fitted().table(["0"]), samples.table("0")
    assert set(daily.parameter) == set(sampled.parameter)
    for name in ("beta", "R0", "effective_R", "growth_rate"):
        exact = estimates_of(sampled, name)
        assert np.abs(estimates_of(daily, name) - exact).max() < 0.1 * (exact[2] - exact[1])
    # The daily fit gives the scales' modes, and the dispersion's posterior has a long lower tail.
    for name, tolerance in (("dispersion", 0.3), ("weekly_change", 0.1)):
        assert estimates_of(daily, name)[0] == pytest.approx(
            estimates_of(sampled, name)[0], rel=tolerance
        )


def test_draws_are_the_tables_and_each_has_diagnostics(samples):
    draws = samples.draws()
    assert not draws.duplicated(["chain", "draw"]).any()
    assert list(draws.columns[2:]) == list(samples.diagnostics().parameter)
    assert draws.R0.median() == pytest.approx(estimates_of(samples.table("0"), "R0")[0, 0])


def test_a_freed_infectious_period_stays_near_its_prior_and_leaves_growth_alone(samples):
    freed = sample_posterior(fitted(infectious_days_sd=0.2, mcmc_steps=400), 0, seed=0).draws()
    log_days = -np.log(freed.gamma)
    assert log_days.mean() == pytest.approx(np.log(COVID.infectious_days), abs=0.07)
    assert log_days.std() == pytest.approx(0.2, rel=0.2)
    assert freed.growth_rate.median() == pytest.approx(
        samples.draws().growth_rate.median(), abs=0.005
    )
    assert freed.beta.std() > 1.3 * samples.draws().beta.std()


def test_a_short_run_warns_and_repeats_with_its_seed():
    first, again, other = (sample_posterior(fitted(mcmc_steps=20), 0, seed) for seed in (1, 1, 2))
    assert ["R-hat" in first.warnings[0], "sample size" in first.warnings[1]] == [True, True]
    assert first.draws().equals(again.draws())
    assert not first.draws().equals(other.draws())


def test_a_series_without_cases_is_refused():
    fit = calibrate(np.zeros((60, 1)), np.array([1e6]), COVID, CalibrationSettings())
    with pytest.raises(InputError, match="no cases"):
        sample_posterior(fit, 0, seed=0)


@pytest.mark.parametrize("correlation", [0, 0.5, 0.9])
def test_effective_sample_size_of_an_autoregression(correlation):
    chains = lfilter(
        [1], [1, -correlation], np.random.default_rng(8).normal(size=(40_000, 8)), axis=0
    )
    known = chains.size * (1 - correlation) / (1 + correlation)
    assert effective_sample_size(chains) == pytest.approx(known, rel=0.15)
    assert r_hat(chains) < 1.01


def test_r_hat_sees_a_stray_chain_a_wider_one_and_a_drift():
    chains = np.random.default_rng(9).normal(size=(1000, 4))
    drift = np.linspace(0, 2, 1000)[:, None]
    for faulty in (chains + np.array([0, 0, 0, 1]), chains * [1, 1, 1, 3], chains + drift):
        assert r_hat(faulty) > 1.05
