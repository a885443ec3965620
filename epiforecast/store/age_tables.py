"""People by age, their contacts, and the signals' counts by age."""

from datetime import date

import pandas as pd

from epiforecast.store.database import Store
from epiforecast.store.staging import Delivery

_ROW = ("location", "date", "first_age", "last_age", "value")


def read_people(store: Store) -> pd.DataFrame | None:
    rows = store.db.sql(
        """SELECT coalesce(same_as, location) AS location, first_age, last_age, people
        FROM stored.people_by_age LEFT JOIN stored.same_locations USING (location) ORDER BY ALL"""
    ).df()
    return rows if len(rows) else None


def save_people(store: Store, rows: pd.DataFrame) -> None:
    store.replace("people_by_age", rows)


def read_contacts(store: Store) -> pd.DataFrame | None:
    rows = store.db.sql("FROM stored.contacts ORDER BY ALL").df()
    return rows if len(rows) else None


def save_contacts(store: Store, rows: pd.DataFrame) -> None:
    store.replace("contacts", rows)


def read_counts(store: Store, signal: str, known_on: date) -> pd.DataFrame:
    """The counts of known age before that day. If no edition is so old, uses the oldest one."""
    oldest = store.value("SELECT min(as_of) FROM stored.rows_in_force WHERE signal = ?", signal)
    return store.db.execute(
        """SELECT location, date, first_age, last_age, value FROM stored.ages_until($as_of)
        WHERE signal = $signal AND date < $known_on AND first_age IS NOT NULL ORDER BY ALL""",
        {"as_of": max(known_on, oldest or known_on), "signal": signal, "known_on": known_on},
    ).df()


def lost_its_ages(store: Store, signal: str, edition_id: int) -> bool:
    """Whether this edition has no ages, although the previous edition in force had ages."""
    query = """SELECT list(edition_id IN (SELECT edition_id FROM stored.age_copies)
        ORDER BY edition_id DESC)[:2] FROM stored.loads
        WHERE signal = ? AND edition_id <= ? AND status = 'in force'"""
    return store.value(query, signal, edition_id) == [False, True]


def save_counts(store: Store, delivery: Delivery) -> None:
    """Adds a staged delivery's counts by age to the editions that hold its other values.

    Each copy is stored as its differences from the copy that was loaded before it, even if that
    copy is not in force. A decision about an edition therefore changes nothing here.
    """
    if delivery.ages is None:
        return
    signal, is_dated = delivery.names[0], delivery.dates_its_editions
    with store.frame_as("given", delivery.ages):
        store.db.execute(
            f"""CREATE OR REPLACE TEMP TABLE given_ages AS
            SELECT edition_id, location::VARCHAR AS location, date::DATE AS date, first_age,
                last_age, value::DOUBLE AS value
            FROM given JOIN (
                SELECT staged.as_of, max(edition_id) AS edition_id
                FROM staged JOIN stored.loads USING (fingerprint)
                WHERE signal = ? AND (loads.as_of = staged.as_of OR NOT ?) GROUP BY ALL
            ) AS matched ON {"matched.as_of = given.as_of" if is_dated else "true"}""",
            [signal, is_dated],
        )
    if delivery.cumulative and not is_dated:
        _drop_opening_balances(store, signal)
    first_id = store.value("SELECT coalesce(max(copy_id), 0) + 1 FROM stored.age_copies")
    new_copies = store.value(
        f"""INSERT INTO stored.age_copies BY NAME
        SELECT *, $1 - 1 + row_number() OVER (ORDER BY edition_id) AS copy_id
        FROM (
            SELECT edition_id, $2 AS signal, min(date) AS first_date,
                bit_xor(md5_number(concat_ws('|', {", ".join(_ROW)})))::VARCHAR AS fingerprint
            FROM given_ages GROUP BY edition_id
        ) ANTI JOIN (
            SELECT edition_id, arg_max(fingerprint, copy_id) AS fingerprint
            FROM stored.age_copies GROUP BY edition_id
        ) USING (edition_id, fingerprint)""",
        first_id,
        signal,
    )
    if new_copies:
        _store_differences(store, signal, first_id, is_dated)


def _store_differences(store: Store, signal: str, first_id: int, is_dated: bool) -> None:
    """Editions from an as_of column list only their own rows, so each is stored in full."""
    same = " AND ".join(f"kept.{k} IS NOT DISTINCT FROM given.{k}" for k in _ROW)
    store.db.execute(
        f"""UPDATE stored.age_counts AS kept SET until_copy = ?
        WHERE signal = ? AND until_copy IS NULL
            AND (? OR NOT EXISTS (FROM given_ages AS given WHERE {same}))""",
        [first_id, signal, is_dated],
    )
    store.db.execute(
        f"""INSERT INTO stored.age_counts BY NAME
        SELECT given.* EXCLUDE (edition_id), signal, copy_id AS from_copy,
            CASE WHEN $3 THEN copy_id + 1 END AS until_copy
        FROM given_ages AS given
        JOIN (FROM stored.age_copies WHERE copy_id >= $1) USING (edition_id)
        WHERE NOT EXISTS (
            FROM stored.age_counts AS kept WHERE kept.signal = $2 AND until_copy IS NULL AND {same}
        )
        ORDER BY location, date, first_age""",
        [first_id, signal, is_dated],
    )


def _drop_opening_balances(store: Store, signal: str) -> None:
    """If a running total starts after the stored days, its first value includes those days."""
    store.db.execute(
        """DELETE FROM given_ages WHERE (location, date) IN (
            SELECT (location, opening)
            FROM (SELECT location, min(date) AS opening FROM given_ages GROUP BY location)
            JOIN stored.rows_in_force USING (location)
            WHERE signal = ? AND date < opening
        )""",
        [signal],
    )
