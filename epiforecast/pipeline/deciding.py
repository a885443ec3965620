"""`accept` and `retract`: an edition's new status, and the results that follow from it."""

from pathlib import Path

from epiforecast.errors import InputError
from epiforecast.phrases import listed
from epiforecast.pipeline.daily import DailyRequest, run_daily
from epiforecast.pipeline.publishing import publish
from epiforecast.pipeline.runner import Runner
from epiforecast.pipeline.sources import Sources
from epiforecast.pipeline.stored_signals import (
    describe_signals,
    forget_signals,
    read_signal_data,
    score_past_forecasts,
)
from epiforecast.settings import load_settings
from epiforecast.signals import Signal
from epiforecast.store import decisions, location_tables, observations, runs, signal_tables
from epiforecast.store.database import open_store


def decide_edition(
    directory: Path, edition_id: int, status: decisions.Decision, runner: Runner
) -> str:
    """Publishes, with a new forecast if the folder has one. Returns a summary sentence."""
    settings = load_settings(directory)
    with open_store(directory, runner.say) as store:
        edition = decisions.read_edition(store, edition_id)
        has_forecast = runs.latest_forecast_date(store) is not None
        changes_data = (edition.status == "in force") != (status == "in force")
        with store.transaction():
            location_tables.save_same_locations(store, settings.locations.same)
            together = [str(one.edition_id) for one in decisions.companions(store, edition)]
            retracted = decisions.decide(store, edition, status)
            data = None
            if observations.signal_names(store):
                data = read_signal_data(store, settings, signal_tables.loaded_units(store))
                describe_signals(store, data)
            else:
                forget_signals(store)
        newest = observations.newest_as_of(store).get(edition.signal, edition.as_of)
        if data:
            score_past_forecasts(store, data)
        publish(store, runner)
    if together:
        runner.say(f"The same applies to the editions that came with it: {listed(together)}.")
    if status == "in force" and newest > edition.as_of:
        runner.warn(f"The edition of {newest} is newer, so its values have priority.")
    if edition.mixes_locations and status == "in force":
        runner.warn(
            "Total now covers both the edition's new locations and the locations that it lacks. If "
            "two names mean the same place, they count twice. Join them with locations.same in the "
            "settings."
        )
    if retracted:
        runner.say(f"The forecasts of {listed(map(str, retracted))} are retracted with it.")
    if has_forecast and changes_data and data:
        _forecast_again(directory, runner)
    signal = Signal(edition.signal).words
    return f"Edition {edition_id} of {signal}, as of {edition.as_of}, is {status}."


def _forecast_again(directory: Path, runner: Runner) -> None:
    try:
        result = run_daily(DailyRequest(directory, Sources(stored_only=True)), runner)
    except InputError as error:
        runner.warn(f"The forecast could not be made again, so it still uses the old data. {error}")
    else:
        runner.say(f"The forecast of {result.forecast_date} was made from the editions in force.")
