"""Forecasting past dates from the data as known then, and scoring the forecasts."""

from collections import Counter
from dataclasses import dataclass
from datetime import date, timedelta
from functools import partial
from pathlib import Path

import pandas as pd

from epiforecast.errors import InputError
from epiforecast.pipeline.assumptions import state_disease
from epiforecast.pipeline.disease_choice import with_folder_disease
from epiforecast.pipeline.forecasting import Caches, forecast_day
from epiforecast.pipeline.publishing import publish
from epiforecast.pipeline.recording import (
    NotingRunner,
    describe_inputs,
    recorded_run,
)
from epiforecast.pipeline.runner import Runner
from epiforecast.pipeline.signal_data import SignalData
from epiforecast.pipeline.stored_signals import (
    describe_signals,
    read_signal_data,
    score_past_forecasts,
)
from epiforecast.settings import Settings, load_settings
from epiforecast.store import observations, results, runs
from epiforecast.store.database import Store, open_store
from epiforecast.surveillance.panel import Floats


@dataclass(frozen=True)
class BacktestRequest:
    directory: Path
    first: date
    last: date
    every_days: int = 7
    disease: str | None = None


@dataclass(frozen=True)
class _Replayed:
    """What is kept of one date and target. It is small, as another machine may send it."""

    signal: str
    keys: pd.DataFrame
    quantiles: Floats
    nowcasts: tuple[pd.DataFrame, Floats]
    alerts: pd.DataFrame
    extra_decimals: int


def run_backtest(request: BacktestRequest, runner: Runner) -> list[date]:
    """Saves each date when it finishes. Skips dates that were done with the same inputs."""
    settings = load_settings(request.directory).with_disease(request.disease)
    with open_store(request.directory, runner.say) as store:
        settings = with_folder_disease(store, settings)
        data = read_signal_data(store, settings)
        dates = _forecast_dates(request, max(observations.newest_as_of(store).values()), runner)
        inputs, omissions = {}, Counter[str]()
        for day in dates:
            known = data.known_on(day)
            inputs[day] = describe_inputs(known, settings)
            omissions.update(known.warnings)
        runner.input_accepted()
        with store.transaction():
            describe_signals(store, data)
        state_disease(settings, runner)
        runner.warn_all(data.setting_warnings(settings))
        for omission, times in omissions.items():
            runner.warn(f"On {times} of the {len(dates)} dates, {omission}")
        done = runs.completed_digests(store, "backtest")
        due = [inputs[day] for day in dates if done.get(day) != inputs[day].inputs_digest]
        if len(due) < len(dates):
            runner.say(f"{len(dates) - len(due)} of the {len(dates)} dates are already done.")
        _describe_editions(list(inputs.values()), settings, runner)
        _replay_and_save(store, data, due, settings, runner)
        runner.stage("score", lambda: score_past_forecasts(store, data))
        publish(store, runner)
    return dates


def _forecast_dates(request: BacktestRequest, newest_as_of: date, runner: Runner) -> list[date]:
    if request.last < request.first:
        raise InputError(f"--to {request.last} is before --from {request.first}. Swap them.")
    if request.every_days < 1:
        raise InputError(f"--every is {request.every_days}. Give a number of days, 1 or more.")
    last = min(request.last, newest_as_of + timedelta(days=7))
    if last < request.first:
        raise InputError(
            f"--from {request.first} is after the newest edition, of {newest_as_of}. "
            "Choose earlier dates."
        )
    if last < request.last:
        runner.say(f"The newest edition is of {newest_as_of}, so the backtest stops by {last}.")
    offsets = range(0, (last - request.first).days + 1, request.every_days)
    return [request.first + timedelta(days=offset) for offset in offsets]


def _describe_editions(inputs: list[runs.RunInputs], settings: Settings, runner: Runner) -> None:
    if revised := sum(seen.saw_revised_data for seen in inputs):
        runner.say(
            f"On {revised} of the {len(inputs)} dates no edition existed yet, so the forecast sees "
            "revisions that were made later. Its score may be too optimistic."
        )
    limit = settings.repairs.stale_after_days
    if stale := sum((seen.forecast_date - seen.last_case_date).days > limit for seen in inputs):
        runner.warn(
            f"On {stale} of the {len(inputs)} dates the edition known then was over {limit} days "
            "old, so the forecast is only the last known level. To replay those dates from a "
            "later edition, load it alone into another --dir."
        )


def _replay_and_save(
    store: Store, data: SignalData, due: list[runs.RunInputs], settings: Settings, runner: Runner
) -> None:
    replay = partial(_replay, data, settings, {})
    replays = iter(runner.mapper("forecast dates")(replay, [seen.forecast_date for seen in due]))
    for seen in due:
        with recorded_run(store, "backtest", settings, seen.forecast_date) as run_id:
            targets, notes = next(replays)
            with store.transaction():
                for one in targets:
                    decimals = one.extra_decimals
                    results.save_quantiles(store, run_id, one.keys, one.quantiles, decimals)
                    results.save_nowcasts(store, run_id, one.signal, *one.nowcasts)
                    results.save_rows(store, "surge_chances", run_id, one.alerts, decimals)
                runs.complete_run(store, run_id, seen, notes)
    next(replays, None)  # Lets the mapper finish, and close its progress bar.


def _replay(
    data: SignalData, settings: Settings, caches: Caches, forecast_date: date
) -> tuple[list[_Replayed], list[runs.Note]]:
    runner = NotingRunner(Runner())
    state_disease(settings, runner)
    replayed = [
        _Replayed(
            target.forecast.signal.name,
            *target.forecast.quantiles(),
            target.forecast.nowcasts(),
            target.forecast.alerts().assign(signal=target.forecast.signal.name),
            target.fit.scale.extra_decimals,
        )
        for target in forecast_day(data.known_on(forecast_date), settings, runner, caches)
    ]
    return replayed, runner.notes
