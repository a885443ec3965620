"""Reading the stored signals. Only editions in force count."""

from datetime import date

import pandas as pd

from epiforecast.signals import CASES
from epiforecast.store.database import Store


def signal_names(store: Store) -> list[str]:
    """The signals that have any value, in the order in which they were first loaded."""
    query = """SELECT observations.signal
        FROM stored.observations JOIN stored.loads USING (edition_id)
        WHERE value IS NOT NULL AND status = 'in force' GROUP BY observations.signal
        HAVING observations.signal IN (SELECT DISTINCT signal FROM stored.rows_in_force)
        ORDER BY min(edition_id), NOT bool_or(observations.signal = loads.signal), 1"""
    return [name for (name,) in store.db.sql(query).fetchall()]


def came_with_cases(store: Store) -> list[str]:
    """The other signals that files of cases have given."""
    query = """SELECT DISTINCT given.signal
        FROM stored.edition_signals AS given JOIN stored.loads USING (edition_id)
        WHERE given.signal <> loads.signal AND status = 'in force'"""
    return [name for (name,) in store.db.sql(query).fetchall()]


def has_own_editions(store: Store, name: str) -> bool:
    """False for a signal that has only been a column in files of cases."""
    query = "SELECT count(*) > 0 FROM stored.loads WHERE signal = ? AND status = 'in force'"
    return store.value(query, name)


def read_reports(store: Store, name: str = CASES.name) -> pd.DataFrame:
    """Every stored row of a signal with its as_of, in the order in which they take effect."""
    table = store.db.sql(
        """SELECT location, date::TIMESTAMP AS date, as_of::TIMESTAMP AS as_of, value
        FROM stored.published_rows WHERE signal = ? ORDER BY edition_id""",
        params=[name],
    ).to_arrow_table()
    return table.to_pandas(categories=["location"]).rename(columns={"value": name})


def newest_as_of(store: Store) -> dict[str, date]:
    """The newest as_of of each signal. An edition that changed nothing counts too."""
    query = """SELECT given.signal, max(as_of)
        FROM stored.edition_signals AS given JOIN stored.loads USING (edition_id)
        WHERE status = 'in force' GROUP BY ALL"""
    return dict(store.db.sql(query).fetchall())


def last_sources(store: Store) -> dict[str, str]:
    query = """SELECT signal, arg_max(source, edition_id) FROM stored.loads
        WHERE status = 'in force' GROUP BY signal ORDER BY signal"""
    return dict(store.db.sql(query).fetchall())
