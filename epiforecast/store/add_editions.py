"""Adding editions of a signal. An edition is either put in force or held."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from datetime import date

from epiforecast.errors import InputError
from epiforecast.signals import Signal
from epiforecast.store.age_tables import save_counts
from epiforecast.store.comparison import judge, last_before_suspects
from epiforecast.store.database import Store, utc_now
from epiforecast.store.decisions import decide, read_edition
from epiforecast.store.differences import later_editions_kept, store_differences
from epiforecast.store.novelty import (
    changes_a_value,
    compare_with_stored,
    drop_editions_already_stored,
    drop_retracted,
    drop_same_as,
    warn_if_behind,
)
from epiforecast.store.observations import has_own_editions, newest_as_of
from epiforecast.store.staging import ANY_EDITION, Delivery, stage
from epiforecast.surveillance.edition_check import Doubts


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
    is_chosen: bool = True  # The user named the file, so it is loaded even after a retraction.
    targets: Collection[str] = ()  # A suspect column that is not a target only gives a warning.


@dataclass(frozen=True)
class Loaded:
    """What loading a file did. `editions` is how many it put in force."""

    editions: int = 0
    warnings: tuple[str, ...] = ()
    edition_id: int | None = None  # of the newest edition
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
    loaded = _add_values(store, delivery, origin, as_of, policy)
    save_counts(store, delivery)
    return loaded


def _add_values(
    store: Store, delivery: Delivery, origin: Origin, as_of: date | None, policy: Policy
) -> Loaded:
    _refuse_mixing_generated_with_real(store, origin)
    signal, is_dated = delivery.signals[0], delivery.dates_its_editions
    stage(store, delivery, as_of)
    own_as_of = store.value("SELECT max(as_of) FROM arriving")
    newest = newest_as_of(store)[signal.name] if has_own_editions(store, signal.name) else date.min
    warnings = drop_retracted(store, signal, is_dated) if is_dated or not policy.is_chosen else ()
    drop_editions_already_stored(store, signal)
    if not store.value("SELECT count(*) FROM arriving"):
        if own_as_of >= newest and not warnings:
            _clear_pending_decisions(store, signal)
        return Loaded(warnings=warnings)

    # A strict load must be the newest edition, unless it is stated to be an older one.
    up_to = date.max if is_dated or (policy.strict and as_of is None) else own_as_of
    if delivery.cumulative and not is_dated:
        _continue_the_right_edition(store, delivery, as_of, up_to)
    whole, cautions = (False, ()) if is_dated else compare_with_stored(store, signal, own_as_of)
    doubts, contradicted = judge(store, delivery, signal, up_to, whole)
    if contradicted and policy.strict:
        notices = [_retract_contradicted(store, edition_id) for edition_id in contradicted]
        loaded = _add_values(store, delivery, origin, as_of, policy)
        return replace(loaded, warnings=(*notices, *loaded.warnings))
    doubt = _in_words(doubts)
    for beside in delivery.signals[1:]:
        reasons = _in_words(judge(store, delivery, beside, up_to, whole).doubts, beside)
        if reasons and not doubt and beside.name in policy.targets:
            doubt = reasons
        elif reasons and not doubt:
            cautions += (f"{origin.source}: {reasons}",)
    # The locations that the file lacks stay in force, so Total may count a renamed one twice.
    is_mixed = doubts.swaps_locations and not whole
    if doubt and policy.strict:
        return Loaded(
            0, warnings, _hold(store, delivery, origin, whole, doubt, is_mixed), doubt, is_held=True
        )
    if own_as_of >= newest:
        _clear_pending_decisions(store, signal, whole)
    if policy.only_changes and not (is_dated or changes_a_value(store, delivery, whole)):
        return Loaded(warnings=warnings)

    if not is_dated and as_of is None:
        cautions += warn_if_behind(signal, own_as_of, newest)
    ids = _put_in_force(store, delivery, origin, whole)
    _note_doubt(store, ids[-1:], doubt or None, is_mixed, needs_decision=is_mixed)
    return Loaded(len(ids), (*warnings, *cautions), ids[-1], doubt or None)


def _refuse_mixing_generated_with_real(store: Store, origin: Origin) -> None:
    if store.value("SELECT count(*) FROM stored.loads WHERE generated <> ?", origin.generated):
        stored = "real data" if origin.generated else "the demo's generated data"
        raise InputError(
            f"{store.directory} holds {stored}, and real and generated data must not mix. "
            "Name another folder with --dir."
        )


def _in_words(doubts: Doubts, beside: Signal | None = None) -> str:
    subject = f"Its column of {beside.words}" if beside else "It"
    return " ".join(f"{subject} {reason}" for reason in doubts.reasons)


def _continue_the_right_edition(
    store: Store, delivery: Delivery, as_of: date | None, up_to: date
) -> None:
    """A running total that fits the data before a suspect edition must continue from that data."""

    def is_suspect() -> bool:
        return bool(judge(store, delivery, delivery.signals[0], up_to, whole=True).doubts.reasons)

    if (trusted := last_before_suspects(store, delivery, up_to)) and is_suspect():
        stage(store, delivery, as_of, after=trusted)
        if is_suspect():
            stage(store, delivery, as_of)


def _retract_contradicted(store: Store, edition_id: int) -> str:
    """In an unattended folder, the edition's wrong locations would otherwise stay in Total."""
    decide(store, read_edition(store, edition_id), "retracted")
    return (
        f"Edition {edition_id} looked wrong, and the source agrees with the editions before it, so "
        f"it is retracted. To undo this, run `epiforecast accept {edition_id}`."
    )


