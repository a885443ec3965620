"""A census forecast from its inflow: today's patients leave, and recent cases are admitted."""

from dataclasses import dataclass
from itertools import product

import numpy as np

from epiforecast.forecast import past_errors
from epiforecast.forecast.hindcasts import Hindcasts
from epiforecast.forecast.regression import robust_ridge
from epiforecast.forecast.side_signals import SideSignals
from epiforecast.forecast.targets import DAYS, WEEKS
from epiforecast.inference.observation import Observation
from epiforecast.inference.progression import Progression
from epiforecast.phrases import listed
from epiforecast.settings.disease import DiseaseSettings
from epiforecast.signals import Outcome, Signal, Unit
from epiforecast.surveillance import bridge_gaps
from epiforecast.surveillance.arrays import known_mean
from epiforecast.surveillance.panel import Floats

MODEL = "patient_flow"
WINDOW_WEEKS = 8  # of the inflow; few of today's patients came earlier
DELAY_FACTORS, STAY_FACTORS = (1, 0.4, 1.6), (1, 0.65, 1.5)  # of the settings, which come first
FEW_EVENTS = 5  # added to a week's inflow, so that noise is not taken for growth
OWN_GROWTH_SHARE = 0.4  # growth that differs from the other locations' is mostly noise
FEW_PATIENTS = 3  # a census of this size takes half of its admitted share from all locations
FEWEST_ORIGINS = 8  # before past errors choose the delay and the stay
# The weight in the ensemble before any error is known. It is 0 if the census may not be patients.
PRIOR_WEIGHT = 0.4
PRIOR_ORIGINS = 12  # this many past forecasts move the weight halfway to their own estimate
BEND = 0.7  # in usual errors


@dataclass(frozen=True)
class PatientFlow:
    log_forecast: Floats  # (origins, weeks, locations); NaN where an input is missing
    inflows: tuple[Signal, ...]

    @property
    def note(self) -> str:
        inflows = listed(one.name for one in self.inflows)
        return f"The forecast also follows {inflows} through admission and length of stay."

    def blend(self, hindcasts: Hindcasts, log_ensemble: Floats) -> tuple[Floats, Floats]:
        """The ensemble moved toward this forecast, and by what share in each week."""
        parts, unit = hindcasts.repaired.parts, past_errors.drift(hindcasts)
        gap = np.where(past_errors.is_open(hindcasts), self.log_forecast - log_ensemble, np.nan)
        prior = PRIOR_WEIGHT * (hindcasts.repaired.signal.severe_outcome is not None)
        errors = past_errors.log_errors(hindcasts, log_ensemble + prior * gap)
        arrays = (gap / unit, errors / unit, past_errors.evidence(hindcasts))
        weights = np.full(WEEKS, prior)
        for week in range(WEEKS):
            x, y, evidence = (array[:, week, parts] for array in arrays)
            known = np.isfinite(y)
            origins = known.any(axis=1).sum()
            [change] = robust_ridge(x[known, None], y[known], evidence[known], 1.0, BEND)
            weights[week] += change * origins / (origins + PRIOR_ORIGINS)
        weights = np.clip(weights, 0, 1)
        return log_ensemble + weights[:, None] * np.nan_to_num(gap), weights


def forecast_patient_flow(sides: SideSignals, hindcasts: Hindcasts) -> PatientFlow | None:
    """The mean of the forecasts from each current count of cases or admissions.

    None if the target is not a census, or if there is no such count.
    """
    target, config = hindcasts.repaired.signal, hindcasts.config
    if target.unit is not Unit.LEVEL or not config.forecast.correction:
        return None
    forecasts = {}
    for inflow in sides.candidates:
        signal = inflow.editions.signal
        if (prior := _observation(signal, target, config.disease)) is None:
            continue
        if inflow.is_current_for(hindcasts):
            weeks = inflow.weeks_at_origins(hindcasts, WINDOW_WEEKS)
            forecast = _best_forecast(hindcasts, weeks, inflow.seasons.silence, prior)
            if np.isfinite(forecast[-1]).any():
                forecasts[signal] = forecast
    if not forecasts:
        return None
    return PatientFlow(known_mean(np.array(list(forecasts.values()))), tuple(forecasts))


