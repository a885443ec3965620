"""The stages of a run as Prefect tasks, and its messages as Prefect logs."""

import logging
from collections.abc import Callable, Iterable, Sequence
from datetime import date
from functools import partial
from typing import Any

from prefect import Task, get_run_logger
from prefect.cache_policies import NO_CACHE
from prefect.states import State

from epiforecast.errors import EpiforecastError, SourceError
from epiforecast.parallel import Mapper
from epiforecast.pipeline.runner import Result, Runner
from epiforecast.settings.operations import ScheduleSettings


class TaskRunner(Runner):
    """Adds Prefect to the caller's runner, which still shows messages and progress."""

    def __init__(self, caller: Runner, retrying: ScheduleSettings | None = None) -> None:
        self._caller = caller
        self._retrying = retrying
        self._previous: list[State] = []

    def stage(self, name: str, work: Callable[[], Result]) -> Result:
        return self._caller.stage(name, lambda: self._as_task(name, work))

    def mapper(self, name: str) -> Mapper:
        def map_here(function: Callable[[Any], Any], items: Sequence[Any]) -> Iterable[Any]:
            def do(item: Any) -> Any:
                # Other pieces are already inside a task, and too small to be told apart.
                if not isinstance(item, date):
                    return function(item)
                return self._as_task(f"forecast {item}", partial(function, item))

            return self._caller.mapper(name)(do, items)

        return map_here

    def say(self, message: str) -> None:
        get_run_logger().info(message)
        self._caller.say(message)

    def warn(self, message: str) -> None:
        get_run_logger().warning(message)
        self._caller.warn(message)

    def _as_task(self, name: str, work: Callable[[], Result]) -> Result:
        # Prefect is not shown the result: it would search all of it for futures.
        results: list[Result] = []

        def stage() -> None:
            results.append(work())

        task = Task(
            stage,
            name=name,
            task_run_name=name,
            cache_policy=NO_CACHE,
            persist_result=False,
            retries=self._retrying.fetch_retries if self._retrying else 0,
            retry_delay_seconds=self._retrying.retry_minutes * 60 if self._retrying else 0,
            retry_condition_fn=lambda task, task_run, state: isinstance(state.data, SourceError),
        )
        state = task(return_state=True, wait_for=self._previous)
        state.result()  # Raises what the work raised.
        self._previous = [state]
        return results[-1]


def _without_needless_traceback(record: logging.LogRecord) -> bool:
    """An error written for the user says all there is to say."""
    if record.exc_info and isinstance(record.exc_info[1], EpiforecastError):
        record.msg, record.args, record.exc_info = str(record.exc_info[1]), (), None
    return True


for _name in ("prefect.flow_runs", "prefect.task_runs"):
    logging.getLogger(_name).addFilter(_without_needless_traceback)
