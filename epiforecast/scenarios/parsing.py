"""Reads a scenario file, and makes every check that is possible before a run."""

from collections.abc import Sequence
from datetime import date
from importlib.resources import files
from unicodedata import normalize

import numpy as np

from epiforecast.errors import InputError
from epiforecast.scenarios.ages.age_data import AgeData
from epiforecast.scenarios.intervention_base import Intervention
from epiforecast.scenarios.schema import Scenario, ScenarioFile, choices
from epiforecast.settings.toml_files import parse_toml
from epiforecast.surveillance.panel import TOTAL, Floats

# `init` writes the starter. A folder without a file gets the same scenarios on the default base.
STARTER_SCENARIOS = files("epiforecast.scenarios").joinpath("default.toml").read_text("utf-8")
DEFAULT_SCENARIOS = STARTER_SCENARIOS.replace('\nbase = "expected"\n', "\n")


def parse_scenarios(text: str, origin: str = "scenarios") -> ScenarioFile:
    """Reads TOML text. `origin` names the file in messages."""
    parsed = parse_toml(text, ScenarioFile, origin)
    parsed._origin = origin
    return parsed


def default_scenarios() -> ScenarioFile:
    """If the folder has ages, a run adds examples that use them."""
    parsed = parse_scenarios(DEFAULT_SCENARIOS, "the default scenarios")
    parsed._is_default = True
    return parsed


def check_scenarios(
    scenarios: ScenarioFile,
    locations: Sequence[str] | None,
    forecast_date: date,
    population: Floats | None = None,
) -> None:
    """Refuses what does not fit this data. `population` is by location, NaN where unknown.

    Without `locations`, their names are not checked.
    """
    known = [normalize("NFC", name) for name in locations or ()]
    named = [(f"sweep {sweep.name!r}", sweep.location) for sweep in scenarios.sweeps]
    for outcome, capacity in scenarios.capacity.given().items():
        named += [(f"capacity.{outcome}", name) for name in capacity.locations]
    for place, intervention in scenarios.every_intervention():
        named += [(place, name) for name in intervention.named_locations()]
        try:
            intervention.period(forecast_date)
            _check_population(intervention, population)
        except ValueError as error:
            raise InputError(f"{scenarios._origin}: {place}: {error}") from None
    valid = {*known, TOTAL}
    for place, name in named:
        if locations is not None and name not in valid:
            raise InputError(
                f"{scenarios._origin}: {place}: unknown location {name!r}.{choices(name, known)}"
            )


def check_ages(scenarios: ScenarioFile, ages: AgeData | None) -> None:
    """Refuses ages and settings that the folder's tables do not have."""
    for place, intervention in scenarios.every_intervention():
        place = f"{scenarios._origin}: {place}"
        if intervention.needs_ages and ages is None:
            raise InputError(
                f"{place}: it needs ages, and none are in use. Load them with --ages and "
                "--contacts, and keep ages.enabled true in the settings."
            )
        known = ages.contact_settings if ages else []
        for name in (name for name in intervention.setting or () if name not in known):
            remedy = choices(name, known) or " Load a table of contacts with a column 'setting'."
            raise InputError(f"{place}: the contacts have no setting {name!r}.{remedy}")


def without_impossible_dates(
    scenarios: ScenarioFile, forecast_date: date
) -> tuple[ScenarioFile, list[str]]:
    """Removes scenarios and sweeps that would end before they start, with a warning for each."""
    warnings = []

    def is_possible(place: str, variants: Sequence[Scenario]) -> bool:
        for intervention in (one for variant in variants for one in variant.interventions):
            try:
                intervention.period(forecast_date)
            except ValueError as error:
                warnings.append(
                    f"{scenarios._origin}: {place} is skipped. From {forecast_date}, in "
                    f"intervention {intervention.label!r}, {error}"
                )
                return False
        return True

    kept = [one for one in scenarios.scenarios if is_possible(f"scenario {one.name!r}", [one])]
    sweeps = []
    for sweep in scenarios.sweeps:
        base = next(one for one in scenarios.scenarios if one.name == sweep.scenario)
        variants = [base, *(variant for _, variant in scenarios.variants(sweep))]
        if is_possible(f"sweep {sweep.name!r}", variants):
            sweeps.append(sweep)
    return scenarios.model_copy(update={"scenarios": kept, "sweeps": sweeps}), warnings


def _check_population(intervention: Intervention, population: Floats | None) -> None:
    if intervention.needs_population and population is not None and np.isnan(population).all():
        raise ValueError("no location's population is known. Give them with --population.")
