"""Fits the compartmental model to the recent confirmed cases of many series at once."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from itertools import compress

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from epiforecast.errors import InputError
from epiforecast.inference.fitted_quantities import laplace_table
from epiforecast.inference.optimiser import Mode, find_mode
from epiforecast.inference.posterior import KNOTS, Posterior, weekday_effects
from epiforecast.inference.transmission import MAX_R0
from epiforecast.inference.windows import Windows, cut_windows
from epiforecast.parallel import Mapper
from epiforecast.settings.calibration import CalibrationSettings
from epiforecast.settings.disease import DiseaseSettings
from epiforecast.surveillance.panel import Floats

BATCH_SERIES = 128  # few enough for the processor's cache

_MIN_DAYS = 7
_MIN_RECENT_CASES = 12
_RECENT_DAYS = 21
_MAX_SILENT_DAYS = 14

REASONS = {
    "ok": "",
    "no_data": "nothing was reported in the calibration window",
    "no_cases": "there are no cases or other events in the calibration window",
    "failed": "no plausible transmission rate fits the data",
    "stale": f"nothing was reported for more than {_MAX_SILENT_DAYS} days",
    "few_days": f"there are fewer than {_MIN_DAYS} days with data in the calibration window",
    "few_cases": f"the count is under {_MIN_RECENT_CASES} in {_RECENT_DAYS} days",
    "not_converged": "the fit reached its iteration limit",
}


@dataclass(frozen=True)
class Calibration:
    """The fit of each series, at the start of the day after its last row."""

    posterior: Posterior
    mode: Mode
    status: NDArray[np.str_]  # (series,): a key of REASONS

    @property
    def estimated(self) -> NDArray[np.bool_]:
        """The series whose current transmission is known well enough to be reported."""
        return self.status == "ok"

    @property
    def projectable(self) -> NDArray[np.bool_]:
        """The series that have a fitted curve to continue, even if it is very uncertain."""
        return ~np.isin(self.status, ("no_data", "no_cases", "failed"))

    @property
    def weekday_effects(self) -> Floats:
        """Factors (7, series) that average 1; the first is the forecast date's."""
        return weekday_effects(self.mode.parameters).T

    def take(self, columns: NDArray[np.integer] | NDArray[np.bool_] | slice) -> "Calibration":
        mode = Mode(*(getattr(self.mode, part.name)[columns] for part in fields(Mode)))
        return Calibration(self.posterior.take(columns), mode, self.status[columns])

    def only(self, column: int) -> "Calibration":
        """One series, which must be `estimated`."""
        if not self.estimated[column]:
            raise InputError(
                f"The model cannot be calibrated: {REASONS[self.status[column]]}. "
                "Choose another location or date."
            )
        return self.take(np.array([column]))

    def table(self, locations: Sequence[str]) -> pd.DataFrame:
        """location, model, parameter, estimate, lower, upper (95%), where `estimated`."""
        kept = self.take(self.estimated)
        return laplace_table(kept.posterior, kept.mode, list(compress(locations, self.estimated)))

    def diagnostics(self, locations: Sequence[str]) -> pd.DataFrame:
        """A row for each series: its status, the reason, and how much data the fit had."""
        windows = self.posterior.windows
        return pd.DataFrame(
            {
                "location": locations,
                "status": self.status,
                "reason": [REASONS[status] for status in self.status],
                "iterations": self.mode.iterations,
                "observed_days": (windows.weight > 0).sum(axis=0),
                "cases": self.posterior.cases.sum(axis=1),
                "depletion": windows.depletes,
                "reporting_fraction": windows.reporting_fraction,
            }
        )


def calibrate(
    cases: Floats,
    population: Floats,
    disease: DiseaseSettings,
    settings: CalibrationSettings,
    spread: NDArray[np.bool_] | None = None,
    mapper: Mapper = map,
) -> Calibration:
    """Fits each column of `cases` (days, series) on its last weeks, independently of the others.

    NaN days are unobserved, `spread` marks days shared out from a longer report, and a NaN
    population means no depletion of susceptibles.
    """
    windows = cut_windows(cases, population, disease, settings, spread)
    return fit_windows(windows, disease, settings, mapper)


def fit_windows(
    windows: Windows, disease: DiseaseSettings, settings: CalibrationSettings, mapper: Mapper = map
) -> Calibration:
    """`calibrate` for windows that are already cut, and perhaps stacked from many past origins."""
    posterior = Posterior(windows, disease, settings)
    batches = [posterior.take(columns) for columns in batch_slices(len(windows.population))]
    modes = list(mapper(find_mode, batches))
    mode = Mode(*(np.concatenate([getattr(m, part.name) for m in modes]) for part in fields(Mode)))
    return Calibration(posterior, mode, _status(posterior, mode))


def batch_slices(series: int) -> list[slice]:
    return [slice(first, first + BATCH_SERIES) for first in range(0, series, BATCH_SERIES)]


def _status(posterior: Posterior, mode: Mode) -> NDArray[np.str_]:
    observed_days = (posterior.weight > 0).sum(axis=1)
    variances = np.diagonal(mode.covariance, axis1=1, axis2=2)
    valid = np.isfinite(mode.scales).all(axis=1) & (variances > 0).all(axis=1)
    valid &= mode.parameters[:, KNOTS][:, -1] < np.log(MAX_R0)
    conditions = {  # The first that is true gives the status.
        "no_data": observed_days == 0,
        "no_cases": posterior.cases.sum(axis=1) == 0,
        "failed": ~valid,
        "stale": posterior.windows.silent_days > _MAX_SILENT_DAYS,
        "few_days": observed_days < _MIN_DAYS,
        "few_cases": posterior.cases[:, -_RECENT_DAYS:].sum(axis=1) < _MIN_RECENT_CASES,
        "not_converged": ~mode.converged,
    }
    return np.select(list(conditions.values()), list(conditions), "ok")
