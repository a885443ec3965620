"""From parameter vectors to the quantities that people read: beta, R0, doubling time and so on."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import ndtri

from epiforecast.inference.optimiser import Mode
from epiforecast.inference.posterior import DISPERSION, DYNAMICS, NUDGE, WALK, Posterior, nudged
from epiforecast.inference.transmission import growth_rate
from epiforecast.surveillance.panel import Floats

_Z_95 = ndtri(0.975)
_TINY = 1e-12


@dataclass(frozen=True)
class Today:
    """The epidemic at the start of the forecast date. The last axes are (series, variants)."""

    state: Floats  # (compartments, ...) in people, in the order of `engine_model`
    r0: Floats
    recent_infections: Floats  # (days, ...) to yesterday, one day fewer than `delay_weights`

    @classmethod
    def simulated(
        cls, posterior: Posterior, dynamics: Floats, infectious_days: Floats | None = None
    ) -> "Today":
        outbreaks, r0 = posterior.start(dynamics, infectious_days)
        recent = np.concatenate([outbreaks.lead_in, outbreaks.run(r0)])[len(r0) :]
        lanes = dynamics.shape[:2]
        return cls(
            outbreaks.state.reshape(len(outbreaks.state), *lanes),
            np.exp(dynamics[..., -1]),
            recent.reshape(len(recent), *lanes),
        )

    @classmethod
    def drawn(cls, posterior: Posterior, mode: Mode, noise: Floats) -> "Today":
        """From standard normal `noise` (series, dynamics, draws), by Laplace's approximation.

        The log of each quantity is taken as linear in the parameters. Simulating drawn parameters
        instead would let the approximation's errors early in the window compound.
        """

        def draw(values: Floats) -> Floats:
            centre, directions = _linearised_log(values, mode)
            return centre[..., None] * np.exp((directions[..., None, :] @ noise)[..., 0, :])

        near = cls.simulated(posterior, nudged(mode.parameters))
        state = draw(near.state)
        state *= posterior.windows.population[:, None] / state.sum(axis=0)
        return cls(state, draw(near.r0), draw(near.recent_infections))

    @property
    def susceptible_share(self) -> Floats:
        return self.state[0] / self.state.sum(axis=0)

    def quantities(
        self, posterior: Posterior, infectious_days: Floats | float
    ) -> dict[str, Floats]:
        """The reported quantities for each variant. All the series must be copies of one."""
        effective_r = self.r0 * self.susceptible_share
        values = {
            "beta": self.r0 / infectious_days,
            "R0": self.r0,
            "effective_R": effective_r,
            "growth_rate": growth_rate(effective_r, posterior.disease.latent_days, infectious_days),
        }
        if posterior.windows.depletes.all():
            values["susceptible_share"] = self.susceptible_share
        return values


def _linearised_log(values: Floats, mode: Mode) -> tuple[Floats, Floats]:
    """The value at the mode, and the slopes of its log.

    `values` are those at the `nudged` parameters, (..., series, variants). There is a slope for
    each independent standard normal direction of the posterior.
    """
    logs = np.log(np.maximum(values, _TINY))
    slopes = (logs[..., 1:] - logs[..., :1]) / NUDGE
    root = np.linalg.cholesky(mode.covariance[:, DYNAMICS, DYNAMICS])
    return np.maximum(values[..., 0], 0), (slopes[..., None, :] @ root)[..., 0, :]


def laplace_table(posterior: Posterior, mode: Mode, locations: Sequence[str]) -> pd.DataFrame:
    disease, depletes = posterior.disease, posterior.windows.depletes
    today = Today.simulated(posterior, nudged(mode.parameters))

    def interval(values: Floats) -> Floats:
        estimate, directions = _linearised_log(values, mode)
        factor = np.exp(_Z_95 * np.linalg.norm(directions, axis=-1))
        return np.array([estimate, estimate / factor, estimate * factor])

    r0, effective_r = interval(today.r0), interval(today.r0 * today.susceptible_share)
    susceptible_share = np.minimum(interval(today.susceptible_share), 1)
    estimates = {
        "beta": r0 / disease.infectious_days,
        "R0": r0,
        "effective_R": effective_r,
        "growth_rate": growth_rate(effective_r, disease.latent_days, disease.infectious_days),
        "susceptible_share": np.where(depletes, susceptible_share, np.nan),
        "dispersion": _without_interval(np.exp(mode.scales[:, DISPERSION])),
        "weekly_change": _without_interval(np.exp(mode.scales[:, WALK])),
    }
    return parameter_table(posterior, estimates, locations)


def parameter_table(
    posterior: Posterior, estimates: Mapping[str, Floats], locations: Sequence[str]
) -> pd.DataFrame:
    """A table of `estimates`, with the derived and the assumed parameters.

    Each estimate is (estimate, lower, upper) by series.
    """
    disease, windows = posterior.disease, posterior.windows
    each = np.ones(len(locations))
    assumed = {"gamma": each / disease.infectious_days}
    if disease.latent_days:
        assumed["sigma"] = each / disease.latent_days
    assumed["reporting_fraction"] = windows.reporting_fraction
    growth = estimates["growth_rate"]
    rows = {
        **estimates,
        "doubling_time": _days_to_double(growth[[0, 2, 1]]),
        "halving_time": _days_to_double(-growth),
        **{name: _without_interval(v) for name, v in assumed.items() if name not in estimates},
    }
    estimate, lower, upper = np.stack(list(rows.values()), axis=-1).reshape(3, -1)
    return pd.DataFrame(
        {
            "location": np.repeat(locations, len(rows)),
            "model": disease.model,
            "parameter": np.tile(list(rows), len(locations)),
            "estimate": estimate,
            "lower": lower,
            "upper": upper,
        }
    )


def _days_to_double(growth: Floats) -> Floats:
    """NaN means never."""
    return np.log(2) / np.where(growth > 0, growth, np.nan)


def _without_interval(values: Floats) -> Floats:
    return values * np.array([[1], [np.nan], [np.nan]])
