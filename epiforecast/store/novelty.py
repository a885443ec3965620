"""Which rows and editions of a staged file are new, and which stored rows the file lacks."""

from datetime import date

from epiforecast.signals import Signal
from epiforecast.store.database import Store
from epiforecast.store.staging import ANY_EDITION, KNOWN, Delivery


def changes_a_value(store: Store, delivery: Delivery, whole: bool) -> bool:
    return store.value(
        """SELECT count(*) > 0
        FROM incoming FULL JOIN (FROM observations WHERE list_contains($1, signal)) AS known
            USING (signal, location, date)
        WHERE incoming.value IS DISTINCT FROM known.value
            AND (incoming.as_of IS NOT NULL OR ($2 AND date >= (SELECT min(date) FROM incoming)))
        """,
        delivery.names,
        whole,
    )


def drop_retracted(store: Store, signal: Signal, is_dated: bool) -> tuple[str, ...]:
    return tuple(
        f"The source still has edition {edition_id} of {signal.words}, which was retracted, so it "
        f"is not loaded again. To use it, run `epiforecast accept {edition_id}`."
        for edition_id in drop_same_as(store, signal, "retracted", is_dated)[-1:]
    )


def drop_same_as(store: Store, signal: Signal, status: str, is_dated: bool) -> list[int]:
    """Drops the arriving editions that equal stored ones of this status, and returns their ids.

    An edition is not dropped if an equal one was put in force later.
    """
    found = store.db.execute(
        """SELECT max(edition_id), arriving.as_of
        FROM arriving JOIN stored.loads USING (fingerprint)
        WHERE signal = ? AND (loads.as_of = arriving.as_of OR NOT ?)
        GROUP BY arriving.as_of HAVING arg_max(status, edition_id) = ? ORDER BY 1""",
        [signal.name, is_dated, status],
    ).fetchall()
    for table in ("arriving", "incoming") if found else ():
        store.db.execute(
            f"DELETE FROM {table} WHERE list_contains(?, as_of)", [[as_of for _, as_of in found]]
        )
    return [edition_id for edition_id, _ in found]


def drop_editions_already_stored(store: Store, signal: Signal) -> None:
    store.db.execute(
        """DELETE FROM arriving WHERE fingerprint = (
            SELECT arg_max(fingerprint, edition_id) FROM stored.loads
            WHERE as_of = arriving.as_of AND signal = ? AND status = 'in force'
        )""",
        [signal.name],
    )
    store.db.execute("DELETE FROM incoming WHERE as_of NOT IN (SELECT as_of FROM arriving)")


def compare_with_stored(store: Store, signal: Signal, as_of: date) -> tuple[bool, tuple[str, ...]]:
    """Whether the file is a whole edition, and a warning if it lacks rows that were stored.

    A file that lacks most of them is a supplement or a fault, and must not erase the history.
    """
    stored, absent, withdrawn, example = store.db.execute(
        f"""SELECT count(*), count(*) FILTER (absent), count(*) FILTER (absent AND in_span),
            max(location || ' on ' || date) FILTER (absent AND in_span)
        FROM (
            SELECT location, date, incoming.value IS NULL AS absent,
                date >= (SELECT min(date) FROM incoming) AS in_span
            FROM {KNOWN} LEFT JOIN incoming USING (signal, location, date)
        )""",
        {"as_of": as_of, "edition_id": ANY_EDITION, "signals": [signal.name]},
    ).fetchall()[0]
    if absent > stored / 2:
        return False, (
            f"The file lacks {absent:,} of the {stored:,} rows of {signal.words} stored before. "
            "They are kept, the file is added to them, and Total covers them all. If it is another "
            "data set, or names its locations differently, load it as another --signal or into "
            "another --dir.",
        )
    if withdrawn:
        return True, (
            f"The file no longer has {withdrawn:,} rows of the edition of {signal.words} before, "
            f"such as {example}. They count as withdrawn; `observations_as_of` still shows them.",
        )
    return True, ()


def warn_if_behind(signal: Signal, as_of: date, newest: date) -> tuple[str, ...]:
    if as_of >= newest:
        return ()
    return (
        f"By its last row, this file is the edition of {as_of}. A newer one of {signal.words}, of "
        f"{newest}, is stored, so the views and new forecasts do NOT use this file. If it is in "
        f"fact the newest, load it again with --as-of {newest}.",
    )
