"""How much noisy values really vary, after the variation from chance is removed."""

import numpy as np

from epiforecast.surveillance.panel import Floats

LAG_WEEKS = 6  # a change that lasts this long is not noise
PRIOR_WEEKS = 8  # the prior has the weight of this many changes


def excess_sd(deviations: Floats, noise: Floats, prior: float, prior_weight: float) -> float:
    """The root mean square of `deviations` without the noise, shrunk toward `prior`.

    `deviations` are NaN where unknown. `noise` is the variance that chance gives each of them.
    """
    weights = np.isfinite(deviations) / (1 + noise / prior**2) ** 2
    excess = max(np.nansum(weights * (deviations**2 - noise)), 0)
    return np.sqrt((excess + prior_weight * prior**2) / (weights.sum() + prior_weight))


def lasting_change(logs: Floats, noise: Floats, prior: float) -> float:
    """The `excess_sd` of the changes over `LAG_WEEKS` in `logs`, which are (weeks, ...)."""
    changes, noise = logs[LAG_WEEKS:] - logs[:-LAG_WEEKS], noise[LAG_WEEKS:] + noise[:-LAG_WEEKS]
    return excess_sd(changes, noise, prior, PRIOR_WEEKS)
