"""Adding editions of a signal: in force, at the cost of only what each one changed, or held."""

from dataclasses import dataclass, replace
from datetime import date

from epiforecast.errors import InputError
from epiforecast.signals import Signal
from epiforecast.store.comparison import judge
from epiforecast.store.database import Store, utc_now
from epiforecast.store.decisions import decide, read_edition
from epiforecast.store.differences import later_editions_kept, store_differences
from epiforecast.store.observations import has_own_editions, newest_as_of
from epiforecast.store.staging import KNOWN, Delivery, stage


@dataclass(frozen=True)
class Origin:
    """Where a file came from."""

    source: str
    description: str = ""
    generated: bool = False


@dataclass(frozen=True)
class Policy:
    strict: bool = False  # a suspect edition is held
    only_changes: bool = False  # a copy of the last edition, under a new date, is not stored
    is_chosen: bool = True  # by the user, so it goes in even if it was once retracted


@dataclass(frozen=True)
class Loaded:
    """What loading a file did. `editions` is how many it put in force."""

    editions: int = 0
    warnings: tuple[str, ...] = ()
    edition_id: int | None = None  # of the newest
    doubt: str | None = None
    is_held: bool = False


_BY_HAND = Policy()


def add_editions(
    store: Store,
    delivery: Delivery,
    origin: Origin,
    as_of: date | None = None,
    policy: Policy = _BY_HAND,
) -> Loaded:
    """Stores one edition for each value of the as_of column, else just one."""
    _refuse_mixing_generated_with_real(store, origin)
    signal, is_dated = delivery.signals[0], delivery.dates_its_editions
    stage(store, delivery, as_of)
    own_as_of = store.value("SELECT max(as_of) FROM arriving")
    newest = newest_as_of(store)[signal.name] if has_own_editions(store, signal.name) else date.min
    warnings = _drop_retracted(store, signal, is_dated) if is_dated or not policy.is_chosen else ()
    _drop_editions_already_stored(store, signal)
    if not store.value("SELECT count(*) FROM arriving"):
        if own_as_of >= newest and not warnings:
            _clear_alarm(store, signal)
        return Loaded(warnings=warnings)

    whole, lacks = (False, ()) if is_dated else _compare_with_stored(store, signal, own_as_of)
    # A strict load must be the newest edition, unless it is stated to be an older one.
    is_newest = is_dated or (policy.strict and as_of is None)
    doubts, contradicted = judge(store, delivery, date.max if is_newest else own_as_of, whole)
    if contradicted and policy.strict:
        notices = [_retract_contradicted(store, edition_id) for edition_id in contradicted]
        loaded = add_editions(store, delivery, origin, as_of, policy)
        return replace(loaded, warnings=(*notices, *loaded.warnings))
    doubt = " ".join(f"It {reason}" for reason in doubts.reasons)
    if doubt and policy.strict:
        return Loaded(
            0, warnings, _hold(store, delivery, origin, whole, doubt), doubt, is_held=True
        )
    if own_as_of >= newest:
        _clear_alarm(store, signal, whole)
    if policy.only_changes and not (is_dated or _changes_a_value(store, delivery, whole)):
        return Loaded(warnings=warnings)

    if not is_dated and as_of is None:
        lacks += _warn_if_behind(signal, own_as_of, newest)
    ids = _put_in_force(store, delivery, origin, whole)
    # The locations that it lacks stay in force beside its own, so Total may count them twice.
    is_mixed = doubts.swaps_locations and not whole
    _note_doubt(store, ids[-1:], doubt or None, is_mixed)
    return Loaded(len(ids), (*warnings, *lacks), ids[-1], doubt or None)


def _refuse_mixing_generated_with_real(store: Store, origin: Origin) -> None:
    if store.value("SELECT count(*) FROM stored.loads WHERE generated <> ?", origin.generated):
        held = "real data" if origin.generated else "the demo's generated data"
        raise InputError(
            f"{store.directory} holds {held}, and real and generated data must not mix. "
            "Name another folder with --dir."
        )


def _retract_contradicted(store: Store, edition_id: int) -> str:
    """With nobody watching, its locations would stay in Total beside the source's own."""
    decide(store, read_edition(store, edition_id), "retracted")
    return (
        f"Edition {edition_id} looked wrong, and the source agrees with the editions before it, so "
        f"it is retracted. To undo this, run `epiforecast accept {edition_id}`."
    )


