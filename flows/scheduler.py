"""Registering the deployments of each folder, and the loop that starts their runs."""

import asyncio
import logging
import re
import signal
import time
from collections.abc import Callable
from contextlib import suppress
from datetime import UTC, datetime
from typing import Any, cast
from uuid import UUID

from prefect import get_client
from prefect.client.schemas import StateType, filters
from prefect.client.schemas.schedules import CronSchedule
from prefect.runner import Runner as PrefectRunner
from prefect.schedules import Cron
from prefect.settings import PREFECT_RUNNER_SERVER_ENABLE, PREFECT_UI_URL, temporary_settings
from prefect.states import Cancelled, Crashed, State
from prefect.types.entrypoint import EntrypointType

from epiforecast.flows import deployments
from epiforecast.flows.served_folders import ServedFolder, ServedFolders
from epiforecast.flows.server import ServerDown
from epiforecast.flows.shared_server import short_digest
from epiforecast.pipeline.schedule import has_run_since
from epiforecast.pipeline.sources import has_configured_source
from epiforecast.store.files import store_path
from epiforecast.store.published import open_published

_SECONDS_BETWEEN_RETRIES = 5  # of a folder that could not be served


def run_schedules(
    folders: ServedFolders, on_ready: Callable[[str], None], has_server_died: Callable[[], bool]
) -> None:
    """Registers the flows, gives `on_ready` the UI's address, and runs them until a signal.

    Raises ServerDown if the Prefect server is lost.
    """
    # While a run waits for its turn, Prefect would log that every few seconds.
    logging.getLogger("prefect.runner").setLevel(logging.WARNING)
    runners = _register_all(folders, list(folders.served))
    on_ready(PREFECT_UI_URL.value())
    with suppress(KeyboardInterrupt):
        asyncio.run(_Loop(folders, has_server_died).run(runners))


class _Loop:
    """Each folder has its own Prefect runner with one slot, so it waits for no other folder."""

    def __init__(self, folders: ServedFolders, has_server_died: Callable[[], bool]) -> None:
        self._folders, self._has_server_died = folders, has_server_died
        self._running: dict[asyncio.Task[None], PrefectRunner] = {}
        self._is_stopping = False

    async def run(self, runners: list[PrefectRunner]) -> None:
        signal.signal(signal.SIGTERM, self._ask_to_stop)
        self._start(runners)
        retried_at = time.monotonic()
        while not (self._is_stopping or any(task.done() for task in self._running)):
            await asyncio.wait(self._running, timeout=1)
            # After a lost server, Prefect would go on for minutes and then end in a traceback.
            if await asyncio.to_thread(self._has_server_died):
                logging.disable()  # Each step of the shutdown calls the server and logs a failure.
                raise ServerDown
            if time.monotonic() - retried_at > _SECONDS_BETWEEN_RETRIES:
                self._start(await asyncio.to_thread(self._register_fixed_folders))
                retried_at = time.monotonic()
        await asyncio.gather(*map(self._stop, self._running))

    def _register_fixed_folders(self) -> list[PrefectRunner]:
        return _register_all(self._folders, self._folders.take_fixed_folders())

    def _start(self, runners: list[PrefectRunner]) -> None:
        for runner in runners:
            # A runner installs this handler as it starts. Prefect's own would stop only that one.
            runner.handle_sigterm = self._ask_to_stop  # type: ignore[method-assign]
            # Only one runner can answer health checks on the configured port.
            later: dict[Any, bool] = {PREFECT_RUNNER_SERVER_ENABLE: False} if self._running else {}
            with temporary_settings(later):
                self._running[asyncio.create_task(runner.start())] = runner

    def _ask_to_stop(self, *_: object) -> None:
        if self._is_stopping:
            raise KeyboardInterrupt
        self._is_stopping = True

    async def _stop(self, task: "asyncio.Task[None]") -> None:
        runner = self._running[task]
        while not task.done():
            if runner.started:
                await runner.astop()
            await asyncio.wait([task], timeout=0.1)
        task.result()


def _register_all(folders: ServedFolders, new: list[ServedFolder]) -> list[PrefectRunner]:
    runners = []
    for folder in new:
        try:
            CronSchedule(cron=folder.timetable.cron, timezone=folder.timetable.zone.key)
        except ValueError:
            folders.refuse_schedule(folder)
        else:
            runners.append(_register(folder))
    return runners


def _register(folder: ServedFolder) -> PrefectRunner:
    # The digest is needed because a server at PREFECT_API_URL may have folders of the same name.
    label = re.sub(r"[/%&<>]", "-", folder.disease or "epiforecast")  # Prefect forbids these.
    name = f"{label}-{short_digest(folder.directory)}"
    runner = PrefectRunner(name=name, limit=1, prefetch_seconds=1)
    schedule = Cron(folder.timetable.cron, timezone=folder.timetable.zone.key)
    added = [
        runner.add_flow(
            flow,
            schedule=schedule if flow is deployments.daily else None,
            parameters={"directory": str(folder.directory)},
            tags=[folder.disease] if folder.disease else None,
            entrypoint_type=EntrypointType.MODULE_PATH,
        )
        for flow in (deployments.daily, deployments.backtest, deployments.scenarios)
    ]
    ids = cast(list[UUID], added)  # `add_flow` returns a coroutine only in asynchronous code.
    _close_abandoned_runs(ids)
    if _is_behind(folder):
        with get_client(sync_client=True) as client:
            client.create_flow_run_from_deployment(ids[0], name="catching up")
    return runner


def _is_behind(folder: ServedFolder) -> bool:
    timetable = folder.timetable
    try:
        with open_published(folder.directory) as published:
            return not has_run_since(published, timetable.last_before(timetable.now()))
    except Exception:
        # No usable database is published. A run makes one, or reports why it cannot.
        return has_configured_source(folder.settings) or store_path(folder.directory).exists()


def _close_abandoned_runs(deployment_ids: list[UUID]) -> None:
    """After a kill, one run would stay Running, and each late run would fetch the source again."""
    open_states = [StateType.PENDING, StateType.RUNNING, StateType.CANCELLING, StateType.SCHEDULED]
    left_over = filters.FlowRunFilter.model_validate(
        {
            "deployment_id": {"any_": deployment_ids},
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
