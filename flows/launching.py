"""Running a flow here and now, for the command line."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from datetime import date
from functools import partial
from pathlib import Path
from typing import Any

from epiforecast.errors import InputError
from epiforecast.flows.environment import QUIET_TERMINAL, prefect_environment
from epiforecast.flows.server import prefect_server
from epiforecast.flows.shared_server import shared_server_of
from epiforecast.pipeline import backtest, daily, scenarios
from epiforecast.pipeline.runner import Result, Runner
from epiforecast.settings import load_settings
from epiforecast.store.database import open_store
from epiforecast.store.files import refuse_overview


def run_daily(request: daily.DailyRequest, runner: Runner) -> daily.DailyResult:
    """The flow `daily`."""
    settings = load_settings(request.directory).with_disease(request.sources.disease)
    sources = request.sources.or_from(settings, request.directory)
    feeds = [feed.source for feed in sources.feeds(settings, request.directory)]
    named = (*feeds, *sources.tables.values())
    # A URL is fetched only once, inside the flow, where a failure is seen and reported.
    if not (request.scheduled or any("://" in source for source in named)):
        results = _rehearse(request.directory, partial(daily.run_daily, request), runner)
        already_read = {} if sources.generated else results["read"]
        request = replace(request, sources=replace(request.sources, already_read=already_read))
    with _prefect(request.directory, runner):
        from epiforecast.flows.definitions import launch_daily

        return launch_daily(request, runner)


def run_backtest(request: backtest.BacktestRequest, runner: Runner) -> list[date]:
    """The flow `backtest`."""
    _rehearse(request.directory, partial(backtest.run_backtest, request), runner)
    with _prefect(request.directory, runner):
        from epiforecast.flows.definitions import launch_backtest

        return launch_backtest(request, runner)


def run_scenario_file(
    directory: Path, file: Path | None, runner: Runner, disease: str | None = None
) -> date:
    """The flow `scenarios`."""
    _rehearse(
        directory, partial(scenarios.run_scenario_file, directory, file, disease=disease), runner
    )
    with _prefect(directory, runner):
        from epiforecast.flows.definitions import launch_scenarios

        return launch_scenarios(directory, file, runner, disease)


class _InputAccepted(Exception):
    pass


class _Rehearsal(Runner):
    def __init__(self) -> None:
        self.results: dict[str, Any] = {}

    def stage(self, name: str, work: Callable[[], Result]) -> Result:
        result = self.results[name] = work()
        return result

    def input_accepted(self) -> None:
        raise _InputAccepted


def _rehearse(directory: Path, pipeline: Callable[[Runner], Any], runner: Runner) -> dict[str, Any]:
    """Runs up to the first write, so that bad input is refused before a server is started.

    Gives the result of each stage that it finished.
    """
    # The rehearsal is silent, so any wait for another run, or repair of the store, comes first.
    with suppress(InputError), open_store(directory, runner.say):
        pass
    rehearsal = _Rehearsal()
    with suppress(_InputAccepted):
        runner.stage("check the input", lambda: pipeline(rehearsal))
    return rehearsal.results


@contextmanager
def _prefect(directory: Path, runner: Runner) -> Iterator[None]:
    refuse_overview(directory)
    shared = shared_server_of(directory)
    with (
        prefect_environment(directory, QUIET_TERMINAL, shared.home if shared else None) as home,
        ExitStack() as stack,
    ):
        runner.stage("start Prefect", lambda: stack.enter_context(prefect_server(home)))
        yield
