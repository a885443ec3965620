"""Samples the posterior that the daily fit approximates, for one series, with emcee."""

from dataclasses import dataclass
from functools import cache

import emcee
import numpy as np
import pandas as pd

from epiforecast.inference.calibration import Calibration
from epiforecast.inference.convergence import effective_sample_size, r_hat
from epiforecast.inference.estimates import Today, draws_frame, parameter_table
from epiforecast.inference.posterior import DISPERSION, DYNAMICS, KNOTS, WALK, Posterior
from epiforecast.surveillance.panel import Floats

_WALKERS = 64
_KEPT_STEPS = 200
_MAX_R_HAT = 1.05
_MIN_ESS = 400


@dataclass(frozen=True)
class Samples:
    posterior: Posterior
    chains: dict[str, Floats]  # each (draws, walkers)

    def table(self, location: str) -> pd.DataFrame:
        """As `Calibration.table`, from posterior medians and central 95% intervals."""
        levels = [[0.5], [0.025], [0.975]]
        estimates = {name: np.quantile(chain, levels) for name, chain in self.chains.items()}
        return parameter_table(self.posterior, estimates, [location])

    def draws(self) -> pd.DataFrame:
        """chain, draw, and a column for each parameter."""
        return draws_frame(self.chains)

    def diagnostics(self) -> pd.DataFrame:
        """parameter, r_hat, ess."""
        rows = [(name, r_hat(c), effective_sample_size(c)) for name, c in self.chains.items()]
        return pd.DataFrame(rows, columns=["parameter", "r_hat", "ess"])

    @property
    def warnings(self) -> tuple[str, ...]:
        found = self.diagnostics().set_index("parameter")
        faults = []
        if not (found.r_hat <= _MAX_R_HAT).all():
            worst = found.r_hat.idxmax()
            faults.append(f"R-hat of {worst} is {found.r_hat[worst]:.2f}, above {_MAX_R_HAT}")
        if not (found.ess >= _MIN_ESS).all():
            worst = found.ess.idxmin()
            faults.append(
                f"The effective sample size of {worst} is {found.ess[worst]:.0f}, under {_MIN_ESS}"
            )
        remedy = "the intervals cannot be trusted. Raise mcmc_steps in the calibration settings."
        return tuple(f"{fault}: {remedy}" for fault in faults)


def sample_posterior(calibration: Calibration, column: int, seed: int) -> Samples:
    """Walkers start around the daily fit's mode, and move by differential evolution."""
    fit = calibration.only(column)
    steps = fit.posterior.settings.mcmc_steps
    rng = np.random.default_rng(seed)

    @cache
    def copies(count: int) -> Posterior:
        return fit.posterior.take(np.zeros(count, int))

    start = _starting_points(fit, rng)
    sampler = emcee.EnsembleSampler(
        *start.shape,
        lambda points: _log_density(copies(len(points)), points),
        moves=emcee.moves.DEMove(),
        vectorize=True,
    )
    random_state = np.random.RandomState(rng.integers(2**32)).get_state()
    thinning = max(3 * steps // 4 // _KEPT_STEPS, 1)
    sampler.run_mcmc(
        emcee.State(start, random_state=random_state), steps // thinning, thin_by=thinning
    )
    kept = sampler.get_chain(discard=steps // thinning // 4)
    points = kept.reshape(-1, kept.shape[2])
    quantities = _quantities(copies(len(points)), points)
    return Samples(fit.posterior, {k: v.reshape(kept.shape[:2]) for k, v in quantities.items()})


def _starting_points(fit: Calibration, rng: np.random.Generator) -> Floats:
    """A point is the parameters, the scales and, if it is free, the log period's shift."""
    mode, period_sd = fit.mode, fit.posterior.settings.infectious_days_sd
    parts = [
        rng.multivariate_normal(
            mode.parameters[0], mode.covariance[0], _WALKERS, method="cholesky"
        ),
        rng.normal(mode.scales[0], 0.3, (_WALKERS, 2)),
    ]
    if period_sd:
        parts.append(rng.normal(0, period_sd, (_WALKERS, 1)))
    return np.hstack(parts)


def _unpack(posterior: Posterior, points: Floats) -> tuple[Floats, Floats, Floats, Floats]:
    """Parameters, scales, infectious days, and the log density that the period adds.

    Cases fix the growth rate, so log R rises with the generation time. The knots are stretched to
    match, which straightens the ridge that the walkers would otherwise have to follow.
    """
    disease, flat = posterior.disease, posterior.prior_mean
    parameters, scales, shift = np.split(points.copy(), flat.shape[1] + np.array([0, 2]), axis=1)
    if not shift.size:
        return parameters, scales, np.full(len(points), disease.infectious_days), shift.sum(axis=1)
    days = disease.infectious_days * np.exp(shift[:, 0])
    stretch = (disease.latent_days + days[:, None]) / disease.serial_interval_mean
    parameters[:, KNOTS] = flat[:, KNOTS] + stretch * (parameters - flat)[:, KNOTS]
    log_jacobian = flat[:, KNOTS].shape[1] * np.log(stretch[:, 0])
    log_prior = -((shift[:, 0] / posterior.settings.infectious_days_sd) ** 2) / 2
    return parameters, scales, days, log_prior + log_jacobian


def _log_density(posterior: Posterior, points: Floats) -> Floats:
    with np.errstate(all="ignore"):
        parameters, scales, infectious_days, of_period = _unpack(posterior, points)
        density = posterior.log_density(parameters, scales, infectious_days) + of_period
    return np.where(np.isfinite(density), density, -np.inf)


def _quantities(posterior: Posterior, points: Floats) -> dict[str, Floats]:
    parameters, scales, infectious_days, _ = _unpack(posterior, points)
    today = Today.simulated(posterior, parameters[:, None, DYNAMICS], infectious_days)
    quantities = today.quantities(posterior, infectious_days[:, None])
    if posterior.settings.infectious_days_sd:
        quantities["gamma"] = 1 / infectious_days
    return quantities | {
        "dispersion": np.exp(scales[:, DISPERSION]),
        "weekly_change": np.exp(scales[:, WALK]),
    }
