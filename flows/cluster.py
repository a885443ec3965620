"""Spreading independent pieces of a run over a Dask cluster."""

import os
import pickle
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from datetime import date
from functools import lru_cache
from typing import Any
from urllib.parse import urlsplit

import cloudpickle
import dask
from distributed import Future, KilledWorker
from distributed.client import FutureCancelledError
from prefect import Task
from prefect.cache_policies import NO_CACHE
from prefect.settings import PREFECT_API_URL
from prefect_dask import DaskTaskRunner

from epiforecast.errors import EpiforecastError, InputError
from epiforecast.flows.environment import NO_ANALYTICS
from epiforecast.pipeline.runner import Runner
from epiforecast.proxies import is_loopback

_SECONDS_TO_CONNECT = 30


class Cluster:
    def __init__(self, client: Any) -> None:
        self._client = client

    def map(
        self, name: str, function: Callable[[Any], Any], items: Sequence[Any], caller: Runner
    ) -> Iterator[Any]:
        """The results in order, each as soon as it and those before it are ready."""
        # The function may carry all the data, so it is sent once. It is sent as the result of a
        # task, because Dask would lose scattered data together with the workers that hold it.
        shared = self._client.submit(bytes, cloudpickle.dumps(function), pure=False)
        as_tasks = self._workers_reach_prefect()

        def submit(number: int, item: Any) -> Future:
            # As bytes, because Prefect and Dask would each search the item for futures.
            packed = cloudpickle.dumps(item)
            if not as_tasks:
                return self._client.submit(_do_piece, shared, packed, pure=False)
            label = f"forecast {item}" if isinstance(item, date) else f"{name} {number}"
            piece = _piece_task.with_options(name=name, task_run_name=label)
            return self._client.submit(piece, shared, packed, pure=False)

        futures = [submit(number, item) for number, item in enumerate(items, start=1)]
        yield from caller.mapper(name)(_result_of, futures)

    def _workers_reach_prefect(self) -> bool:
        """Other machines cannot reach a server on loopback. Their work is then not in the UI."""
        workers = self._client.scheduler_info(n_workers=-1)["workers"]
        on_loopback = [is_loopback(urlsplit(url).hostname or "") for url in workers]
        server = urlsplit(PREFECT_API_URL.value()).hostname
        return not is_loopback(server) or all(on_loopback)


@contextmanager
def connect(address: str, runner: Runner) -> Iterator[Cluster]:
    with ExitStack() as stack:
        stack.enter_context(
            dask.config.set({"distributed.admin.large-graph-warning-threshold": "1TB"})
        )
        task_runner = DaskTaskRunner(
            address=address, client_kwargs={"timeout": _SECONDS_TO_CONNECT}
        )
        try:
            client = stack.enter_context(task_runner).client
            client.wait_for_workers(1, timeout=_SECONDS_TO_CONNECT)
        except (OSError, ValueError):
            raise InputError(
                f"dask.address: no scheduler with a worker answers at {address}. Start "
                "`dask scheduler` and `dask worker`, or remove the setting."
            ) from None
        client.run(_switch_off_analytics)
        runner.say(f"Using the Dask cluster at {address}.")
        yield Cluster(client)


def _result_of(future: Future) -> Any:
    try:
        return future.result()
    except (KilledWorker, FutureCancelledError) as error:
        raise EpiforecastError(
            f"The Dask cluster gave up ({error}). Check its scheduler and its workers' memory, "
            "then run the command again."
        ) from None
    finally:
        future.release()


def _switch_off_analytics() -> None:
    for name, value in NO_ANALYTICS.items():
        os.environ.setdefault(name, value)


@lru_cache(maxsize=1)
def _unpickled(function: bytes) -> Callable[[Any], Any]:
    """One copy for each worker, so that the next pieces can use the function's caches."""
    return pickle.loads(function)


def _do_piece(function: bytes, item: bytes) -> Any:
    return _unpickled(function)(pickle.loads(item))


_piece_task = Task(_do_piece, cache_policy=NO_CACHE, persist_result=False)
