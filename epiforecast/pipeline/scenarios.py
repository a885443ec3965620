"""Scenarios as a stage of the daily run, and as a run of their own."""

from datetime import date
from pathlib import Path

from epiforecast.errors import InputError
from epiforecast.forecast import SignalFit
from epiforecast.ingest import known_places
from epiforecast.pipeline.assumptions import required_count, state_disease
from epiforecast.pipeline.disease_choice import with_folder_disease
from epiforecast.pipeline.forecasting import fit_count
from epiforecast.pipeline.publishing import publish
from epiforecast.pipeline.recording import NotingRunner, describe_inputs, recorded_run
from epiforecast.pipeline.runner import Runner
from epiforecast.pipeline.stored_signals import read_signal_data
from epiforecast.scenarios import (
    DEFAULT_SCENARIOS,
    Projections,
    ScenarioFile,
    check_scenarios,
    parse_scenarios,
    run_scenarios,
    without_impossible_dates,
)
from epiforecast.settings import SCENARIOS_FILE, Settings, load_settings
from epiforecast.settings.repairs import RepairSettings
from epiforecast.signals import DEATHS, Unit
from epiforecast.store import location_tables, results, runs
from epiforecast.store.database import Store, open_store
from epiforecast.surveillance import KnownSignals, Repaired, repair
from epiforecast.surveillance.panel import Floats
from epiforecast.text_files import read_text


def run_scenario_file(
    directory: Path, file: Path | None, runner: Runner, disease: str | None = None
) -> date:
    """Projects from the newest forecast date, which it returns."""
    settings = load_settings(directory).with_disease(disease)
    scenarios = read_scenarios(directory, file)
    runner = NotingRunner(runner)
    with open_store(directory, runner.say_in_passing) as store:
        forecast_date = runs.latest_forecast_date(store)
        if forecast_date is None:
            raise InputError(f"{directory} has no calibration yet. Run `epiforecast run` first.")
        settings = with_folder_disease(store, settings)
        known = read_signal_data(store, settings).known_on(forecast_date)
        check_against(scenarios, known)
        count = required_count(known, settings, "Scenarios need")
        runner.input_accepted()
        state_disease(settings, runner)
        with recorded_run(store, "scenarios", settings, forecast_date) as run_id:
            # Calibration is quick and repeatable, so it is made again rather than stored whole.
            fit = fit_count(count, known, settings, runner)
            projections = project_scenarios(store, fit, known, scenarios, settings, runner)
            with store.transaction():
                save_projections(store, run_id, projections)
                inputs = describe_inputs(known, settings)
                runs.complete_run(store, run_id, inputs, runner.notes, count.signal.name)
        publish(store, runner)
    return forecast_date


def read_scenarios(directory: Path, file: Path | None = None) -> ScenarioFile:
    """The given file, else the folder's scenarios.toml, else the default set."""
    path = file or directory / SCENARIOS_FILE
    if file or path.exists():
        return parse_scenarios(read_text(path), str(path))
    return parse_scenarios(DEFAULT_SCENARIOS, "the default scenarios")


def check_against(scenarios: ScenarioFile, known: KnownSignals) -> None:
    check_scenarios(scenarios, known.lead.locations, known.forecast_date, known.lead.population)


def possible_scenarios(
    scenarios: ScenarioFile, known: KnownSignals, runner: Runner
) -> ScenarioFile:
    """For the daily run, which a date that has passed must not stop."""
    possible, warnings = without_impossible_dates(scenarios, known.forecast_date)
    check_against(possible, known)
    runner.warn_all(warnings)
    return possible


def project_scenarios(
    store: Store,
    fit: SignalFit,
    known: KnownSignals,
    scenarios: ScenarioFile,
    settings: Settings,
    runner: Runner,
) -> Projections:
    repaired = fit.repaired
    projections = runner.stage(
        "project scenarios",
        lambda: run_scenarios(
            fit.calibration,
            repaired,
            location_tables.read_mobility(store),
            known_places(repaired.locations[repaired.parts]),
            scenarios,
            settings.disease,
            settings.scenarios,
            settings.seed,
            runner.advance,
            _reported_deaths(repaired, known),
        ),
    )
    if projections.mobility:
        runner.say(projections.mobility)
    runner.warn_all(projections.warnings)
    return projections


def _reported_deaths(repaired: Repaired, known: KnownSignals) -> Floats | None:
    deaths = known.editions.get(DEATHS.name)
    if deaths is None or deaths.signal.unit is not Unit.COUNT:
        return None
    return repair(deaths, RepairSettings()).aligned_to(repaired)


def save_projections(store: Store, run_id: int, projections: Projections) -> None:
    for table, rows in {
        "projected_days": projections.results,
        "projected_totals": projections.summary,
        "assumptions": projections.assumptions.assign(position=lambda rows: range(len(rows))),
        "capacities": projections.capacities,
        "sweep_ranks": projections.sweeps,
    }.items():
        results.save_rows(store, table, run_id, rows)