def _observation(inflow: Signal, census: Signal, disease: DiseaseSettings) -> Observation | None:
    """How the census follows this count; None if it does not."""
    ward = census.severe_outcome or "hospital_occupancy"
    after_case = Observation.after_case(ward, disease)
    if inflow.outcome is Outcome.CASES:
        return after_case
    if inflow.unit is not Unit.COUNT or inflow.severe_outcome not in (ward, "hospital_occupancy"):
        return None
    passed = Observation.after_case(inflow.severe_outcome, disease).delay_days
    return after_case.slower(max(1 - passed / (after_case.delay_days or 1), 0), 1)


def _best_forecast(hindcasts: Hindcasts, weeks: Floats, silence: int, prior: Observation) -> Floats:
    """Tries several delays and stays, and returns the forecast with the smallest past errors."""
    inflow = _daily_inflow(hindcasts, weeks, silence)
    forecasts = [
        _log_forecast(hindcasts, inflow, prior.slower(*factors))
        for factors in product(DELAY_FACTORS, STAY_FACTORS)
    ]
    errors = np.array([past_errors.log_errors(hindcasts, one) for one in forecasts])
    if np.isfinite(errors[0]).any(axis=(1, 2)).sum() < FEWEST_ORIGINS:
        return forecasts[0]
    losses = np.abs(errors) / past_errors.drift(hindcasts) * past_errors.evidence(hindcasts)
    return forecasts[np.nansum(losses[..., hindcasts.repaired.parts], axis=(1, 2, 3)).argmin()]


def _daily_inflow(hindcasts: Hindcasts, weeks: Floats, silence: int) -> Floats:
    """(days, origins, locations) up to the last daily target, with a damped trend."""
    weeks = np.moveaxis(weeks, 1, 0)
    weeks = bridge_gaps(weeks.reshape(WINDOW_WEEKS, -1)).reshape(weeks.shape)
    for week in range(WINDOW_WEEKS - 3, -1, -1):
        weeks[week] = np.where(np.isnan(weeks[week]), weeks[week + 1], weeks[week])
    both = (weeks[-2:] + 0 * weeks[-2:].sum(axis=0))[..., hindcasts.repaired.parts]
    own = np.diff(np.log(weeks[-2:] + FEW_EVENTS), axis=0)[0]
    common = np.diff(np.log(np.nansum(both, axis=-1, keepdims=True) + FEW_EVENTS), axis=0)[0]
    growth = np.clip(common + OWN_GROWTH_SHARE * (own - common), -1, 1)

    # Each week's value is placed on its middle day.
    place = np.arange(7 * WINDOW_WEEKS - 3) / 7 - 3 / 7
    shares = [np.interp(place, np.arange(WINDOW_WEEKS), one) for one in np.eye(WINDOW_WEEKS)]
    kept = hindcasts.config.calibration.weekly_retention ** (np.arange(3 + silence + DAYS) / 7)
    ahead = weeks[-1] * np.exp(growth * kept.cumsum()[:, None, None] / 7)
    return np.concatenate([np.einsum("wd,wol->dol", shares, weeks), ahead]) / 7


def _log_forecast(hindcasts: Hindcasts, inflow: Floats, observation: Observation) -> Floats:
    """The share that is admitted is the one that explains the newest census."""
    members, days = hindcasts.members, len(inflow)
    progression = Progression.empty([observation], inflow[0].size)
    model = [progression.present.copy() for _ in progression.follow(inflow.reshape(days, -1))]
    beds = np.reshape(model, inflow.shape)
    newest_day = np.maximum(days - DAYS - 1 - members.silence, 0)
    modelled, census = np.take_along_axis(beds, newest_day[None], 0)[0], members.recent_weeks[:, -1]

    is_pooled = np.isfinite(modelled + census) & members.is_current
    sums = [(v * is_pooled)[:, hindcasts.repaired.parts] for v in (census, modelled)]
    patients, all_beds = (np.nansum(v, axis=1, keepdims=True) + 0.5 for v in sums)
    share = (census + FEW_PATIENTS) / (modelled + FEW_PATIENTS * all_beds / patients)

    targets = days - DAYS + 6 - hindcasts.repaired.days_observed + 7 * np.arange(WEEKS)
    staying = (1 - 1 / observation.stay_days) ** (targets[:, None, None] - newest_day)
    forecast = staying * (census - share * modelled) + share * beds[targets]
    return np.log1p(np.maximum(forecast, 0)).swapaxes(0, 1)
