"""Scenarios as a stage of the daily run, and as a separate run."""

from collections.abc import Iterator, Sequence
from datetime import date
from pathlib import Path

import pandas as pd

from epiforecast.errors import InputError
from epiforecast.ingest import known_places
from epiforecast.phrases import quoted_list
from epiforecast.pipeline.assumptions import required_count, state_disease
from epiforecast.pipeline.disease_choice import with_folder_disease
from epiforecast.pipeline.forecasting import TargetForecast, forecast_count, forecast_signal
from epiforecast.pipeline.publishing import publish
from epiforecast.pipeline.recording import NotingRunner, describe_inputs, recorded_run
from epiforecast.pipeline.runner import Runner
from epiforecast.pipeline.scenario_storage import forget_old_projections, save_projections
from epiforecast.pipeline.stored_ages import read_age_data
from epiforecast.pipeline.stored_signals import read_signal_data
from epiforecast.scenarios import (
    AgeData,
    Futures,
    Projections,
    ScenarioData,
    ScenarioFile,
    check_ages,
    check_scenarios,
    default_scenarios,
    parse_scenarios,
    run_scenarios,
    without_impossible_dates,
)
from epiforecast.settings import SCENARIOS_FILE, Settings, load_settings
from epiforecast.signals import Unit
from epiforecast.store import location_tables, runs
from epiforecast.store.database import Store, open_store
from epiforecast.surveillance import KnownSignals, repair
from epiforecast.surveillance.panel import Floats
from epiforecast.text_files import read_text


def run_scenario_file(
    directory: Path, file: Path | None, runner: Runner, disease: str | None = None
) -> date:
    """Projects from the newest forecast date, and returns that date."""
    settings = load_settings(directory).with_disease(disease)
    scenarios = read_scenarios(directory, file)
    runner = NotingRunner(runner)
    with open_store(directory, runner.say_in_passing) as store:
        forecast_date = runs.latest_forecast_date(store)
        if forecast_date is None:
            raise InputError(f"{directory} has no calibration yet. Run `epiforecast run` first.")
        settings = with_folder_disease(store, settings)
        known = read_signal_data(store, settings).known_on(forecast_date)
        ages = read_age_data(store, known, settings)
        check_against(scenarios, known, ages)
        count = required_count(known, settings, "Scenarios need")
        runner.input_accepted()
        state_disease(settings, runner)
        with recorded_run(store, "scenarios", settings, forecast_date) as run_id:
            # Fits and forecasts are repeatable, so they are made again instead of being stored.
            forecasts = [forecast_count(count, known, settings, runner)]
            forecasts += [
                forecast_signal(editions, known, settings, runner)
                for editions in map(known.editions.__getitem__, known.targets)
                if editions is not count and editions.signal.severe_outcome
            ]
            projections = project_scenarios(
                store, forecasts, known, scenarios, ages, settings, runner
            )
            with store.transaction():
                save_projections(store, run_id, projections)
                inputs = describe_inputs(known, settings)
                runs.complete_run(store, run_id, inputs, runner.notes, count.signal.name)
                forget_old_projections(store, run_id, settings)
        publish(store, runner)
    return forecast_date


def read_scenarios(directory: Path, file: Path | None = None) -> ScenarioFile:
    """The given file, else the folder's scenarios.toml, else the default set."""
    path = file or directory / SCENARIOS_FILE
    if file or path.exists():
        return parse_scenarios(read_text(path), str(path))
    return default_scenarios()


def check_against(scenarios: ScenarioFile, known: KnownSignals, ages: AgeData | None) -> None:
    check_ages(scenarios, ages)
    check_scenarios(scenarios, known.lead.locations, known.forecast_date, known.lead.population)


def possible_scenarios(
    scenarios: ScenarioFile, known: KnownSignals, ages: AgeData | None, runner: Runner
) -> ScenarioFile:
    """Leaves out scenarios with expired dates, so that they do not stop the daily run."""
    possible, warnings = without_impossible_dates(scenarios, known.forecast_date)
    check_against(possible, known, ages)
    runner.warn_all(warnings)
    return possible


def project_scenarios(
    store: Store,
    forecasts: Sequence[TargetForecast],
    known: KnownSignals,
    scenarios: ScenarioFile,
    ages: AgeData | None,
    settings: Settings,
    runner: Runner,
) -> Projections:
    """The first of `forecasts` must be for the count that transmission is estimated from."""

    def project() -> Projections:
        data = scenario_data(forecasts, known, settings, location_tables.read_mobility(store), ages)
        return run_scenarios(
            data, scenarios, settings.disease, settings.scenarios, settings.seed, runner.advance
        )

    projections = runner.stage("project scenarios", project)
    if projections.mobility:
        runner.say(projections.mobility)
    runner.warn_all([*projections.warnings, *_unused_censuses(known)])
    return projections


def _unused_censuses(known: KnownSignals) -> Iterator[str]:
    """A census whose name does not identify it may be the one that the scenarios lack."""
    censuses = [one.signal for one in known.editions.values() if one.signal.unit is Unit.LEVEL]
    covered = {signal.severe_outcome for signal in censuses}
    lacking = [name for name in ("hospital_occupancy", "icu_occupancy") if name not in covered]
    if lacking and (unused := [signal.name for signal in censuses if not signal.severe_outcome]):
        yield (
            f"The scenarios do not use {quoted_list(unused)}. If it counts patients in beds, load "
            f"it as the signal {' or '.join(lacking)}."
        )


def scenario_data(
    forecasts: Sequence[TargetForecast],
    known: KnownSignals,
    settings: Settings,
    mobility: pd.DataFrame | None = None,
    ages: AgeData | None = None,
) -> ScenarioData:
    fit = forecasts[0].fit
    repaired = {one.fit.repaired.signal.name: one.fit.repaired for one in forecasts}
    # Targets come first. Next come signals that are named like their outcome, such as deaths.
    order = sorted(
        (one for one in known.editions.values() if one.signal != fit.repaired.signal),
        key=lambda one: (
            one.signal.name not in known.targets,
            one.signal.name not in (one.signal.outcome, one.signal.severe_outcome),
            one.signal.name,
        ),
    )
    return ScenarioData(
        calibration=fit.calibration,
        fitted=fit.repaired,
        others=[
            repaired.get(one.signal.name) or repair(one, settings.repairs)
            for one in order
            if one.signal.severe_outcome
        ],
        futures=[
            Futures(
                one.forecast.signal,
                *one.forecast.futures(with_stale=one is forecasts[0]),
                one.fit.repaired.days_observed,
            )
            for one in forecasts
        ],
        mobility=mobility,
        ages=ages,
        coordinates=known_places(fit.repaired.locations[fit.repaired.parts]),
    )


def capacity_of(target: TargetForecast, scenarios: ScenarioFile) -> Floats | None:
    """The number of beds that the user has given for a census, by location and then for Total."""
    repaired, is_counted = target.fit.repaired, target.forecast.samples.is_counted
    outcome, parts = repaired.signal.severe_outcome or "", repaired.parts
    capacity = scenarios.capacity.given().get(outcome)
    if repaired.signal.unit is not Unit.LEVEL or capacity is None:
        return None
    if capacity == default_scenarios().capacity.given().get(outcome):
        return None  # The user has not changed the example.
    beds = capacity.by_row(repaired.locations[parts], repaired.population[parts])
    if not is_counted.all():
        beds[-1] = beds[parts][is_counted].sum()  # The forecast of Total leaves the others out.
    return beds
