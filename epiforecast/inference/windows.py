"""The recent weeks of each series that are fitted, and the immunity from earlier cases."""

from collections.abc import Sequence
from dataclasses import dataclass, fields

import numpy as np
from numpy.typing import NDArray

from epiforecast.inference.time_filters import decaying_sum
from epiforecast.settings.calibration import CalibrationSettings
from epiforecast.settings.disease import DiseaseSettings
from epiforecast.surveillance.arrays import last_rows
from epiforecast.surveillance.panel import Floats

UNLIMITED_POPULATION = 1e15  # used for an unknown population, so susceptibles never run out

MAX_IMMUNE_SHARE = 0.8
_DAYS_TO_COME = 28
_MAX_CONFIRMED_SHARE = 0.95  # above this share, the population figure must be wrong


@dataclass(frozen=True)
class Windows:
    """One column for each fit. A column has everything that its fit depends on."""

    cases: Floats  # (days, series), NaN where unobserved
    spread: NDArray[np.bool_]  # (days, series): shared out from a report of several days
    weight: Floats  # (days, series): each day's weight, as a share of one observation
    population: Floats  # (series,), UNLIMITED_POPULATION where there is no depletion
    immune: Floats  # (series,): people immune when the window opens
    reporting_fraction: Floats  # (series,): the preset's, or higher if the cases require it

    def take(self, columns: NDArray[np.integer] | NDArray[np.bool_] | slice) -> "Windows":
        return Windows(*(getattr(self, part.name)[..., columns] for part in fields(self)))

    @classmethod
    def stack(cls, batches: Sequence["Windows"]) -> "Windows":
        """The columns of several batches side by side, such as one batch for each past origin."""
        parts = ([getattr(batch, part.name) for batch in batches] for part in fields(cls))
        return cls(*(np.concatenate(arrays, axis=-1) for arrays in parts))

    @property
    def depletes(self) -> NDArray[np.bool_]:
        return self.population < UNLIMITED_POPULATION

    @property
    def silent_days(self) -> NDArray[np.intp]:
        """How many days have passed since each column's last observation."""
        return (np.cumsum(self.weight[::-1], axis=0) == 0).sum(axis=0)


def cut_windows(
    cases: Floats,
    population: Floats,
    disease: DiseaseSettings,
    settings: CalibrationSettings,
    spread: NDArray[np.bool_] | None = None,
) -> Windows:
    """The last weeks of `cases` (days, series). Earlier rows count only toward immunity."""
    days = 7 * settings.window_weeks
    cases = np.where(np.isfinite(cases), np.maximum(cases, 0.0), np.nan)
    recent = last_rows(cases, days)
    shared = last_rows(np.zeros(cases.shape, bool) if spread is None else spread, days + 7, False)
    so_far = np.cumsum(shared, axis=0)
    days_sharing = np.where(shared[7:], so_far[7:] - so_far[:-7], 1)

    immune_cases = _still_immune(np.nan_to_num(cases), days, disease.waning_rate)
    confirmed = immune_cases.max(axis=0)
    depletes = confirmed < _MAX_CONFIRMED_SHARE * population
    population = np.where(depletes, population, UNLIMITED_POPULATION)
    # Too low a fraction would use up the susceptibles and so end the modelled epidemic.
    # So it is raised until the population can supply the cases so far and four more weeks.
    least_fraction = (confirmed + _DAYS_TO_COME * _pace(recent)) / (MAX_IMMUNE_SHARE * population)
    fraction = np.clip(least_fraction, disease.reporting_fraction, 1)
    # Those confirmed by this day had stopped being infectious when the window opened.
    recovered_by = round(disease.reporting_delay_days - disease.serial_interval_mean)
    return Windows(
        cases=recent,
        spread=shared[7:],
        weight=np.isfinite(recent) / days_sharing,
        population=population,
        immune=immune_cases[np.clip(recovered_by, 0, days)] / fraction,
        reporting_fraction=fraction,
    )


def _pace(cases: Floats) -> Floats:
    """The mean daily cases in the higher of the last two weeks."""
    weeks = cases[-14:].reshape(2, 7, cases.shape[1])
    totals = sum(np.nan_to_num(weeks[:, day]) for day in range(7))
    return (totals / np.maximum(np.isfinite(weeks).sum(axis=1), 1)).max(axis=0)


def _still_immune(cases: Floats, days: int, waning_rate: float) -> Floats:
    """Confirmed cases whose immunity has not waned, when the window opens and after each day."""
    return last_rows(decaying_sum(cases, np.exp(-waning_rate)), days + 1, 0.0)
