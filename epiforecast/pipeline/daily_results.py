"""The second half of a daily run: computing its results, and saving them."""

from dataclasses import dataclass

import pandas as pd

from epiforecast.forecast import SignalFit
from epiforecast.inference.rt import RtEstimates
from epiforecast.pipeline import result_tables
from epiforecast.pipeline.assumptions import (
    note_stopped_side_signals,
    state_disease,
    warn_of_no_count,
)
from epiforecast.pipeline.daily_input import DailyInput
from epiforecast.pipeline.forecasting import (
    TargetForecast,
    about_signal,
    forecast_count,
    forecast_day,
)
from epiforecast.pipeline.rt import rt_of
from epiforecast.pipeline.runner import Runner
from epiforecast.pipeline.scenario_storage import (
    forget_old_projections,
    save_projections,
    storage_advice,
)
from epiforecast.pipeline.scenarios import capacity_of, project_scenarios
from epiforecast.scenarios import Projections, ScenarioFile
from epiforecast.settings import Settings
from epiforecast.store import results, runs
from epiforecast.store.database import Store
from epiforecast.surveillance import Repaired


@dataclass(frozen=True)
class _Transmission:
    """The results that need a count of new events."""

    fit: SignalFit
    rt: RtEstimates
    projections: Projections


@dataclass(frozen=True)
class Computed:
    targets: list[TargetForecast]
    states: list[pd.DataFrame]  # of the locations, for each target
    scenarios: ScenarioFile
    transmission: _Transmission | None


def compute(store: Store, given: DailyInput, settings: Settings, runner: Runner) -> Computed:
    known = given.known
    state_disease(settings, runner)
    note_stopped_side_signals(known, settings, runner)
    if known.saw_revised_data:
        runner.say(
            f"No edition is as old as {known.forecast_date}, so the oldest one is cut at that "
            "date. It may hold revisions that were made later."
        )
    targets = forecast_day(known, settings, runner)
    states = [result_tables.location_states(target) for target in targets]
    for target, state in zip(targets, states, strict=True):
        signal = target.forecast.signal
        warnings = result_tables.state_warnings(state, signal.unit)
        about_signal(signal.name, known, runner).warn_all(warnings)
    if given.best_count is None:
        warn_of_no_count(runner)
        return Computed(targets, states, given.scenarios, None)

    count = forecast_count(given.best_count, known, settings, runner, targets)
    rt = runner.stage("estimate R_t", lambda: rt_of(count.fit.repaired, known, settings))
    forecasts = [count, *(target for target in targets if target is not count)]
    projections = project_scenarios(
        store, forecasts, known, given.scenarios, given.ages, settings, runner
    )
    runner.warn_all(storage_advice(store, settings))
    return Computed(targets, states, given.scenarios, _Transmission(count.fit, rt, projections))


def save(
    store: Store,
    run_id: int,
    computed: Computed,
    inputs: runs.RunInputs,
    notes: list[runs.Note],
    settings: Settings,
) -> None:
    """Uses one transaction, so that an interrupted run leaves no partial results."""
    fits, transmission = [target.fit for target in computed.targets], computed.transmission
    fitted = transmission.fit.repaired.signal.name if transmission else None
    with store.transaction():
        _save_series(store, run_id, [*fits, transmission.fit] if transmission else fits)
        for target, states in zip(computed.targets, computed.states, strict=True):
            _save_forecast(store, run_id, target, states, computed.scenarios)
        if transmission:
            _save_transmission(store, run_id, transmission)
        else:
            results.close_history(store, "rt_history", run_id)
        runs.complete_run(store, run_id, inputs, notes, fitted)
        if settings.webhook.url:
            runs.queue_alerts(store, inputs.forecast_date)
        results.forget_old_samples(store, run_id, settings.forecast.keep_samples)
        forget_old_projections(store, run_id, settings)


def _save_transmission(store: Store, run_id: int, transmission: _Transmission) -> None:
    fit = transmission.fit
    rt = transmission.rt.to_frame().assign(signal=fit.repaired.signal.name)
    parameters = fit.as_published(fit.calibration.table(fit.repaired.locations))
    results.save_history(store, "rt_history", run_id, rt)
    results.save_rows(store, "parameters", run_id, parameters)
    save_projections(store, run_id, transmission.projections)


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
