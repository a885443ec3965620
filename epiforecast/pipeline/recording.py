"""Keeping the record of a run: its input, its messages, and how it ended."""

import hashlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import date
from importlib.metadata import version

import pandas as pd

from epiforecast.errors import EditionHeld, EpiforecastError
from epiforecast.pipeline.publishing import publish
from epiforecast.pipeline.runner import ForwardingRunner, Runner
from epiforecast.settings import Settings
from epiforecast.store import runs
from epiforecast.store.database import Store
from epiforecast.surveillance import KnownSignals

# The settings that can change a forecast.
_METHOD = {"seed", "disease", "repairs", "rt", "calibration", "forecast", "alerts"}


class NotingRunner(ForwardingRunner):
    """Keeps the messages, so that they are stored with the run."""

    def __init__(self, runner: Runner) -> None:
        super().__init__(runner)
        self.notes: list[runs.Note] = []

    def say(self, message: str) -> None:
        self.notes.append(("info", message))
        super().say(message)

    def warn(self, message: str) -> None:
        if ("warning", message) in self.notes:
            return
        self.notes.append(("warning", message))
        super().warn(message)


def describe_inputs(known: KnownSignals, settings: Settings, *others: object) -> runs.RunInputs:
    """`others` is whatever else the run's results depend on."""
    digest = hashlib.sha256(settings.model_dump_json(include=_METHOD).encode())
    digest.update(repr((version("epiforecast"), known.targets, *others)).encode())
    for editions in known.editions.values():
        digest.update(repr((editions.signal, editions.locations)).encode())
        digest.update(editions.population.tobytes())
        rows = {name: getattr(editions, name) for name in ("location", "day", "as_of", "values")}
        # The hashes are summed, as the store gives one edition's rows in no fixed order.
        hashes = pd.util.hash_pandas_object(pd.DataFrame(rows), index=False)
        digest.update(hashes.to_numpy().sum().tobytes())
    return runs.RunInputs(
        forecast_date=known.forecast_date,
        last_case_date=known.lead.last_date,
        saw_revised_data=known.saw_revised_data,
        inputs_digest=digest.hexdigest(),
        targets=known.targets,
    )


@contextmanager
def recorded_run(
    store: Store, kind: runs.RunKind, settings: Settings, forecast_date: date | None
) -> Iterator[int]:
    """Yields the id of a new run. If the block fails, the failure is stored and published."""
    run_id = runs.begin_run(store, kind, settings, forecast_date)
    try:
        yield run_id
    except BaseException as error:
        # If this fails too, the first error is raised. The next run marks this run as interrupted.
        with suppress(Exception):
            if isinstance(error, EditionHeld):
                runs.abandon_run(store, run_id, "held", str(error))
            elif isinstance(error, Exception):
                is_plain = isinstance(error, EpiforecastError)
                runs.abandon_run(store, run_id, "failed", str(error) if is_plain else repr(error))
            else:
                runs.abandon_run(store, run_id, "interrupted")
            publish(store, Runner())
        raise