def _put_in_force(store: Store, delivery: Delivery, origin: Origin, whole: bool) -> list[int]:
    # Once a signal has a separate edition, its column in the case file is kept but not used.
    store.db.execute(
        """DELETE FROM stored.edition_signals
        WHERE signal = $1
            AND edition_id IN (SELECT edition_id FROM stored.loads WHERE signal <> $1)""",
        delivery.names[:1],
    )
    places = store.db.sql(f"SELECT as_of, {ANY_EDITION} FROM arriving").fetchall()
    with later_editions_kept(store, delivery.names, places):
        ids = _record_loads(store, delivery, origin, whole, "in force")
        if whole:
            store_differences(store, "incoming", ids[0])
        else:
            _store_as_given(store, ids[0])
    return ids


def _hold(
    store: Store, delivery: Delivery, origin: Origin, whole: bool, doubt: str, is_mixed: bool
) -> int:
    """A source that repeats its fault every morning is stored once."""
    signal = delivery.signals[0]
    _clear_pending_decisions(store, signal)
    ids = drop_same_as(store, signal, "held", delivery.dates_its_editions)
    if store.value("SELECT count(*) FROM arriving"):
        new_ids = _record_loads(store, delivery, origin, whole, "held")
        _store_as_given(store, new_ids[0])
        ids += new_ids
    _note_doubt(store, ids, doubt, is_mixed, needs_decision=True)
    return max(ids)


def _store_as_given(store: Store, first_id: int) -> None:
    store.db.execute(
        """INSERT INTO stored.observations
        SELECT edition_id, incoming.signal, location, date, value
        FROM incoming JOIN stored.loads USING (as_of)
        WHERE edition_id >= ? ORDER BY ALL""",
        [first_id],
    )


def _note_doubt(
    store: Store, ids: list[int], doubt: str | None, is_mixed: bool, needs_decision: bool
) -> None:
    store.db.execute(
        """UPDATE stored.loads SET doubt = ?, mixes_locations = ?, needs_decision = ?
        WHERE list_contains(?, edition_id)""",
        [doubt, is_mixed, needs_decision, ids],
    )


def _clear_pending_decisions(store: Store, signal: Signal, whole: bool = False) -> None:
    """Held editions need no decision any more. After a whole edition, no edition needs one."""
    store.db.execute(
        """UPDATE stored.loads SET needs_decision = false
        WHERE needs_decision AND signal = ? AND (status = 'held' OR ?)""",
        [signal.name, whole],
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
