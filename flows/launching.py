"""Running a flow here and now, for the command line."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from datetime import date
from functools import partial
from pathlib import Path

from epiforecast.flows.environment import QUIET_TERMINAL, prefect_environment
from epiforecast.flows.server import prefect_server

from epiforecast.pipeline import backtest, daily, scenarios
from epiforecast.pipeline.runner import Result, Runner
from epiforecast.settings import load_settings


def run_daily(request: daily.DailyRequest, runner: Runner) -> daily.DailyResult:
    """The flow `daily`."""
    sources = request.sources.or_from(load_settings(request.directory), request.directory)
    # A URL is fetched only once, inside the flow, where a failure is seen and reported.
    is_local = not any(
        "://" in (s or "") for s in (sources.cases, sources.population, sources.mobility)
    )
    if is_local and not request.scheduled:
        _rehearse(partial(daily.run_daily, request), runner)
    with _prefect(request.directory, runner):
        from epiforecast.flows.runs import launch_daily

        return launch_daily(request, runner)


def run_backtest(request: backtest.BacktestRequest, runner: Runner) -> list[date]:
    """The flow `backtest`."""
    _rehearse(partial(backtest.run_backtest, request), runner)
    with _prefect(request.directory, runner):
        from epiforecast.flows.runs import launch_backtest

        return launch_backtest(request, runner)


def run_scenario_file(directory: Path, file: Path | None, runner: Runner) -> date:
    """The flow `scenarios`."""
    _rehearse(partial(scenarios.run_scenario_file, directory, file), runner)
    with _prefect(directory, runner):
        from epiforecast.flows.runs import launch_scenarios

        return launch_scenarios(directory, file, runner)


class _InputAccepted(Exception):
    pass


class _Rehearsal(Runner):
    def input_accepted(self) -> None:
        raise _InputAccepted


def _rehearse(pipeline: Callable[[Runner], Result], runner: Runner) -> None:
    """Runs up to the first write, so that bad input is refused before a server is started."""
    with suppress(_InputAccepted):
        runner.stage("check the input", lambda: pipeline(_Rehearsal()))


@contextmanager
def _prefect(directory: Path, runner: Runner) -> Iterator[None]:
    with prefect_environment(directory, QUIET_TERMINAL) as home, ExitStack() as stack:
        runner.stage("start Prefect", lambda: stack.enter_context(prefect_server(home)))
        yield
