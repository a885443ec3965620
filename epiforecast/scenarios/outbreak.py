"""Where every scenario starts: draws of each location's calibrated state."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from unicodedata import normalize

import numpy as np
from numpy.typing import NDArray

from epiforecast.inference.calibration import REASONS, Calibration
from epiforecast.inference.projection import draw_today, project
from epiforecast.inference.transmission import engine_model
from epiforecast.inference.windows import UNLIMITED_POPULATION
from epiforecast.models import Model
from epiforecast.settings.disease import DiseaseSettings
from epiforecast.surveillance import bridge_gaps
from epiforecast.surveillance.panel import TOTAL, Floats

Mask = NDArray[np.bool_]

_PAST_DAYS = 365  # longer than anyone stays in hospital
_RECENT_DAYS = 14


@dataclass(frozen=True)
class Outbreak:
    """The start of the forecast date."""

    forecast_date: date
    locations: tuple[str, ...]
    disease: DiseaseSettings
    population: Floats  # (locations,), UNLIMITED_POPULATION in all if none is known
    state: Floats  # (compartments, locations, draws) in people
    beta: Floats  # (locations, draws)
    recent_infections: Floats  # (days, locations, draws): one day fewer than the reporting delay
    reporting_fraction: Floats  # (locations,)
    past_cases: Floats  # (days, locations) to the eve, no NaN

    @property
    def model(self) -> Model:
        return engine_model(self.disease)

    @property
    def depletes(self) -> bool:
        return bool(self.population.max() < UNLIMITED_POPULATION)

    @cached_property
    def rates(self) -> dict[str, float]:
        """Per day, by the model's names; all but beta."""
        disease = self.disease
        onset = {"sigma": 1 / disease.latent_days} if disease.latent_days else {}
        return {"gamma": 1 / disease.infectious_days, "delta": disease.waning_rate, **onset}

    @cached_property
    def susceptible_share(self) -> Floats:
        return self.state[0] / self.population[:, None]

    def beta_for(self, effective_r: float) -> Floats:
        """The transmission rate that would give this effective R on the forecast date."""
        return effective_r / self.disease.infectious_days / self.susceptible_share

    def by_location(self, values: Mapping[str, float], otherwise: float) -> Floats:
        return np.array([values.get(name, otherwise) for name in self._names], dtype=float)

    def mask(self, names: Iterable[str] | None) -> Mask:
        """The named locations; all of them for None or `Total`."""
        chosen = {TOTAL} if names is None else set(names)
        return self.by_location(dict.fromkeys(chosen, 1), otherwise=TOTAL in chosen) > 0

    @cached_property
    def _names(self) -> list[str]:
        """As a scenario file's names are held: macOS writes Hangul in another normal form."""
        return [normalize("NFC", name) for name in self.locations]


def reasons_to_leave_out(calibration: Calibration) -> NDArray[np.str_]:
    """For each series, why it cannot be projected, or ""."""
    reasons = np.array([REASONS[status] for status in calibration.status], dtype=object)
    reasons[~np.isin(calibration.status, ("no_data", "failed", "stale"))] = ""
    known = calibration.posterior.windows.population < UNLIMITED_POPULATION
    if (known & (reasons == "")).any():
        reasons[~known & (reasons == "")] = "there is no usable population"
    return reasons.astype(str)


def draw_outbreak(
    calibration: Calibration,
    cases: Floats,
    locations: Sequence[str],
    forecast_date: date,
    disease: DiseaseSettings,
    draws: int,
    seed: int,
) -> Outbreak:
    """`cases` (days, locations) run to the eve. No series has a reason to be left out."""
    today = draw_today(calibration, draws, seed)
    past_cases = _completed(cases[-_PAST_DAYS:], calibration)
    state, quiet = np.nan_to_num(today.state), ~calibration.projectable
    immune = calibration.posterior.windows.immune[quiet, None]
    state[0, quiet], state[-1, quiet] = today.population[quiet, None] - immune, immune
    beta, susceptible = np.nan_to_num(today.beta), state[0] / today.population[:, None]
    # Held for months, a prior's wide R would start great waves from a few stray cases.
    lenders = calibration.estimated if calibration.estimated.any() else ~quiet
    weights = past_cases[-_RECENT_DAYS:, lenders].sum(axis=0) + 1
    shared = np.exp(np.average(np.log((beta * susceptible)[lenders]), axis=0, weights=weights))
    beta[~lenders] = shared / susceptible[~lenders]
    return Outbreak(
        forecast_date=forecast_date,
        locations=tuple(locations),
        disease=disease,
        population=today.population,
        state=np.ascontiguousarray(state),
        beta=beta,
        recent_infections=np.nan_to_num(today.recent_infections),
        reporting_fraction=today.reporting_fraction,
        past_cases=past_cases,
    )


def _completed(cases: Floats, calibration: Calibration) -> Floats:
    """Days after a series' last report get the fitted curve: those people need beds too."""
    unreported = np.cumsum(np.isfinite(cases[::-1]), axis=0)[::-1] == 0
    completed, late = np.nan_to_num(bridge_gaps(cases)), unreported[-1]
    if late.any():
        days = int(unreported.sum(axis=0).max())
        fitted = project(calibration.take(late), 0, retention=1.0, past_days=days)
        completed[-days:, late] += fitted * unreported[-days:, late]
    return completed
