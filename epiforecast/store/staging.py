"""Copying a file's rows to temporary tables: `incoming` has values, and `arriving` has editions.

Editions that need not be stored are later dropped from both. `staged` keeps all the editions.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, timedelta

import pandas as pd

from epiforecast.signals import CASES, DEATHS, IMPORTED, Signal, Unit
from epiforecast.store.database import Store

ANY_EDITION = 2**31 - 1
# The values of some signals, up to one edition.
KNOWN = """(
    FROM stored.observations_until($as_of, $edition_id) WHERE list_contains($signals, signal)
)"""


@dataclass(frozen=True)
class Delivery:
    """A file's rows: location, date, perhaps as_of, and a column for each signal."""

    rows: pd.DataFrame
    signals: Sequence[Signal] = (CASES,)  # the first is the one that the file was loaded as
    cumulative: bool = False  # if so, each location's first row is its opening balance
    ages: pd.DataFrame | None = None  # the first signal by age

    @property
    def names(self) -> list[str]:
        return [signal.name for signal in self.signals]

    @property
    def dates_its_editions(self) -> bool:
        return "as_of" in self.rows


def stage(
    store: Store, delivery: Delivery, as_of: date | None, after: tuple[date, int] | None = None
) -> None:
    """A running total continues the editions up to `after` (an as_of and an id), or else all."""
    slots = {signal: f"value_{number}" for number, signal in enumerate(delivery.signals)}
    keys = [key for key in ("location", "date", "as_of") if key in delivery.rows]
    given = delivery.rows[[*keys, *delivery.names]].set_axis([*keys, *slots.values()], axis=1)
    stamp = "as_of" if delivery.dates_its_editions else "?"
    with store.frame_as("given", given):
        store.db.execute(
            f"""CREATE OR REPLACE TEMP TABLE listed AS
            SELECT {stamp}::DATE AS as_of, location::VARCHAR AS location, date::DATE AS date,
                {", ".join(slots.values())}
            FROM given""",
            [] if delivery.dates_its_editions else [as_of or _day_after_newest(given)],
        )
    each = (
        f"SELECT as_of, ? AS signal, location, date, {slot}::DOUBLE AS value FROM listed"
        for slot in slots.values()
    )
    store.db.execute(
        f"CREATE OR REPLACE TEMP TABLE incoming AS {' UNION ALL '.join(each)}", delivery.names
    )
    if delivery.cumulative and not delivery.dates_its_editions:
        _continue_opening_balances(store, delivery.names, after)
    store.db.execute(
        f"""CREATE OR REPLACE TEMP TABLE arriving AS
        FROM (
            SELECT as_of, min(date) AS first_date, max(date) AS last_date, count(*) AS row_count
            FROM incoming WHERE signal = ? GROUP BY as_of
        ) JOIN (
            SELECT as_of, {_fingerprint(slots)} AS fingerprint FROM listed GROUP BY as_of
        ) USING (as_of)""",
        delivery.names[:1],
    )
    store.db.execute("DROP TABLE listed; CREATE OR REPLACE TEMP TABLE staged AS FROM arriving")


def _day_after_newest(rows: pd.DataFrame) -> date:
    return rows["date"].max().date() + timedelta(days=1)


def _fingerprint(slots: dict[Signal, str]) -> str:
    """Stored fingerprints are compared with new ones, so the hashed text must never change."""
    own, *beside = slots
    texts = [f"{slots[own]}::{'BIGINT' if own.unit is Unit.COUNT else 'DOUBLE'}"]
    texts += [f"{slots[one]}::BIGINT" if one in beside else "NULL" for one in (IMPORTED, DEATHS)]
    row = ", '|', ".join(["location", "date", *texts])
    return f"bit_xor(md5_number(concat({row})))::VARCHAR"


def _continue_opening_balances(
    store: Store, names: list[str], after: tuple[date, int] | None
) -> None:
    """The first value of a cumulative series that starts late includes days that are stored.

    Those days are subtracted from the first value, and inserted before it.
    """
    as_of, edition_id = after or (store.value("SELECT min(as_of) FROM incoming"), ANY_EDITION)
    store.db.execute(
        f"""CREATE OR REPLACE TEMP TABLE earlier AS
        FROM {KNOWN}
        JOIN (
            SELECT as_of, location, min(date) AS opening FROM listed GROUP BY ALL
        ) USING (location)
        WHERE date < opening""",
        {"as_of": as_of, "edition_id": edition_id, "signals": names},
    )
    store.db.execute(
        """UPDATE incoming SET value = incoming.value - sums.value
        FROM (
            SELECT signal, location, opening, sum(value) AS value FROM earlier GROUP BY ALL
        ) AS sums
        WHERE incoming.signal = sums.signal AND incoming.location = sums.location
            AND incoming.date = sums.opening;
        INSERT INTO incoming BY NAME SELECT * EXCLUDE (opening) FROM earlier"""
    )
