"""Where every scenario starts: draws of each location's calibrated state."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from functools import cached_property
from unicodedata import normalize

import numpy as np
from numpy.typing import NDArray

from epiforecast.inference.calibration import REASONS, Calibration
from epiforecast.inference.delayed_cases import PAST_DAYS
from epiforecast.inference.projection import TodayDraws, draw_today, project
from epiforecast.inference.severity import Severity
from epiforecast.inference.transmission import engine_model
from epiforecast.inference.windows import UNLIMITED_POPULATION
from epiforecast.models import Model
from epiforecast.scenarios.ages.age_structure import AgeStructure
from epiforecast.settings.disease import DiseaseSettings
from epiforecast.settings.scenarios import ScenarioSettings
from epiforecast.signals import Outcome
from epiforecast.surveillance import bridge_gaps
from epiforecast.surveillance.panel import TOTAL, Floats

Mask = NDArray[np.bool_]


@dataclass(frozen=True)
class InitialState:
    """The state at the start of the forecast date."""

    forecast_date: date
    locations: tuple[str, ...]
    disease: DiseaseSettings
    population: Floats  # (locations,), UNLIMITED_POPULATION in all if none is known
    state: Floats  # (compartments, locations, draws) in people
    beta: Floats  # (locations, draws)
    recent_infections: Floats  # (days, locations, draws): one day fewer than the reporting delay
    reporting_fraction: Floats  # (locations,)
    past_cases: Floats  # (days, locations) to the day before the forecast date, no NaN
    fitted: Outcome = Outcome.CASES  # the count that is called cases here; see `seen_through`
    severity: Mapping[str, Severity] = field(default_factory=dict)  # of the outcomes projected
    days_observed: int = 0  # of the first week that is forecast, before the forecast date
    seed: int = 0
    ages: AgeStructure | None = None

    @property
    def model(self) -> Model:
        return engine_model(self.disease)

    @property
    def rows(self) -> list[str]:
        """The rows of the results: the locations and, if there are several, their Total."""
        return [*self.locations, TOTAL] if len(self.locations) > 1 else [*self.locations]

    @property
    def counted(self) -> str:
        return "confirmed cases" if self.fitted is Outcome.CASES else self.fitted.value

    @property
    def depletes(self) -> bool:
        return bool(self.population.max() < UNLIMITED_POPULATION)

    @cached_property
    def rates(self) -> dict[str, float]:
        """The daily rates other than beta, by their names in the model."""
        disease = self.disease
        onset = {"sigma": 1 / disease.latent_days} if disease.latent_days else {}
        return {"gamma": 1 / disease.infectious_days, "delta": disease.waning_rate, **onset}

    @cached_property
    def susceptible_share(self) -> Floats:
        return self.state[0] / self.population[:, None]

    @cached_property
    def effective_r(self) -> Floats:
        return self.beta * self.disease.infectious_days * self.susceptible_share

    @property
    def average_r(self) -> Floats:
        return geometric_mean(self.effective_r, self.population)

    def beta_for(self, effective_r: float | Floats) -> Floats:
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
        """The names in NFC, as in a parsed scenario file. macOS writes Hangul in another form."""
        return [normalize("NFC", name) for name in self.locations]


def geometric_mean(by_location: Floats, population: Floats) -> Floats:
    """The weights are people rather than cases, so that one cluster does not decide the mean."""
    return np.exp(np.average(np.log(by_location), axis=0, weights=population))


def reasons_to_leave_out(calibration: Calibration) -> NDArray[np.str_]:
    """For each series, why it cannot be projected, or ""."""
    reasons = np.array([REASONS[status] for status in calibration.status], dtype=object)
    reasons[~np.isin(calibration.status, ("no_data", "failed", "stale"))] = ""
    known = calibration.posterior.windows.population < UNLIMITED_POPULATION
    if (known & (reasons == "")).any():
        reasons[~known & (reasons == "")] = "there is no usable population"
    return reasons.astype(str)


def draw_initial_state(
    calibration: Calibration,
    cases: Floats,
    locations: Sequence[str],
    forecast_date: date,
    disease: DiseaseSettings,
    settings: ScenarioSettings,
    seed: int,
) -> InitialState:
    """`cases` (days, locations) end on the day before the forecast date.

    The series that must be left out are already removed.
    """
    draws = settings.draws or (200 if len(locations) <= 1000 else 80)
    today = _correlated(draw_today(calibration, draws, seed), settings.correlation, seed)
    state, quiet = np.nan_to_num(today.state), ~calibration.projectable
    immune = calibration.posterior.windows.immune[quiet, None]
    state[0, quiet], state[-1, quiet] = today.population[quiet, None] - immune, immune
    beta, susceptible = today.beta.copy(), state[0] / today.population[:, None]
    # Over months, the prior's wide range of R would make large waves from a few isolated cases.
    has_own_r = calibration.estimated if calibration.estimated.any() else ~quiet
    average = geometric_mean((beta * susceptible)[has_own_r], today.population[has_own_r])
    beta[~has_own_r] = average / susceptible[~has_own_r]
    return InitialState(
        forecast_date=forecast_date,
        locations=tuple(locations),
        disease=disease,
        population=today.population,
        state=np.ascontiguousarray(state),
        beta=beta,
        recent_infections=np.nan_to_num(today.recent_infections),
        reporting_fraction=today.reporting_fraction,
        past_cases=_completed(cases[-PAST_DAYS:], calibration),
        seed=seed,
    )


def _correlated(today: TodayDraws, correlation: float, seed: int) -> TodayDraws:
    """Reorders each location's draws, so that high transmission tends to coincide.

    Locations are fitted separately, but they share recent changes that the data does not show yet,
    such as a variant or a holiday. Independent errors would cancel in the sum and make the Total
    look certain.
    """
    locations, draws = today.beta.shape
    noise = np.random.default_rng([seed, 1]).standard_normal((locations + 1, draws))
    scores = np.sqrt(correlation) * noise[0] + np.sqrt(1 - correlation) * noise[1:]
    order = np.take_along_axis(today.beta.argsort(), scores.argsort().argsort(), axis=1)
    return replace(
        today,
        state=np.take_along_axis(today.state, order[None], axis=2),
        beta=np.take_along_axis(today.beta, order, axis=1),
        recent_infections=np.take_along_axis(today.recent_infections, order[None], axis=2),
    )


def _completed(cases: Floats, calibration: Calibration) -> Floats:
    """Fills the days after a series' last report from the fit. Those cases also need beds."""
    unreported = np.cumsum(np.isfinite(cases[::-1]), axis=0)[::-1] == 0
    completed, late = np.nan_to_num(bridge_gaps(cases)), unreported[-1]
    if late.any():
        days = int(unreported.sum(axis=0).max())
        fitted = project(calibration.take(late), 0, retention=1.0, past_days=days)
        completed[-days:, late] += fitted * unreported[-days:, late]
    return completed
