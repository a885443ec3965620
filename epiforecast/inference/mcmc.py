"""Samples the posterior that the daily fit approximates, for one series, with emcee."""

from dataclasses import dataclass
from functools import cache

import emcee
import numpy as np
import pandas as pd
from scipy.stats import multivariate_t

from epiforecast.inference.calibration import Calibration
from epiforecast.inference.convergence import effective_sample_size, r_hat
from epiforecast.inference.fitted_quantities import Today, parameter_table
from epiforecast.inference.optimiser import gradient_and_information
from epiforecast.inference.posterior import DISPERSION, DYNAMICS, KNOTS, WALK, Posterior
from epiforecast.surveillance.panel import Floats

_WALKERS = 64
_STORED_STEPS = 250
_TAIL_DEGREES = 10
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
        chain, draw = np.indices(next(iter(self.chains.values())).T.shape).reshape(2, -1)
        values = {name: by_walker.T.ravel() for name, by_walker in self.chains.items()}
        return pd.DataFrame({"chain": chain, "draw": draw} | values)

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
    """Samples with two kinds of move, each used half of the time.

    Proposals from the daily fit mix quickly if that fit is close to the posterior. Differential
    evolution also works if it is not.
    """
    fit, rng = calibration.only(column), np.random.default_rng(seed)
    space = _Space(fit)
    near_fit = multivariate_t(np.zeros(space.dimensions), df=_TAIL_DEGREES, seed=rng)

    def jump(points: Floats, _: object) -> tuple[Floats, Floats]:
        proposed = near_fit.rvs(len(points))
        return proposed, near_fit.logpdf(points) - near_fit.logpdf(proposed)

    moves = [emcee.moves.MHMove(jump), emcee.moves.DEMove()]
    sampler = emcee.EnsembleSampler(
        _WALKERS, space.dimensions, space.log_density, moves=moves, vectorize=True
    )
    random_state = np.random.RandomState(rng.integers(2**32)).get_state()
    start = emcee.State(near_fit.rvs(_WALKERS), random_state=random_state)
    steps = fit.posterior.settings.mcmc_steps
    thinning = max(steps // _STORED_STEPS, 1)
    sampler.run_mcmc(start, steps // thinning, thin_by=thinning)
    kept = sampler.get_chain(discard=steps // thinning // 4)
    quantities = space.quantities(kept.reshape(-1, space.dimensions))
    return Samples(fit.posterior, {k: v.reshape(kept.shape[:2]) for k, v in quantities.items()})


class _Space:
    """Coordinates in which the posterior is nearly a standard normal, so that walkers mix.

    A point holds the parameters' distance from their mode given the scales, then the scales, then
    the infectious period if it is free.
    """

    def __init__(self, fit: Calibration) -> None:
        self.posterior, self.mode = fit.posterior, fit.mode
        self.linearised = fit.posterior.linearised(fit.mode.parameters)
        self.period_sd = fit.posterior.settings.infectious_days_sd
        self.dimensions = fit.mode.parameters.size + 2 + (self.period_sd > 0)
        self.copies = cache(lambda count: fit.posterior.take(np.zeros(count, int)))

    def log_density(self, points: Floats) -> Floats:
        with np.errstate(all="ignore"):
            *values, extra = self._unpack(points)
            density = self.copies(len(points)).log_density(*values) + extra
        return np.where(np.isfinite(density), density, -np.inf)

    def quantities(self, points: Floats) -> dict[str, Floats]:
        parameters, scales, infectious_days, _ = self._unpack(points)
        today = Today.simulated(
            self.copies(len(points)), parameters[:, None, DYNAMICS], infectious_days
        )
        quantities = today.quantities(self.posterior, infectious_days[:, None])
        if self.period_sd:
            quantities["gamma"] = 1 / infectious_days
        return quantities | {
            "dispersion": np.exp(scales[:, DISPERSION]),
            "weekly_change": np.exp(scales[:, WALK]),
        }

    def _unpack(self, points: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        """Parameters, scales, infectious days, and the log of Jacobian times the period's prior."""
        disease, flat = self.posterior.disease, self.posterior.prior_mean[:, KNOTS]
        count = self.mode.parameters.size
        scales = (
            self.mode.scales + np.sqrt(self.mode.scale_variances) * points[:, count : count + 2]
        )
        parameters, log_jacobian = self._parameters(points[:, :count], scales)
        period = points[:, -1] if self.period_sd else np.zeros(len(points))
        days = disease.infectious_days * np.exp(self.period_sd * period)
        # Cases determine the growth rate, so log R must scale with the generation time.
        stretch = (disease.latent_days + days) / disease.serial_interval_mean
        parameters[:, KNOTS] = flat + stretch[:, None] * (parameters[:, KNOTS] - flat)
        return parameters, scales, days, log_jacobian + flat.size * np.log(stretch) - period**2 / 2

    def _parameters(self, distances: Floats, scales: Floats) -> tuple[Floats, Floats]:
        """One scoring step finds the mode for these scales, and its curvature sets the units."""
        gradient, information = gradient_and_information(
            self.posterior, self.mode.parameters, scales, *self.linearised
        )
        curvature = information + self.posterior.prior_precision(scales)
        root = np.linalg.cholesky(curvature)
        shift = np.linalg.solve(curvature, gradient[..., None] + root @ distances[..., None])
        log_jacobian = -np.log(np.diagonal(root, axis1=1, axis2=2)).sum(axis=1)
        return self.mode.parameters + shift[..., 0], log_jacobian
