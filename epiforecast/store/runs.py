"""The log of runs. A run's results appear in the views only when the run is complete."""

from dataclasses import dataclass
from datetime import date
from importlib.metadata import version
from typing import Any, Literal

import pandas as pd

from epiforecast.settings import Settings
from epiforecast.store.database import Store, utc_now

RunKind = Literal["daily", "backtest", "scenarios", "mcmc"]
Note = tuple[Literal["info", "warning"], str]


@dataclass(frozen=True)
class RunInputs:
    """The data that a run used."""

    forecast_date: date
    last_case_date: date
    saw_revised_data: bool
    inputs_digest: str
    targets: tuple[str, ...]


def begin_run(store: Store, kind: RunKind, settings: Settings, forecast_date: date | None) -> int:
    run_id = store.value("SELECT coalesce(max(run_id), 0) + 1 FROM stored.run_log")
    store.db.execute(
        """INSERT INTO stored.run_log
            (run_id, kind, forecast_date, status, started_at, settings, seed, version)
        VALUES (?, ?, ?, 'running', ?, ?, ?, ?)""",
        [
            *(run_id, kind, forecast_date, utc_now()),
            *(settings.model_dump_json(), settings.seed, version("epiforecast")),
        ],
    )
    return run_id


def save_notes(store: Store, run_id: int, notes: list[Note]) -> None:
    store.insert("notes", pd.DataFrame(notes, columns=["level", "note"]), run_id=run_id)


def complete_run(
    store: Store,
    run_id: int,
    inputs: RunInputs,
    notes: list[Note],
    fitted_signal: str | None = None,
) -> None:
    save_notes(store, run_id, notes)
    facts = dict(vars(inputs))
    signals = [run_id, list(facts.pop("targets")), fitted_signal]
    store.db.execute("INSERT INTO stored.run_signals VALUES (?, ?, ?)", signals)
    _finish(store, run_id, status="complete", **facts)


def abandon_run(
    store: Store,
    run_id: int,
    status: Literal["failed", "interrupted", "unchanged", "held"],
    error: str | None = None,
) -> None:
    _finish(store, run_id, status=status, error=error)


def latest_forecast_date(store: Store) -> date | None:
    return store.value("SELECT forecast_date FROM stored.latest_run")


def completed_digests(store: Store, kind: RunKind) -> dict[date, str]:
    """For each forecast date that has a complete run, the digest of that run's input."""
    query = """SELECT run.forecast_date, inputs_digest
        FROM stored.current_runs AS run JOIN stored.run_log USING (run_id) WHERE run.kind = ?"""
    return dict(store.db.execute(query, [kind]).fetchall())


def queue_alerts(store: Store, forecast_date: date) -> None:
    """Call this in the run's transaction, so that no alert is lost if the process is killed."""
    store.db.execute(
        """INSERT INTO stored.unsent_alerts
        SELECT DISTINCT forecast_date FROM alerts JOIN stored.latest_run USING (forecast_date)
        WHERE raised AND forecast_date = ? EXCEPT FROM stored.unsent_alerts""",
        [forecast_date],
    )


def unsent_alerts(store: Store, most_days_old: int) -> list[date]:
    store.db.execute(
        "DELETE FROM stored.unsent_alerts WHERE forecast_date < ?::DATE - ?::INTEGER",
        [latest_forecast_date(store), most_days_old],
    )
    return [day for (day,) in store.db.sql("FROM stored.unsent_alerts ORDER BY 1").fetchall()]


def mark_alerts_sent(store: Store, forecast_date: date) -> None:
    store.db.execute("DELETE FROM stored.unsent_alerts WHERE forecast_date = ?", [forecast_date])


def _finish(store: Store, run_id: int, **columns: Any) -> None:
    columns["finished_at"] = utc_now()
    assignments = ", ".join(f"{name} = ${name}" for name in columns)
    store.db.execute(
        f"UPDATE stored.run_log SET {assignments} WHERE run_id = $run_id",
        {**columns, "run_id": run_id},
    )
