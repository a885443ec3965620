"""The flows `daily`, `backtest` and `scenarios`: the pipeline, and what Prefect shows of it."""

import re
from collections.abc import Callable
from contextlib import suppress
from datetime import date
from functools import partial
from pathlib import Path
from typing import Any

from prefect import Flow, get_client
from prefect.client.schemas import FlowRun
from prefect.runtime import flow_run as this_run
from prefect.states import State

from epiforecast.errors import EditionHeld, EpiforecastError, InputError
from epiforecast.flows import artifacts
from epiforecast.flows.shared_server import labelled
from epiforecast.flows.tasks import LocalWork, task_runner
from epiforecast.ingest import redact
from epiforecast.pipeline import webhook
from epiforecast.pipeline.backtest import BacktestRequest, run_backtest
from epiforecast.pipeline.daily import DailyRequest, DailyResult, run_daily
from epiforecast.pipeline.runner import Result, Runner
from epiforecast.pipeline.scenarios import run_scenario_file
from epiforecast.settings import Settings, load_settings
from epiforecast.store.files import has_data

_PREAMBLE = re.compile(
    r"^Flow run encountered an exception: "
    r"((?P<kind>(Input|Source|Store)Error|EditionHeld|FileInUse): )?"
)


def daily(request: DailyRequest, caller: Runner) -> DailyResult:
    directory, settings = request.directory, load_settings(request.directory)
    with task_runner(caller, settings, unattended=request.scheduled) as runner:
        try:
            result = run_daily(request, runner)
        except EpiforecastError as error:
            if isinstance(error, EditionHeld):
                rename_run(f"edition held on {request.sources.as_of or date.today()}", directory)
                _optional_stage(
                    runner, "make artifacts", partial(artifacts.show_held, directory, str(error))
                )
            _send_alerts(directory, settings, runner)  # An earlier run may have left some unsent.
            raise
        _send_alerts(directory, settings, runner)
        for reason in result.held if settings.webhook.url else ():
            message = webhook.held_message(directory.absolute(), reason)
            _optional_stage(
                runner, "report a held edition", partial(webhook.post, settings.webhook, message)
            )
        if (day := result.forecast_date) is None:
            rename_run(f"no new data on {request.sources.as_of}", directory)
            return result
        rename_run(f"forecast of {day}", directory)
        _optional_stage(runner, "make artifacts", partial(artifacts.show_forecast, directory, day))
    return result


def backtest(request: BacktestRequest, caller: Runner) -> list[date]:
    with task_runner(caller, load_settings(request.directory)) as runner:
        dates = run_backtest(request, runner)
        _optional_stage(
            runner, "make artifacts", partial(artifacts.show_backtest, request.directory)
        )
    return dates


def scenarios(
    directory: Path, file: Path | None, caller: Runner, disease: str | None = None
) -> date:
    with task_runner(caller, load_settings(directory)) as runner:
        day = run_scenario_file(directory, file, runner, disease)
        rename_run(f"scenarios from {day}", directory)
        _optional_stage(runner, "make artifacts", partial(artifacts.show_scenarios, directory, day))
    return day


def as_flow(name: str, run_name: str, function: Callable[..., Any]) -> Flow:
    """`function` has a parameter `directory`, whose settings say where failures are reported.

    `run_name` may hold the names of parameters in braces.
    """

    def full_run_name() -> str:
        parameters = this_run.parameters
        return labelled(run_name.format(**parameters), Path(parameters["directory"]))

    return Flow(
        function,
        name=name,
        flow_run_name=full_run_name,
        persist_result=False,
        on_failure=[_send_failure],
        on_crashed=[_send_failure],
    )


def launch_daily(request: DailyRequest, caller: Runner) -> DailyResult:
    source, day = request.sources.source, request.forecast_date
    options = {
        "source": source and redact(source),
        "date": day,
        "as_of": request.sources.as_of,
        "signal": request.sources.signal,
    }
    run_name = f"forecast of {day}" if day else f"run on {date.today()}"
    return _launch("daily", run_name, request.directory, options, partial(daily, request, caller))


def launch_backtest(request: BacktestRequest, caller: Runner) -> list[date]:
    options = {"first": request.first, "last": request.last, "every_days": request.every_days}
    run_name = f"backtest {request.first} to {request.last}"
    work = partial(backtest, request, caller)
    return _launch("backtest", run_name, request.directory, options, work)


def launch_scenarios(
    directory: Path, file: Path | None, caller: Runner, disease: str | None = None
) -> date:
    work = partial(scenarios, directory, file, caller, disease)
    return _launch("scenarios", "scenarios", directory, {"file": file}, work)


def _launch(
    name: str, run_name: str, directory: Path, options: dict[str, Any], work: Callable[[], Result]
) -> Result:
    """Prefect stores a flow's parameters, so it gets only `options`, which hold no credentials."""
    local = LocalWork(work)

    def run(directory: str, options: dict[str, str]) -> None:
        local.do()

    given = {key: str(value) for key, value in options.items() if value}
    as_flow(name, run_name, run)(str(directory.absolute()), given)
    return local.result


def rename_run(name: str, directory: Path) -> None:
    with get_client(sync_client=True) as client:
        client.update_flow_run(this_run.id, name=labelled(name, directory))


def _optional_stage(runner: Runner, name: str, work: Callable[[], None]) -> None:
    """A stage after publication. If it fails, the results stay valid and the run succeeds."""
    try:
        runner.stage(name, work)
    except Exception as error:
        runner.warn(f"The step '{name}' failed, which changes no result. {error}")


def _send_alerts(directory: Path, settings: Settings, runner: Runner) -> None:
    if settings.webhook.url and has_data(directory):
        _optional_stage(
            runner, "send alerts", partial(webhook.send_surge_alerts, directory, settings.webhook)
        )


def _send_failure(flow: Flow, flow_run: FlowRun, state: State) -> None:
    directory, said = Path(flow_run.parameters["directory"]), state.message or ""
    cause, preamble = _PREAMBLE.sub("", said), _PREAMBLE.match(said)
    message = webhook.failure_message(directory, flow.name, cause)
    if preamble and preamble["kind"] == EditionHeld.__name__:
        message = webhook.held_message(directory, cause)
    # If the settings cannot be read, the webhook is unknown.
    with suppress(InputError):
        webhook.post(load_settings(directory).webhook, message)
