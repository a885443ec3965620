"""The stored tables about locations: populations, other names, and travel between them."""

from collections import defaultdict
from collections.abc import Mapping, Sequence

import pandas as pd

from epiforecast.store.database import Store


def read_locations(store: Store, signals: Sequence[str]) -> list[str]:
    query = """SELECT DISTINCT location FROM stored.published_rows
        WHERE list_contains(?::VARCHAR[], signal) ORDER BY location"""
    return [location for (location,) in store.db.execute(query, [list(signals)]).fetchall()]


def read_populations(store: Store) -> dict[str | None, dict[str, float]]:
    """The key is the signal whose file gave them, or None for a population table."""
    populations = defaultdict[str | None, dict[str, float]](dict)
    query = """SELECT from_table, signal, location, population FROM stored.populations
        ANTI JOIN (FROM stored.loads WHERE status <> 'in force') USING (edition_id)
        ORDER BY edition_id NULLS FIRST"""
    for from_table, signal, location, size in store.db.sql(query).fetchall():
        populations[None if from_table else signal][location] = size
    for old, new in read_same_locations(store).items():
        for people in (people for people in populations.values() if old in people):
            people.setdefault(new, people[old])
    return populations


def save_populations(store: Store, populations: Mapping[str, float]) -> None:
    """Saves the figures of a population table."""
    store.db.execute(
        "DELETE FROM stored.populations WHERE from_table AND list_contains(?::VARCHAR[], location)",
        [list(populations)],
    )
    rows = pd.DataFrame(populations.items(), columns=["location", "population"])
    store.insert("populations", rows, from_table=True, signal=None)


def save_edition_populations(
    store: Store, populations: Mapping[str, float], signal: str, edition_id: int | None
) -> None:
    """Saves the figures that a signal's file changes, with its new or else its newest edition."""
    known = read_populations(store)[signal]
    changed = {place: people for place, people in populations.items() if known.get(place) != people}
    edition_id = edition_id or store.value(
        "SELECT max(edition_id) FROM stored.loads WHERE signal = ? AND status = 'in force'", signal
    )
    store.db.execute(
        """DELETE FROM stored.populations
        WHERE edition_id = ? AND list_contains(?::VARCHAR[], location)""",
        [edition_id, list(changed)],
    )
    rows = pd.DataFrame(changed.items(), columns=["location", "population"])
    store.insert("populations", rows, from_table=False, signal=signal, edition_id=edition_id)


def read_aliases(store: Store) -> dict[str, tuple[str, ...]]:
    query = "SELECT location, list(alias ORDER BY alias) FROM stored.aliases GROUP BY location"
    return {location: tuple(aliases) for location, aliases in store.db.sql(query).fetchall()}


def save_aliases(store: Store, aliases: Mapping[str, Sequence[str]]) -> None:
    merged = {**read_aliases(store), **aliases}
    pairs = [(location, alias) for location, names in merged.items() for alias in names]
    store.replace("aliases", pd.DataFrame(pairs, columns=["location", "alias"]))


def save_codes(store: Store, codes: Mapping[str, Sequence[str]]) -> None:
    """Saves a population table's codes, for forecast hubs. They are not used to match names."""
    store.db.execute(
        "DELETE FROM stored.codes WHERE list_contains(?::VARCHAR[], location)", [list(codes)]
    )
    pairs = [(location, code) for location, given in codes.items() for code in given]
    store.insert("codes", pd.DataFrame(pairs, columns=["location", "code"]))


def read_same_locations(store: Store) -> dict[str, str]:
    return dict(store.db.sql("FROM stored.same_locations").fetchall())


def save_same_locations(store: Store, same: Mapping[str, str]) -> None:
    """After a change, an edition in force that brought a new name needs no decision."""
    if same == read_same_locations(store):
        return
    store.replace("same_locations", pd.DataFrame(same.items(), columns=["location", "same_as"]))
    store.db.execute(
        """UPDATE stored.loads SET needs_decision = false
        WHERE status = 'in force' AND edition_id IN (
            SELECT edition_id FROM stored.observations
            WHERE location IN (SELECT unnest([location, same_as]) FROM stored.same_locations)
        )"""
    )


def read_mobility(store: Store) -> pd.DataFrame | None:
    links = store.db.sql("FROM stored.commuting ORDER BY ALL").df()
    if same := read_same_locations(store):
        links = links.replace({"origin": same, "destination": same})
    return links if len(links) else None


def save_mobility(store: Store, links: pd.DataFrame) -> None:
    store.replace("commuting", links)
