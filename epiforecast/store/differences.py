"""A whole edition is stored as its differences from the editions in force before it."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import date

from epiforecast.store.database import Store

# The values as of one edition, for its signals and from its first day. Locations are not renamed.
_STATE = """(
    SELECT signal, location, date, arg_max({'value': value}, turn).value AS value
    FROM stored.rows_in_force
    WHERE (as_of < $as_of OR (as_of = $as_of AND edition_id <= $edition_id))
        AND list_contains($signals, signal) AND date >= $first_date
    GROUP BY signal, location, date
)"""


def store_differences(store: Store, wanted: str, edition_id: int) -> None:
    """Stores the rows that give a whole edition in force the values of the table `wanted`."""
    about = _about(store, edition_id)
    store.db.execute(
        "DELETE FROM stored.observations WHERE edition_id = ? AND list_contains(?, signal)",
        [edition_id, about["signals"]],
    )
    store.db.execute(
        f"""INSERT INTO stored.observations
        SELECT $edition_id, signal, location, date, wanted.value
        FROM {wanted} AS wanted FULL JOIN {_STATE} AS known USING (signal, location, date)
        WHERE list_contains($signals, signal) AND wanted.value IS DISTINCT FROM known.value
        ORDER BY signal, location, date""",
        about,
    )


def store_in_full(store: Store, edition_id: int) -> None:
    """Makes a whole edition independent of earlier ones, so that it can be taken out of force."""
    table = _copy(store, edition_id)
    store.db.execute(
        """DELETE FROM stored.observations
        WHERE edition_id = $1 AND signal IN (
            SELECT signal FROM stored.edition_signals WHERE edition_id = $1
        )""",
        [edition_id],
    )
    store.db.execute(f"INSERT INTO stored.observations SELECT ?, * FROM {table}", [edition_id])


@contextmanager
def later_editions_kept(
    store: Store, signals: Sequence[str], places: Sequence[tuple[date, int]]
) -> Iterator[None]:
    """Keeps the values of later whole editions while the block changes those at `places`.

    Each of `places` is an as_of and an id.
    """
    editions = store.db.execute(
        """SELECT as_of, edition_id, first_date, given.signal
        FROM stored.loads JOIN stored.edition_signals AS given USING (edition_id)
        WHERE whole AND status = 'in force' AND list_contains(?, given.signal)
        ORDER BY as_of, edition_id""",
        [list(signals)],
    ).fetchall()
    # Editions after a whole edition are not affected, except on the days before its first day.
    affected: dict[int, None] = {}
    covered_from: dict[str, date] = {}
    waiting = sorted(places)
    has_begun = False
    for as_of, edition_id, first_date, signal in editions:
        while waiting and waiting[0] < (as_of, edition_id):
            has_begun, covered_from = bool(waiting.pop(0)), {}
        if has_begun and first_date < covered_from.get(signal, date.max):
            affected[edition_id], covered_from[signal] = None, first_date
    copies = {edition_id: _copy(store, edition_id) for edition_id in affected}
    yield
    for edition_id, table in copies.items():
        store_differences(store, table, edition_id)


def _copy(store: Store, edition_id: int) -> str:
    table = f"edition_{edition_id}"
    store.db.execute(
        f"CREATE OR REPLACE TEMP TABLE {table} AS FROM {_STATE} WHERE value IS NOT NULL",
        _about(store, edition_id),
    )
    return table


def _about(store: Store, edition_id: int) -> dict[str, object]:
    """The parameters of `_STATE`."""
    [(as_of, first_date, signals)] = store.db.execute(
        """SELECT as_of, first_date, list(given.signal)
        FROM stored.loads JOIN stored.edition_signals AS given USING (edition_id)
        WHERE edition_id = ? GROUP BY ALL""",
        [edition_id],
    ).fetchall()
    return {"as_of": as_of, "edition_id": edition_id, "signals": signals, "first_date": first_date}
