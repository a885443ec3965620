"""Running a flow at once and in this process, for the command line."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from datetime import date
from functools import partial
from pathlib import Path
from typing import Any

from epiforecast.errors import InputError
from epiforecast.flows.starting import starting_server
from epiforecast.pipeline import backtest, daily, scenarios
from epiforecast.pipeline.runner import Result, Runner
from epiforecast.settings import load_settings
from epiforecast.store.database import open_store


def run_daily(request: daily.DailyRequest, runner: Runner) -> daily.DailyResult:
    """The flow `daily`."""
    settings = load_settings(request.directory).with_disease(request.sources.disease)
    sources = request.sources.or_from(settings, request.directory)
    feeds = [feed.source for feed in sources.feeds(settings, request.directory)]
    named = (*feeds, *sources.tables.values())
    with _starting_prefect(request.directory, runner) as connect:
        # A URL is fetched only once, inside the flow, where a failure is recorded and reported.
        if not (request.scheduled or any("://" in source for source in named)):
            results = _check_input(request.directory, partial(daily.run_daily, request), runner)
            already_read = {} if sources.generated else results["read"]
            request = replace(request, sources=replace(request.sources, already_read=already_read))
        connect()
        from epiforecast.flows.definitions import launch_daily

        return launch_daily(request, runner)


def run_backtest(request: backtest.BacktestRequest, runner: Runner) -> list[date]:
    """The flow `backtest`."""
    with _starting_prefect(request.directory, runner) as connect:
        _check_input(request.directory, partial(backtest.run_backtest, request), runner)
        connect()
        from epiforecast.flows.definitions import launch_backtest

        return launch_backtest(request, runner)


def run_scenario_file(
    directory: Path, file: Path | None, runner: Runner, disease: str | None = None
) -> date:
    """The flow `scenarios`."""
    pipeline = partial(scenarios.run_scenario_file, directory, file, disease=disease)
    with _starting_prefect(directory, runner) as connect:
        _check_input(directory, pipeline, runner)
        connect()
        from epiforecast.flows.definitions import launch_scenarios

        return launch_scenarios(directory, file, runner, disease)


class _InputAccepted(Exception):
    pass


class _DryRunner(Runner):
    """Silently runs a pipeline until its input is accepted."""

    def __init__(self) -> None:
        self.results: dict[str, Any] = {}

    def stage(self, name: str, work: Callable[[], Result]) -> Result:
        result = self.results[name] = work()
        return result

    def input_accepted(self) -> None:
        raise _InputAccepted


def _check_input(
    directory: Path, pipeline: Callable[[Runner], Any], runner: Runner
) -> dict[str, Any]:
    """Runs the pipeline up to its first write, so that bad input leaves no trace in Prefect.

    Returns the result of each finished stage, by its name.
    """
    # The dry run is silent, so waiting for another run or restoring the store must come first.
    with suppress(InputError), open_store(directory, runner.say):
        pass
    dry_runner = _DryRunner()
    with suppress(_InputAccepted):
        runner.stage("check the input", lambda: pipeline(dry_runner))
    return dry_runner.results


@contextmanager
def _starting_prefect(directory: Path, runner: Runner) -> Iterator[Callable[[], None]]:
    """Starts a server in the background, and yields a function that connects to it."""
    with starting_server(directory) as server, ExitStack() as stack:
        yield lambda: runner.stage("start Prefect", lambda: stack.enter_context(server.connect()))
