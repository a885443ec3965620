"""The flows as the schedule and the UI start them, and the loop that runs them."""

import asyncio
import hashlib
import logging
from collections.abc import Callable
from contextlib import suppress
from datetime import UTC, date, datetime
from pathlib import Path
from typing import cast
from uuid import UUID

from prefect import get_client, get_run_logger
from prefect.client.schemas import StateType, filters
from prefect.runner import Runner as PrefectRunner
from prefect.schedules import Cron
from prefect.settings import PREFECT_UI_URL
from prefect.states import Cancelled, Completed, Crashed, State
from prefect.types.entrypoint import EntrypointType

from epiforecast.errors import EpiforecastError
from epiforecast.flows import definitions
from epiforecast.flows.server import ServerDown
from epiforecast.pipeline.backtest import BacktestRequest
from epiforecast.pipeline.daily import DailyRequest
from epiforecast.pipeline.runner import Runner
from epiforecast.pipeline.schedule import Timetable, has_run_since, missed_days
from epiforecast.pipeline.sources import Sources, has_configured_source
from epiforecast.settings import Settings, load_settings
from epiforecast.store.published import open_published


def _daily(directory: str, force: bool = False) -> State:
    """Fetches every source and forecasts, then makes up any days that were missed.

    Args:
        directory: The folder of data and results.
        force: Forecast even if neither the data nor the settings have changed.
    """
    folder = Path(directory)
    schedule = load_settings(folder).schedule
    # The day of the fetch, even for a late run: any earlier stamp would let a forecast look ahead.
    today = Timetable.of(schedule).now().date()
    definitions.rename_run(f"run on {today}")
    request = DailyRequest(folder, Sources(as_of=today), scheduled=True, force=force)
    result = definitions.daily(request, Runner())
    with open_published(folder) as published:
        missed = list(missed_days(published, schedule, today))
    for day in missed:
        get_run_logger().info(f"Making up the missed forecast of {day}, from the data known then.")
        # It fails as a run of its own, and must not hold up the other days.
        with suppress(Exception):
            definitions.launch_daily(DailyRequest(folder, Sources(stored_only=True), day), Runner())
    return Completed() if result.forecast_date else Completed(name="Unchanged")


def _backtest(directory: str, first: date, last: date, every_days: int = 7) -> None:
    """Forecasts past dates from the data as known then, and scores the forecasts."""
    definitions.backtest(BacktestRequest(Path(directory), first, last, every_days), Runner())


def _scenarios(directory: str, file: str = "") -> None:
    """Projects a file of scenarios in the folder (default: scenarios.toml)."""
    definitions.scenarios(Path(directory), Path(directory, file) if file else None, Runner())


daily = definitions.as_flow("daily", "scheduled run", _daily)
backtest = definitions.as_flow("backtest", "backtest {first} to {last}", _backtest)
scenarios = definitions.as_flow("scenarios", "scenarios", _scenarios)


def run_deployments(
    directory: Path,
    settings: Settings,
    on_ready: Callable[[str], None],
    has_server_died: Callable[[], bool],
) -> None:
    """Registers the flows, gives `on_ready` the UI's address, and runs them until a signal.

    Raises ServerDown if the Prefect server is lost.
    """
    timetable = Timetable.of(settings.schedule)
    # Several folders may share one server.
    name = f"epiforecast-{hashlib.sha256(bytes(directory)).hexdigest()[:6]}"
    runner = PrefectRunner(name=name, limit=1, prefetch_seconds=1)
    # While a run waits its turn, it would say so every few seconds.
    logging.getLogger("prefect.runner").setLevel(logging.WARNING)
    schedules = {daily.name: Cron(timetable.cron, timezone=timetable.zone.key)}
    added = [
        runner.add_flow(
            flow,
            schedule=schedules.get(flow.name),
            parameters={"directory": str(directory)},
            entrypoint_type=EntrypointType.MODULE_PATH,
        )
        for flow in (daily, backtest, scenarios)
    ]
    deployments = cast(list[UUID], added)  # They are coroutines only in asynchronous code.
    _close_abandoned_runs(deployments)
    if _is_behind(directory, timetable, has_source=has_configured_source(settings)):
        with get_client(sync_client=True) as client:
            client.create_flow_run_from_deployment(deployments[0], name="catching up")
    on_ready(PREFECT_UI_URL.value())
    with suppress(KeyboardInterrupt):
        asyncio.run(_run_while_server_lives(runner, has_server_died))


async def _run_while_server_lives(runner: PrefectRunner, has_died: Callable[[], bool]) -> None:
    """Prefect's own loop would go on for minutes, and then end in a traceback."""
    running = asyncio.create_task(runner.start())
    while not running.done():
        await asyncio.wait([running], timeout=1)
        if await asyncio.to_thread(has_died):
            logging.disable()  # Every step of its shutdown calls the server, and logs the failure.
            running.cancel()
            raise ServerDown
    running.result()


def _is_behind(directory: Path, timetable: Timetable, has_source: bool) -> bool:
    try:
        with open_published(directory) as published:
            return not has_run_since(published, timetable.last_before(timetable.now()))
    except EpiforecastError:
        return has_source  # Nothing usable is published, which a run mends.


def _close_abandoned_runs(deployments: list[UUID]) -> None:
    """After a kill, one run would seem to go on for ever, and every late one would fetch again."""
    open_states = [StateType.PENDING, StateType.RUNNING, StateType.CANCELLING, StateType.SCHEDULED]
    left_over = filters.FlowRunFilter.model_validate(
        {
            "deployment_id": {"any_": deployments},
            "state": {"type": {"any_": open_states}},
            "expected_start_time": {"before_": datetime.now(UTC)},
        }
    )
    with get_client(sync_client=True) as client:
        for run in client.read_flow_runs(flow_run_filter=left_over):
            if run.state_type is not StateType.SCHEDULED:
                state: State = Crashed(message="`serve` was killed during this run.")
            elif run.auto_scheduled:
                state = Cancelled(
                    name="Missed", message="`serve` was down. The next run makes it up."
                )
            else:
                continue
            client.set_flow_run_state(run.id, state, force=True)
