"""The stored data on ages, in the form that the scenarios use."""

from epiforecast.scenarios import AgeData
from epiforecast.settings import Settings
from epiforecast.store import age_tables
from epiforecast.store.database import Store
from epiforecast.surveillance import KnownSignals


def read_age_data(store: Store, known: KnownSignals, settings: Settings) -> AgeData | None:
    """None if the scenarios have no ages."""
    people, contacts = age_tables.read_people(store), age_tables.read_contacts(store)
    if people is None or contacts is None or not settings.ages.enabled:
        return None
    counts = {
        name: age_tables.read_counts(store, name, known.forecast_date) for name in known.editions
    }
    return AgeData(
        people, contacts, {n: rows for n, rows in counts.items() if len(rows)}, settings.ages
    )
