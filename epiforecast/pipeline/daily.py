"""The daily run: its stages and their order, which are the same with and without Prefect."""

from dataclasses import dataclass, replace
from datetime import date

from epiforecast.errors import EditionHeld, InputError
from epiforecast.pipeline.daily_input import DailyRequest, store_and_check
from epiforecast.pipeline.daily_results import compute, save
from epiforecast.pipeline.disease_choice import settings_for, with_folder_disease
from epiforecast.pipeline.edition_notices import undecided_editions
from epiforecast.pipeline.loading import raise_if_stopped, stored_units
from epiforecast.pipeline.publishing import publish
from epiforecast.pipeline.recording import NotingRunner, recorded_run
from epiforecast.pipeline.runner import Runner
from epiforecast.pipeline.scenarios import read_scenarios
from epiforecast.pipeline.sources import read_sources
from epiforecast.pipeline.stored_signals import score_past_forecasts
from epiforecast.settings import Settings
from epiforecast.store import runs
from epiforecast.store.database import Store, open_store

__all__ = ["DailyRequest", "DailyResult", "run_daily"]


@dataclass(frozen=True)
class DailyResult:
    run_id: int
    forecast_date: date | None  # None if a scheduled run found nothing new.
    held: tuple[str, ...] = ()  # the messages about held editions of side signals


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
    request, feeds = replace(request, sources=sources), sources.feeds(settings, directory)
    arrivals = read_sources(sources, feeds, settings, stored_units(directory, runner), runner)
    with open_store(directory, runner.say_in_passing, create=bool(arrivals)) as store:
        given = runner.stage(
            "ingest", lambda: store_and_check(store, request, arrivals, scenarios, settings, runner)
        )
        raise_if_stopped(given.held)
        runner.warn_all(undecided_editions(store))
        settings, day = with_folder_disease(store, settings), given.known.forecast_date
        inputs, held = given.describe(store, settings), tuple(one.message for one in given.held)
        has_changed = runs.completed_digests(store, "daily").get(day) != inputs.inputs_digest
        if request.scheduled and not (has_changed or request.force):
            return DailyResult(
                _record_unchanged(store, settings, sources.as_of, runner), None, held
            )
        runner.warn_all(given.data.setting_warnings(settings))
        with recorded_run(store, "daily", settings, day) as run_id:
            found = compute(store, given, settings, runner)
            runner.stage("save", lambda: save(store, run_id, found, inputs, runner.notes, settings))
        runner.stage("score", lambda: score_past_forecasts(store, given.data))
        publish(store, runner)
        _mention_newer_forecast(store, day, runner)
    return DailyResult(run_id, day, held)


def _record_unchanged(
    store: Store, settings: Settings, day: date | None, runner: NotingRunner
) -> int:
    with store.transaction():
        run_id = runs.begin_run(store, "daily", settings, day)
        runs.save_notes(store, run_id, [note for note in runner.notes if note[0] == "warning"])
        runs.abandon_run(store, run_id, "unchanged")
    runner.warn(
        "The source has not changed, and the settings are the same, so the forecast of "
        f"{runs.latest_forecast_date(store)} is kept."
    )
    publish(store, runner)
    return run_id


def _mention_newer_forecast(store: Store, forecast_date: date, runner: Runner) -> None:
    latest = runs.latest_forecast_date(store)
    if latest != forecast_date:
        runner.say(
            f"The report and the latest_ views still show the newer forecast of {latest}. "
            f"The forecast of this run is in `forecasts`, with forecast_date {forecast_date}."
        )
