"""What the user chose on the command line for the whole folder."""

from epiforecast.store.database import Store
from epiforecast.store.published import Published


def read_disease(store: Store | Published) -> str | None:
    """The preset that a load chose with --disease."""
    return store.value("SELECT value FROM stored.choices WHERE name = 'disease'")


def save_disease(store: Store, preset: str) -> None:
    store.db.execute("DELETE FROM stored.choices WHERE name = 'disease'")
    store.db.execute("INSERT INTO stored.choices VALUES ('disease', ?)", [preset])


def is_scheduled(store: Store) -> bool:
    """Whether the schedule has ever run in this folder."""
    return store.value("SELECT count(*) > 0 FROM stored.choices WHERE name = 'scheduled'")


def mark_scheduled(store: Store) -> None:
    if not is_scheduled(store):
        store.db.execute("INSERT INTO stored.choices VALUES ('scheduled', 'true')")
