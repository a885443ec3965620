"""The flows `daily`, `backtest` and `scenarios`."""

from collections.abc import Callable
from datetime import date
from functools import partial
from pathlib import Path

from epiforecast.flows.tasks import TaskRunner
from prefect import Flow

from epiforecast.pipeline.backtest import BacktestRequest, run_backtest
from epiforecast.pipeline.daily import DailyRequest, DailyResult, run_daily
from epiforecast.pipeline.runner import Result, Runner
from epiforecast.pipeline.scenarios import run_scenario_file


def launch_daily(request: DailyRequest, caller: Runner) -> DailyResult:
    return _launch("daily", partial(run_daily, request), caller)


def launch_backtest(request: BacktestRequest, caller: Runner) -> list[date]:
    return _launch("backtest", partial(run_backtest, request), caller)


def launch_scenarios(directory: Path, file: Path | None, caller: Runner) -> date:
    return _launch("scenarios", partial(run_scenario_file, directory, file), caller)


def _launch(name: str, work: Callable[[Runner], Result], caller: Runner) -> Result:
    def run() -> Result:
        return work(TaskRunner(caller))

    return Flow(run, name=name, persist_result=False)()
