"""The upper limit on future reports that follows from the calibrated model's susceptibles."""

import numpy as np

from epiforecast.inference.calibration import Calibration
from epiforecast.inference.fitted_quantities import Today
from epiforecast.inference.posterior import DYNAMICS
from epiforecast.surveillance.panel import Floats


def reportable_cases(calibration: Calibration) -> Floats:
    """(locations,): the reports if every susceptible person were infected; NaN if not known."""
    windows = calibration.posterior.windows
    is_known = calibration.estimated & windows.depletes
    limit = np.full(len(is_known), np.nan)
    if is_known.any():
        fitted = calibration.take(is_known)
        today = Today.simulated(fitted.posterior, fitted.mode.parameters[:, None, DYNAMICS])
        limit[is_known] = np.floor(today.state[0, :, 0] * windows.reporting_fraction[is_known])
    return limit
