"""The distribution of a forecast around its median."""

from dataclasses import dataclass

import numpy as np

from epiforecast.surveillance.panel import Floats

# Above the usual peak, errors are additive on this power of the value, not on its log, because
# susceptible people limit such growth. On the log scale, upper bounds at a peak are far too high.
POWER = 0.3
# A series near its peak is more likely to fall, and one near its lowest level to rise. The
# two sides differ by this log ratio for each unit of log level, within these limits.
SKEW = 0.035
SKEW_LIMITS = (-1.0, 3.0)  # in log units below the usual peak
LEVEL_WITHOUT_SKEW = 1.0


@dataclass(frozen=True)
class ErrorDistribution:
    """Log errors are `scale` times `shape`, but upward errors are smaller near a peak."""

    scale: Floats  # (targets, locations)
    headroom: Floats  # (targets, locations): the log of the usual peak over the median
    shape: Floats  # (levels,), zero at the median

    def log_errors(self) -> Floats:
        """(targets, locations, levels)."""
        headroom = self.headroom[..., None]
        skew = SKEW * (np.clip(headroom, *SKEW_LIMITS) - LEVEL_WITHOUT_SKEW)
        errors = self.scale[..., None] * self.shape * np.exp(skew * np.sign(self.shape))
        beyond = np.maximum(errors - np.maximum(headroom, 0), 0)
        return errors - beyond + np.log1p(POWER * beyond) / POWER
