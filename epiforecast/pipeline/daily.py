"""The daily run: its stages and their order, the same with and without Prefect."""

from dataclasses import dataclass, field
from datetime import date
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from epiforecast.errors import EditionHeld, InputError
from epiforecast.forecast import SignalFit
from epiforecast.pipeline import result_tables
from epiforecast.pipeline.assumptions import (
    note_stopped_side_signals,
    state_disease,
    warn_of_no_count,
)
from epiforecast.pipeline.disease_choice import settings_for, with_folder_disease
from epiforecast.pipeline.edition_notices import undecided_editions
from epiforecast.pipeline.forecasting import (
    TargetForecast,
    about_signal,
    forecast_count,
    forecast_day,
)
from epiforecast.pipeline.loading import Held, raise_if_stopped, store_sources, stored_units
from epiforecast.pipeline.publishing import publish
from epiforecast.pipeline.recording import NotingRunner, describe_inputs, recorded_run
from epiforecast.pipeline.rt import rt_of
from epiforecast.pipeline.runner import Runner
from epiforecast.pipeline.scenario_storage import (
    forget_old_projections,
    save_projections,
    storage_advice,
)
from epiforecast.pipeline.scenarios import (
    capacity_of,
    possible_scenarios,
    project_scenarios,
    read_scenarios,
)
from epiforecast.pipeline.signal_data import SignalData, targets_among
from epiforecast.pipeline.sources import Sources, read_sources
from epiforecast.pipeline.stored_ages import read_age_data
from epiforecast.pipeline.stored_signals import describe_signals, score_past_forecasts
from epiforecast.scenarios import AgeData, ScenarioFile
from epiforecast.settings import Settings
from epiforecast.store import location_tables, observations, results, runs
from epiforecast.store.database import Store, open_store
from epiforecast.surveillance import Editions, KnownSignals, Repaired


@dataclass(frozen=True)
class DailyRequest:
    directory: Path
    sources: Sources = field(default_factory=Sources)
    forecast_date: date | None = None  # Default: the newest edition's as_of.
    # With nobody watching, unreadable input is recorded as a failed run, and a source that has
    # nothing new gives no new forecast.
    scheduled: bool = False
    force: bool = False  # A scheduled run forecasts even if nothing is new.


@dataclass(frozen=True)
class DailyResult:
    run_id: int
    forecast_date: date | None  # None if a scheduled run found nothing new.
    held: tuple[str, ...] = ()  # The messages about side signals' editions.


class _Input(NamedTuple):
    data: SignalData
    known: KnownSignals
    best_count: Editions | None
    scenarios: ScenarioFile
    ages: AgeData | None


def run_daily(request: DailyRequest, runner: Runner) -> DailyResult:
    noting = NotingRunner(runner)
    settings = settings_for(request.directory, request.sources.disease, noting)
    try:
        return _run(request, settings, noting)
    except InputError as error:
        if not (request.scheduled or isinstance(error, EditionHeld)):
            raise
        with (
            open_store(request.directory, runner.say_in_passing, create=True) as store,
            recorded_run(store, "daily", settings, request.sources.as_of),
        ):
            raise


def _run(request: DailyRequest, settings: Settings, runner: NotingRunner) -> DailyResult:
    directory = request.directory
    scenarios = read_scenarios(directory)
    sources = request.sources.or_from(settings, directory)
    feeds = sources.feeds(settings, directory)
    arrivals = read_sources(sources, feeds, settings, stored_units(directory, runner), runner)
    with open_store(directory, runner.say_in_passing, create=bool(arrivals)) as store:

        def ingest() -> tuple[_Input, list[Held]]:
            with store.transaction():
                data, held = store_sources(
                    store, sources, arrivals, settings, runner, request.scheduled
                )
                known = data.known_on(_forecast_date(store, request, data, settings))
                ages = read_age_data(store, known, settings)
                possible = possible_scenarios(scenarios, known, ages, runner)
                best = known.best_count(settings.repairs, settings.calibration.signal)
                runner.input_accepted()
                describe_signals(store, data)
            return _Input(data, known, best, possible, ages), held

        given, held = runner.stage("ingest", ingest)
        raise_if_stopped(held)
        runner.warn_all(undecided_editions(store))
        settings, day = with_folder_disease(store, settings), given.known.forecast_date
        inputs = _describe(store, given, settings)
        has_news = runs.completed_digests(store, "daily").get(day) != inputs.inputs_digest
        held_messages = tuple(one.message for one in held)
        if request.scheduled and not (has_news or request.force):
            run_id = _record_unchanged(store, settings, sources.as_of, runner)
            return DailyResult(run_id, None, held_messages)
        runner.warn_all(given.data.setting_warnings(settings))
        with recorded_run(store, "daily", settings, day) as run_id:
            _forecast_and_save(store, run_id, given, inputs, settings, runner)
        runner.stage("score", lambda: score_past_forecasts(store, given.data))
        publish(store, runner)
        _mention_newer_forecast(store, day, runner)
    return DailyResult(run_id, day, held_messages)


def _describe(store: Store, given: _Input, settings: Settings) -> runs.RunInputs:
    links = location_tables.read_mobility(store)
    return describe_inputs(
        given.known,
        settings,
        settings.scenarios,
        sorted(settings.disease.model_fields_set),  # A rate that is set is not estimated.
        given.scenarios,
        None if links is None else links.to_csv(),
        *([given.ages.digest] if given.ages else []),
    )


