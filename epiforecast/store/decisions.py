"""Putting an edition in force, or taking it out. Either can be undone by the other."""

from dataclasses import dataclass
from datetime import date
from typing import Literal

from epiforecast.errors import InputError
from epiforecast.store.database import Store, utc_now
from epiforecast.store.differences import later_editions_kept, store_differences, store_in_full

Decision = Literal["in force", "retracted"]


@dataclass(frozen=True)
class Edition:
    edition_id: int
    as_of: date
    signal: str
    unit: str
    status: str
    whole: bool
    dated: bool
    needs_decision: bool


def read_edition(store: Store, edition_id: int) -> Edition:
    if not (found := _editions(store, "edition_id = ?", edition_id)):
        raise InputError(
            f"There is no edition {edition_id} in {store.directory}. "
            'List them with `epiforecast sql "FROM editions"`.'
        )
    return found[0]


def decide(store: Store, edition: Edition, status: Decision) -> list[date]:
    """Gives the dates of the forecasts that were retracted with it."""
    # A file's own editions each build on the one before, so they were held together.
    together = "dated AND needs_decision AND status = 'held' AND signal = ? AND edition_id < ?"
    is_group = edition.dated and edition.status == "held"
    earlier = _editions(store, together, edition.signal, edition.edition_id) if is_group else []
    for one in (*earlier, edition):
        if (one.status == "in force") != (status == "in force"):
            _move(store, one, status)
        _set_status(store, one, status)
        run_ids = _retract_runs(store, one) if status == "retracted" else _restore_runs(store, one)
        store.db.execute(
            "INSERT INTO stored.decisions VALUES (?, ?, ?, ?, ?)",
            [one.edition_id, utc_now(), one.status, status, run_ids],
        )
    query = (
        "SELECT DISTINCT forecast_date FROM stored.run_log WHERE list_contains(?::INT[], run_id)"
    )
    return sorted(day for (day,) in store.db.execute(query, [run_ids]).fetchall())


def _editions(store: Store, condition: str, *parameters: object) -> list[Edition]:
    columns = ", ".join(Edition.__annotations__)
    query = f"SELECT {columns} FROM stored.loads WHERE {condition} ORDER BY edition_id"
    return [Edition(*row) for row in store.db.execute(query, parameters).fetchall()]


def _move(store: Store, edition: Edition, status: Decision) -> None:
    number = edition.edition_id
    signals = store.value(
        "SELECT list(signal) FROM stored.edition_signals WHERE edition_id = ?", number
    )
    with later_editions_kept(store, signals, [(edition.as_of, number)]):
        if edition.whole and status != "in force":
            store_in_full(store, number)
        _set_status(store, edition, status)
        if edition.whole and status == "in force":
            store.db.execute(
                """CREATE OR REPLACE TEMP TABLE accepted AS
                SELECT * EXCLUDE (edition_id) FROM stored.observations WHERE edition_id = ?""",
                [number],
            )
            store_differences(store, "accepted", number)


def _set_status(store: Store, edition: Edition, status: Decision) -> None:
    store.db.execute(
        "UPDATE stored.loads SET status = ?, needs_decision = false WHERE edition_id = ?",
        [status, edition.edition_id],
    )


def _retract_runs(store: Store, edition: Edition) -> list[int]:
    """Those that used it and lie beyond the remaining editions: no new run would replace them."""
    found = store.db.execute(
        """UPDATE stored.run_log SET status = 'retracted'
        WHERE $3 AND status = 'complete' AND kind <> 'backtest' AND forecast_date >= $2
            AND started_at >= (SELECT loaded_at FROM stored.loads WHERE edition_id = $1)
            AND forecast_date > (
                SELECT coalesce(max(as_of), DATE '0001-01-01') FROM stored.loads
                WHERE status = 'in force' AND signal = $4
            )
            AND run_id IN (SELECT run_id FROM stored.run_signals WHERE list_contains(targets, $4))
        RETURNING run_id""",
        [edition.edition_id, edition.as_of, edition.status == "in force", edition.signal],
    )
    return [run_id for (run_id,) in found.fetchall()]


def _restore_runs(store: Store, edition: Edition) -> list[int]:
    store.db.execute(
        """UPDATE stored.run_log SET status = 'complete' WHERE status = 'retracted'
            AND run_id IN (SELECT unnest(run_ids) FROM stored.decisions WHERE edition_id = ?)""",
        [edition.edition_id],
    )
    return []
