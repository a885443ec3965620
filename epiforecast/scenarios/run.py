"""From a day's calibration to its projections: decides what can be projected, and runs it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from epiforecast.inference.calibration import Calibration
from epiforecast.inference.observation import Observation, seen_through
from epiforecast.scenarios.ages.age_data import AgeData
from epiforecast.scenarios.ages.age_setup import with_ages
from epiforecast.scenarios.ages.examples import with_age_examples
from epiforecast.scenarios.base_scenario import EXPECTED
from epiforecast.scenarios.caveats import left_out, uncertain_transmission
from epiforecast.scenarios.compare import Progress, compare_scenarios
from epiforecast.scenarios.forecast_samples import Futures
from epiforecast.scenarios.initial_state import (
    InitialState,
    draw_initial_state,
    reasons_to_leave_out,
)
from epiforecast.scenarios.mobility import choose_mobility, uncoupled
from epiforecast.scenarios.parsing import check_ages, check_scenarios
from epiforecast.scenarios.projected_outcomes import ProjectedOutcomes
from epiforecast.scenarios.projection_tables import Projections
from epiforecast.scenarios.schema import ScenarioFile
from epiforecast.scenarios.severe_outcomes import with_severity
from epiforecast.scenarios.severity_table import severity_frame
from epiforecast.settings.disease import DiseaseSettings
from epiforecast.settings.presets import PRESETS
from epiforecast.settings.scenarios import ScenarioSettings
from epiforecast.signals import Outcome, Signal, Unit
from epiforecast.surveillance import Repaired

_DAYS_WITHOUT_DEPLETION = 28


@dataclass(frozen=True)
class ScenarioData:
    """What is known on the forecast date."""

    calibration: Calibration  # a column for each of `fitted.locations`
    fitted: Repaired  # the count that was calibrated
    others: Sequence[Repaired] = ()  # signals that may report deaths or beds, the preferred first
    futures: Sequence[Futures] = ()  # `expected` needs those of the fitted count
    mobility: pd.DataFrame | None = None  # origin, destination, amount
    coordinates: pd.DataFrame | None = None  # latitude and longitude, indexed by location
    ages: AgeData | None = None


def run_scenarios(
    data: ScenarioData,
    scenarios: ScenarioFile,
    disease: DiseaseSettings,
    settings: ScenarioSettings,
    seed: int,
    progress: Progress | None = None,
) -> Projections:
    """Projects the two bases, and every scenario and sweep from the draws of the file's base."""
    repaired = data.fitted
    forecast_date, signal, regions = repaired.forecast_date, repaired.signal, repaired.parts
    if Observation.of(signal.outcome, disease).share is None:
        return Projections(warnings=(_unknown_share(signal),))
    names, cases = np.array(repaired.locations[regions]), repaired.adjusted[:, regions]
    reasons = reasons_to_leave_out(data.calibration.take(regions))
    kept = np.flatnonzero(reasons == "")
    calibration = data.calibration.take(kept)
    if not calibration.projectable.any():
        return Projections(
            warnings=(f"No scenarios were run: no location has recent {signal.words}.",)
        )

    locations, seen = names[kept].tolist(), seen_through(signal.outcome, disease)
    outbreak = draw_initial_state(
        calibration, cases[:, kept], locations, forecast_date, seen, settings, seed
    )
    outbreak = replace(outbreak, fitted=signal.outcome, days_observed=repaired.days_observed)
    outbreak, of_severity = with_severity(outbreak, repaired, data.others, disease.model_fields_set)
    projected = ProjectedOutcomes.of(signal.outcome, outbreak.severity)
    scenarios, skipped = projected.restrict(scenarios)
    caveats = [
        *filter(None, [PRESETS[disease.preset].caveat, projected.omissions]),
        *skipped,
        *left_out(names, reasons, cases, signal.words),
        *uncertain_transmission(outbreak, calibration.estimated),
        *of_severity,
    ]
    days = scenarios.days or settings.days
    if outbreak.depletes:
        population = pd.Series(outbreak.population, index=locations)
        coupling = choose_mobility(population, data.mobility, data.coordinates, settings)
    else:
        check_scenarios(scenarios, None, forecast_date, np.full(1, np.nan))
        coupling, days = uncoupled("no population is known"), min(days, _DAYS_WITHOUT_DEPLETION)
        caveats.append(
            "Without a population, immunity cannot slow a growing outbreak, so scenarios stop "
            f"after {days} days. Give the population with --population."
        )
    check_ages(scenarios, data.ages)
    if data.ages:
        outbreak, of_ages = with_ages(outbreak, signal.name, data.ages, days)
        caveats += of_ages
    if outbreak.ages and scenarios._is_default:
        scenarios = with_age_examples(scenarios, outbreak, outbreak.ages)
    futures = _followed(data.futures, signal, outbreak)
    if scenarios.has_own_expected:
        futures = {}
        caveats.append(
            f"Your scenario {EXPECTED!r} replaces the built-in scenario of that name, which "
            "follows the forecast. Rename yours to get both."
        )
    projections = compare_scenarios(outbreak, coupling, scenarios, days, caveats, progress, futures)
    if outbreak.severity and signal.outcome is not Outcome.DEATHS:
        projections = replace(projections, severity=severity_frame(outbreak))
    return projected.publish(projections)


def _followed(
    futures: Sequence[Futures], fitted: Signal, outbreak: InitialState
) -> dict[str, Futures]:
    """The forecasts that `expected` follows, by daily outcome.

    It does not follow the forecast of an outcome whose rate the user has set.
    """
    followed = {}
    for one in futures:
        one, outcome = one.of(outbreak.locations), one.signal.severe_outcome or ""
        if one.signal == fitted:
            followed["cases"] = one
        severity = outbreak.severity.get(outcome)
        is_outcome = outcome == "deaths" or one.signal.unit is Unit.LEVEL
        if severity and is_outcome and one.signal.name in (*severity.signals, fitted.name):
            followed |= {outcome: one} if np.isfinite(one.weeks).any() else {}
    return followed if "cases" in followed else {}


def _unknown_share(signal: Signal) -> str:
    remedy = {
        Outcome.ADMISSIONS: "Set hospital_rate under [disease].",
        Outcome.DEATHS: "Set death_rate under [disease].",
    }.get(signal.outcome, "If they are cases, admissions or deaths, set the signal's outcome.")
    return (
        f"No scenarios were run: it is not known what share of infections become {signal.words}. "
        f"{remedy}"
    )
