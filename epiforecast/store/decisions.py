"""Putting an edition in force, or taking it out of force. Each action undoes the other."""

from dataclasses import dataclass
from datetime import date
from typing import Literal

from epiforecast.errors import InputError
from epiforecast.store.database import Store, utc_now
from epiforecast.store.differences import later_editions_kept, store_differences, store_in_full

Decision = Literal["in force", "retracted"]
# If several editions of a signal are held, only the last one needs a decision.
UNDECIDED_EDITIONS = """FROM editions WHERE needs_decision
    QUALIFY status <> 'held' OR edition_id = max(edition_id) OVER (PARTITION BY signal, status)
    ORDER BY edition_id"""


@dataclass(frozen=True)
class Edition:
    edition_id: int
    as_of: date
    signal: str
    unit: str
    status: str
    whole: bool
    dated: bool
    mixes_locations: bool


def read_edition(store: Store, edition_id: int) -> Edition:
    if not (found := _editions(store, "edition_id = ?", edition_id)):
        raise InputError(
            f"There is no edition {edition_id} in {store.directory}. "
            'List them with `epiforecast sql "FROM editions"`.'
        )
    return found[0]


def decide(store: Store, edition: Edition, status: Decision) -> list[date]:
    """Returns the dates of the forecasts that were retracted with the edition."""
    now = utc_now()
    for one in (*companions(store, edition), edition):
        if (one.status == "in force") != (status == "in force"):
            _move(store, one, status)
        _set_status(store, one, status)
        run_ids = _retract_runs(store, one) if status == "retracted" else _restore_runs(store, one)
        store.db.execute(
            "INSERT INTO stored.decisions VALUES (?, ?, ?, ?, ?)",
            [one.edition_id, now, one.status, status, run_ids],
        )
    query = (
        "SELECT DISTINCT forecast_date FROM stored.run_log WHERE list_contains(?::INT[], run_id)"
    )
    return sorted(day for (day,) in store.db.execute(query, [run_ids]).fetchall())


def companions(store: Store, edition: Edition) -> list[Edition]:
    """The earlier editions of its file that were held with it, or last decided with it."""
    together = """dated AND signal = $1 AND status = $2 AND edition_id < $3 AND (
        (status = 'held' AND needs_decision) OR edition_id IN (
            SELECT edition_id FROM stored.decisions GROUP BY edition_id HAVING max(decided_at) = (
                SELECT max(decided_at) FROM stored.decisions WHERE edition_id = $3
            )
        )
    )"""
    about = (edition.signal, edition.status, edition.edition_id)
    return _editions(store, together, *about) if edition.dated else []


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
    """Retracts runs dated after all remaining editions, as no new run would replace them."""
    found = store.db.execute(
        """UPDATE stored.run_log SET status = 'retracted'
        WHERE $1 AND status = 'complete' AND kind <> 'backtest'
            AND EXISTS (
                FROM stored.loads AS used WHERE used.signal = $2 AND used.status = 'retracted'
                    AND used.as_of <= forecast_date AND used.loaded_at <= started_at
            )
            AND forecast_date > (
                SELECT coalesce(max(as_of), DATE '0001-01-01')
                FROM stored.loads, stored.run_signals AS signals
                WHERE loads.status = 'in force' AND signals.run_id = run_log.run_id
                    AND (signal = $2 OR NOT list_contains(targets, $2))
            )
        RETURNING run_id""",
        [edition.status == "in force", edition.signal],
    )
    return [run_id for (run_id,) in found.fetchall()]


def _restore_runs(store: Store, edition: Edition) -> list[int]:
    store.db.execute(
        """UPDATE stored.run_log SET status = 'complete' WHERE status = 'retracted'
            AND run_id IN (SELECT unnest(run_ids) FROM stored.decisions WHERE edition_id = ?)""",
        [edition.edition_id],
    )
    return []
