"""The stored tables that describe each signal."""

import pandas as pd

from epiforecast.signals import Unit
from epiforecast.store.database import Store


def read_units(store: Store) -> dict[str, Unit]:
    rows = store.db.sql("SELECT signal, unit FROM stored.signal_facts").fetchall()
    return {name: Unit(unit) for name, unit in rows}


def loaded_units(store: Store) -> dict[str, Unit]:
    """The unit of each signal's last edition in force."""
    rows = store.db.sql(
        """SELECT given.signal, arg_max(unit, edition_id)
        FROM stored.loads JOIN stored.edition_signals AS given USING (edition_id)
        WHERE status = 'in force' GROUP BY ALL"""
    ).fetchall()
    return {name: Unit(unit) for name, unit in rows}


def save_signal_tables(store: Store, facts: pd.DataFrame, weeks: pd.DataFrame) -> None:
    store.replace("signal_facts", facts)
    store.replace("weeks", weeks)
