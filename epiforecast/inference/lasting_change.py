"""How far a noisy weekly series really moves in some weeks."""

import numpy as np

from epiforecast.surveillance.panel import Floats

LAG_WEEKS = 6  # a change that lasts so long is not noise
PRIOR_WEEKS = 8  # so many changes count as much as the prior


def lasting_change(logs: Floats, noise: Floats, prior: float) -> float:
    """The root mean square change over `LAG_WEEKS`, less chance, shrunk toward `prior`.

    `logs` are (weeks, ...) with NaN where unknown. `noise` is the variance of each from chance.
    """
    changes, noise = logs[LAG_WEEKS:] - logs[:-LAG_WEEKS], noise[LAG_WEEKS:] + noise[:-LAG_WEEKS]
    weights = np.isfinite(changes) / (1 + noise / prior**2) ** 2
    seen = max(np.nansum(weights * (changes**2 - noise)), 0)
    return np.sqrt((seen + PRIOR_WEEKS * prior**2) / (weights.sum() + PRIOR_WEEKS))
