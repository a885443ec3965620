"""The stages of a run as Prefect tasks, and its messages as Prefect logs."""

import logging
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, ExitStack, contextmanager, suppress
from datetime import date
from functools import partial
from importlib.util import find_spec
from typing import TYPE_CHECKING, Any, Generic

from prefect import Task, get_client, get_run_logger
from prefect.cache_policies import NO_CACHE
from prefect.exceptions import ObjectNotFound
from prefect.states import State

from epiforecast.compile_progress import reporting_compilation
from epiforecast.errors import EpiforecastError, FileInUse, InputError, SourceError
from epiforecast.parallel import Mapper
from epiforecast.pipeline.runner import ForwardingRunner, Result, Runner
from epiforecast.settings import Settings
from epiforecast.settings.operations import ScheduleSettings

if TYPE_CHECKING:
    from epiforecast.flows.cluster import Cluster

_SECONDS_TO_RECORD = 10
_TEMPORARY_FAULTS = (SourceError, FileInUse)


class LocalWork(Generic[Result]):
    """Keeps work and its result in this process. Prefect would search a result for futures.

    Prefect sends the current flow and task along with each piece that goes to a cluster. Their work
    holds the open store and the source's credentials, so it is left out.
    """

    result: Result

    def __init__(self, work: Callable[[], Result]) -> None:
        self._work = work

    def do(self) -> None:
        self.result = self._work()

    def __getstate__(self) -> None:
        return None


class TaskRunner(ForwardingRunner):
    """Adds Prefect to the caller's runner, which still shows messages and progress."""

    def __init__(self, caller: Runner, retrying: ScheduleSettings | None) -> None:
        super().__init__(caller)
        self.cluster: Cluster | None = None
        self._retrying = retrying
        self._last: State | None = None

    def stage(self, name: str, work: Callable[[], Result]) -> Result:
        return self._runner.stage(name, lambda: self._as_task(name, work))

    def mapper(self, name: str) -> Mapper:
        def map_pieces(function: Callable[[Any], Any], items: Sequence[Any]) -> Iterable[Any]:
            if self.cluster:
                return self.cluster.map(name, function, items, self._runner)

            def do(item: Any) -> Any:
                # Other pieces are already inside a task, and too small to be told apart.
                if not isinstance(item, date):
                    return function(item)
                return self._as_task(f"forecast {item}", partial(function, item))

            return self._runner.mapper(name)(do, items)

        return map_pieces

    def say(self, message: str) -> None:
        get_run_logger().info(message)
        self._runner.say(message)

    def say_in_passing(self, message: str) -> None:
        self.say(message)

    def warn(self, message: str) -> None:
        get_run_logger().warning(message)
        self._runner.warn(message)

    def wait_until_recorded(self) -> None:
        """The server records tasks with a short delay, and an embedded server stops soon."""
        task_run_id = self._last and self._last.state_details.task_run_id
        deadline = time.monotonic() + _SECONDS_TO_RECORD
        with get_client(sync_client=True) as client:
            while task_run_id and time.monotonic() < deadline:
                with suppress(ObjectNotFound):
                    if client.read_task_run(task_run_id).end_time:
                        return
                time.sleep(0.03)

    def _as_task(self, name: str, work: Callable[[], Result]) -> Result:
        local = LocalWork(work)
        task = Task(
            lambda: local.do(),
            name=name,
            task_run_name=name,
            cache_policy=NO_CACHE,
            persist_result=False,
            retries=self._retrying.fetch_retries if self._retrying else 0,
            retry_delay_seconds=self._retrying.retry_minutes * 60 if self._retrying else 0,
            retry_condition_fn=lambda task, task_run, state: isinstance(
                state.data, _TEMPORARY_FAULTS
            ),
        )
        after = [self._last] if self._last and self._last.is_completed() else []
        state = task(return_state=True, wait_for=after)
        self._last = state
        state.result()  # Raises what the work raised.
        return local.result


@contextmanager
def task_runner(
    caller: Runner, settings: Settings, unattended: bool = False
) -> Iterator[TaskRunner]:
    """For use in a flow. An unattended run retries failed fetches and can work without Dask."""
    runner = TaskRunner(caller, settings.schedule if unattended else None)
    with ExitStack() as stack:
        stack.callback(runner.wait_until_recorded)
        if unattended:  # A command that is run by hand reports this in its terminal.
            stack.enter_context(reporting_compilation(get_run_logger().info))
        try:
            if settings.dask.address:
                runner.cluster = stack.enter_context(_cluster_at(settings.dask.address, runner))
        except InputError as error:
            if not unattended:
                raise
            runner.warn(f"{error} This run does all its work here instead.")
        yield runner


def _cluster_at(address: str, runner: Runner) -> AbstractContextManager["Cluster"]:
    if not find_spec("prefect_dask"):
        raise InputError(
            "dask.address is set, but Dask is not installed. Install epiforecast[dask], "
            "or remove the setting."
        )
    from epiforecast.flows.cluster import connect

    return connect(address, runner)


def _in_plain_words(record: logging.LogRecord) -> bool:
    """Drops the traceback of an error written for the user, and says which task has finished."""
    if record.name == "prefect.task_runs" and record.msg == "Finished in state Completed()":
        record.msg = f"{vars(record).get('task_run_name')}: done"
    if record.exc_info and isinstance(record.exc_info[1], EpiforecastError):
        record.msg, record.args, record.exc_info = str(record.exc_info[1]), (), None
    return True


for _name in ("prefect.flow_runs", "prefect.task_runs"):
    logging.getLogger(_name).addFilter(_in_plain_words)