def _forecast_date(
    store: Store, request: DailyRequest, data: SignalData, settings: Settings
) -> date:
    if request.scheduled:
        return request.forecast_date or _scheduled_date(store, request, settings)
    return request.forecast_date or data.default_date(settings, observations.newest_as_of(store))


def _scheduled_date(store: Store, request: DailyRequest, settings: Settings) -> date:
    """That of the newest edition, even if it shows a target to be stale.

    A side signal that is dated after today must not move the forecast there.
    """
    targets = targets_among(observations.signal_names(store), settings)
    today = request.sources.as_of or date.today()
    newest = observations.newest_as_of(store).items()
    return max((day for name, day in newest if name in targets or day <= today), default=today)


def _forecast_and_save(
    store: Store,
    run_id: int,
    given: _Input,
    inputs: runs.RunInputs,
    settings: Settings,
    runner: NotingRunner,
) -> None:
    _, known, best_count, scenarios, ages = given
    state_disease(settings, runner)
    note_stopped_side_signals(known, settings, runner)
    if known.saw_revised_data:
        runner.say(
            f"No edition is as old as {known.forecast_date}, so the oldest one is cut at that "
            "date. It may hold revisions that were made later."
        )
    targets = forecast_day(known, settings, runner)
    states = [result_tables.location_states(target) for target in targets]
    for target, its in zip(targets, states, strict=True):
        signal = target.forecast.signal
        about_signal(signal.name, known, runner).warn_all(
            result_tables.state_warnings(its, signal.unit)
        )
    fits = [target.fit for target in targets]
    count = None
    if best_count is None:
        warn_of_no_count(runner)
    else:
        first = forecast_count(best_count, known, settings, runner, targets)
        count, forecasts = first.fit, [first, *(one for one in targets if one is not first)]
        rt = runner.stage("estimate R_t", lambda: rt_of(count.repaired, known, settings))
        projections = project_scenarios(store, forecasts, known, scenarios, ages, settings, runner)
        runner.warn_all(storage_advice(store, settings))

    def save() -> None:
        fitted = count.repaired.signal.name if count else None
        with store.transaction():
            _save_series(store, run_id, [*fits, count] if count else fits)
            for target, its in zip(targets, states, strict=True):
                _save_forecast(store, run_id, target, its, scenarios)
            if count:
                parameters = count.as_published(count.calibration.table(count.repaired.locations))
                results.save_history(
                    store, "rt_history", run_id, rt.to_frame().assign(signal=fitted)
                )
                results.save_rows(store, "parameters", run_id, parameters)
                save_projections(store, run_id, projections)
            else:
                results.close_history(store, "rt_history", run_id)
            runs.complete_run(store, run_id, inputs, runner.notes, fitted)
            if settings.webhook.url:
                runs.queue_alerts(store, known.forecast_date)
            results.forget_old_samples(store, run_id, settings.forecast.keep_samples)
            forget_old_projections(store, run_id, settings)

    runner.stage("save", save)


def _save_series(store: Store, run_id: int, fits: list[SignalFit]) -> None:
    by_name = {fit.repaired.signal.name: fit.repaired for fit in fits}
    decimals = max(fit.scale.extra_decimals for fit in fits)
    for table, rows_of in {
        "series_history": result_tables.series,
        "flag_history": Repaired.flags,
    }.items():
        rows = pd.concat(
            rows_of(repaired).assign(signal=name) for name, repaired in by_name.items()
        )
        results.save_history(store, table, run_id, rows, decimals)


def _save_forecast(
    store: Store, run_id: int, target: TargetForecast, states: pd.DataFrame, scenarios: ScenarioFile
) -> None:
    forecast, decimals = target.forecast, target.fit.scale.extra_decimals
    results.save_quantiles(store, run_id, *forecast.quantiles(), decimals)
    results.save_samples(store, run_id, forecast.signal.name, *forecast.sample_paths())
    results.save_nowcasts(store, run_id, forecast.signal.name, *forecast.nowcasts())
    for table, rows in {
        "location_states": states,
        "boosts": forecast.corrections(),
        "boost_parts": forecast.contributions(),
        "member_weights": forecast.weights(),
        "surge_chances": forecast.alerts(),
        "outlooks": forecast.outlook(),
        "threshold_weeks": forecast.thresholds(capacity_of(target, scenarios)),
    }.items():
        results.save_rows(store, table, run_id, rows.assign(signal=forecast.signal.name), decimals)


def _record_unchanged(
    store: Store, settings: Settings, day: date | None, runner: NotingRunner
) -> int:
    with store.transaction():
        run_id = runs.begin_run(store, "daily", settings, day)
        runs.save_notes(store, run_id, [note for note in runner.notes if note[0] == "warning"])
        runs.abandon_run(store, run_id, "unchanged")
    runner.warn(
        "The source has not changed, nor have the settings, so the forecast of "
        f"{runs.latest_forecast_date(store)} stands."
    )
    publish(store, runner)
    return run_id


def _mention_newer_forecast(store: Store, forecast_date: date, runner: Runner) -> None:
    latest = runs.latest_forecast_date(store)
    if latest != forecast_date:
        runner.say(
            f"The report and the latest_ views still show the newer forecast of {latest}. "
            f"This one is in `forecasts`, under forecast_date {forecast_date}."
        )