def _put_in_force(store: Store, delivery: Delivery, origin: Origin, whole: bool) -> list[int]:
    # Once it has an edition of its own, what came beside the cases is kept but not used.
    store.db.execute(
        """DELETE FROM stored.edition_signals
        WHERE signal = $1
            AND edition_id IN (SELECT edition_id FROM stored.loads WHERE signal <> $1)""",
        delivery.names[:1],
    )
    places = store.db.sql("SELECT as_of, 2147483647 FROM arriving").fetchall()
    with later_editions_kept(store, delivery.names, places):
        ids = _record_loads(store, delivery, origin, whole, "in force")
        if whole:
            store_differences(store, "incoming", ids[0])
        else:
            _store_as_given(store, ids[0])
    return ids


def _hold(store: Store, delivery: Delivery, origin: Origin, whole: bool, doubt: str) -> int:
    """A source that repeats its fault every morning is stored once."""
    signal = delivery.signals[0]
    _clear_alarm(store, signal)
    ids = _drop_same_as(store, signal, "held", delivery.dates_its_editions)
    if store.value("SELECT count(*) FROM arriving"):
        new_ids = _record_loads(store, delivery, origin, whole, "held")
        _store_as_given(store, new_ids[0])
        ids += new_ids
    _note_doubt(store, ids, doubt, needs_decision=True)
    return max(ids)


def _store_as_given(store: Store, first_id: int) -> None:
    store.db.execute(
        """INSERT INTO stored.observations
        SELECT edition_id, incoming.signal, location, date, value
        FROM incoming JOIN stored.loads USING (as_of)
        WHERE edition_id >= ? ORDER BY ALL""",
        [first_id],
    )


def _note_doubt(store: Store, ids: list[int], doubt: str | None, needs_decision: bool) -> None:
    store.db.execute(
        "UPDATE stored.loads SET doubt = ?, needs_decision = ? WHERE list_contains(?, edition_id)",
        [doubt, needs_decision, ids],
    )


def _clear_alarm(store: Store, signal: Signal, whole: bool = False) -> None:
    """Of held editions. A whole edition also withdraws any stray locations that are in force."""
    store.db.execute(
        """UPDATE stored.loads SET needs_decision = false
        WHERE needs_decision AND signal = ? AND (status = 'held' OR ?)""",
        [signal.name, whole],
    )


def _changes_a_value(store: Store, delivery: Delivery, whole: bool) -> bool:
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


def _drop_retracted(store: Store, signal: Signal, is_dated: bool) -> tuple[str, ...]:
    return tuple(
        f"The source still has edition {edition_id} of {signal.words}, which was retracted, so it "
        f"is not loaded again. To use it, run `epiforecast accept {edition_id}`."
        for edition_id in _drop_same_as(store, signal, "retracted", is_dated)[-1:]
    )


def _drop_same_as(store: Store, signal: Signal, status: str, is_dated: bool) -> list[int]:
    """Drops the arriving editions that equal stored ones of this status, and gives their ids.

    A file that was put in force again since is not meant.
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


def _drop_editions_already_stored(store: Store, signal: Signal) -> None:
    store.db.execute(
        """DELETE FROM arriving WHERE fingerprint = (
            SELECT arg_max(fingerprint, edition_id) FROM stored.loads
            WHERE as_of = arriving.as_of AND signal = ? AND status = 'in force'
        )""",
        [signal.name],
    )
    store.db.execute("DELETE FROM incoming WHERE as_of NOT IN (SELECT as_of FROM arriving)")


def _compare_with_stored(store: Store, signal: Signal, as_of: date) -> tuple[bool, tuple[str, ...]]:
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
        {"as_of": as_of, "signals": [signal.name]},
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


def _warn_if_behind(signal: Signal, as_of: date, newest: date) -> tuple[str, ...]:
    if as_of >= newest:
        return ()
    return (
        f"By its last row, this file is the edition of {as_of}. A newer one of {signal.words}, of "
        f"{newest}, is stored, so the views and new forecasts do NOT use this file. If it is in "
        f"fact the newest, load it again with --as-of {newest}.",
    )


def _record_loads(
    store: Store, delivery: Delivery, origin: Origin, whole: bool, status: str
) -> list[int]:
    first_id = store.value("SELECT coalesce(max(edition_id), 0) + 1 FROM stored.loads")
    signal = delivery.signals[0]
    count = store.value(
        """INSERT INTO stored.loads BY NAME
        SELECT *, ? - 1 + row_number() OVER (ORDER BY as_of) AS edition_id, ? AS loaded_at,
            ? AS source, ? AS description, ? AS generated, ? AS whole, ? AS signal, ? AS unit,
            ? AS dated, ? AS status
        FROM arriving""",
        *(first_id, utc_now(), origin.source, origin.description, origin.generated, whole),
        *(signal.name, signal.unit.value, delivery.dates_its_editions, status),
    )
    store.db.execute(
        """INSERT INTO stored.edition_signals
        SELECT edition_id, unnest(?) FROM stored.loads WHERE edition_id >= ?""",
        [delivery.names, first_id],
    )
    return list(range(first_id, first_id + count))
