"""A staged file beside the editions in force, for the check of each new edition."""

from dataclasses import dataclass, replace
from datetime import date
from typing import NamedTuple

import numpy as np
import pandas as pd

from epiforecast.store.database import Store
from epiforecast.store.staging import Delivery
from epiforecast.surveillance.edition_check import Comparison, Doubts, find_doubts
from epiforecast.surveillance.panel import Floats

_PAST_EDITIONS = 30
_PAST_DAYS = 250  # enough for the recent weeks of as many weekly editions


class Verdict(NamedTuple):
    doubts: Doubts = Doubts()
    contradicted: tuple[int, ...] = ()  # editions in force that await a decision, and disagree


def judge(store: Store, delivery: Delivery, as_of: date, whole: bool) -> Verdict:
    """Against the editions up to `as_of`.

    An edition that undoes suspect ones, loaded by hand and never accepted, is not suspect itself.
    """
    signal = delivery.signals[0]
    editions = store.db.execute(
        """SELECT edition_id, first_date, whole, unit, needs_decision,
            doubt IS NOT NULL AND edition_id NOT IN (SELECT edition_id FROM stored.decisions)
                AS is_suspect
        FROM stored.loads WHERE signal = ? AND status = 'in force' AND as_of <= ?
        ORDER BY as_of, edition_id""",
        [signal.name, as_of],
    ).df()
    if editions.empty or editions["unit"].iloc[-1] != signal.unit:
        return Verdict()
    rows = _Rows.of(store, delivery, editions)
    doubts = find_doubts(rows.compared_with(len(editions), whole))
    trusted = int(np.flatnonzero(~editions["is_suspect"]).max(initial=-1)) + 1
    has_suspects = doubts.reasons and 0 < trusted < len(editions)
    if not has_suspects or find_doubts(rows.compared_with(trusted, whole)).reasons:
        return Verdict(doubts)
    suspects = editions[trusted:]
    return Verdict(contradicted=tuple(suspects["edition_id"][suspects["needs_decision"]].tolist()))


@dataclass(frozen=True)
class _Rows:
    delivery: Delivery
    editions: pd.DataFrame
    start: date
    locations: list[str]
    days: int
    stored: pd.DataFrame  # day, place, value, as_of and number of the edition, in order of effect
    incoming: pd.DataFrame

    @classmethod
    def of(cls, store: Store, delivery: Delivery, editions: pd.DataFrame) -> "_Rows":
        rows = store.db.sql(
            """SELECT location, date - DATE '1970-01-01' AS day, value, edition_id,
                as_of - DATE '1970-01-01' AS as_of
            FROM (
                SELECT location, date, value, as_of, edition_id FROM stored.published_rows
                WHERE signal = $1 AND edition_id IN (SELECT unnest($2))
                UNION ALL
                SELECT location, date, value, as_of, 2147483647 FROM incoming WHERE signal = $1
            )""",
            params=[delivery.names[0], editions["edition_id"].tolist()],
        ).to_arrow_table()
        frame = rows.to_pandas(categories=["location"]).sort_values(["as_of", "edition_id"])
        start = int(frame["day"].min())
        frame = frame.assign(
            day=frame["day"] - start,
            place=frame["location"].cat.codes,
            number=pd.Index(editions["edition_id"]).get_indexer(frame["edition_id"]),
        )
        return cls(
            delivery,
            editions,
            np.datetime64(start, "D").item(),
            list(frame["location"].cat.categories),
            int(frame["day"].max()) + 1,
            frame[frame["number"] >= 0],
            frame[frame["number"] < 0],
        )

    def compared_with(self, editions: int, whole: bool) -> Comparison:
        """With the first so many editions."""
        stored, file = self.stored[self.stored["number"] < editions], self.delivery.rows
        first_day, last_day = self.incoming["day"].min(), self.incoming["day"].max()
        before = self._state(stored)
        kept = stored[stored["day"] < first_day] if whole else stored
        after = self._state(pd.concat([kept, self.incoming]).sort_values("as_of", kind="stable"))
        compared = Comparison(
            signal=self.delivery.signals[0],
            start=self.start,
            locations=self.locations,
            before=before,
            after=after,
            first_day=int(first_day),
            last_day=int(last_day),
            was_listed=self._listed_by(editions - 1, before),
            is_listed=np.isin(self.locations, np.asarray(file["location"].unique(), str)),
            earlier=self._earlier_states(stored, editions),
        )
        if not self.delivery.dates_its_editions:
            return compared
        # Its editions list only what changed, so only a file of all of them can lack anything.
        has_history = (file["as_of"].min() - pd.Timestamp(0)).days <= stored["as_of"].min()
        is_stored = np.isfinite(before).any(axis=0)
        return replace(
            compared,
            first_day=0,
            last_day=self.days - 1,
            was_listed=is_stored & has_history,
            is_listed=compared.is_listed | (is_stored & ~np.bool_(has_history)),
        )

    def _state(self, rows: pd.DataFrame, first_day: int = 0) -> Floats:
        values = np.full((self.days - first_day, len(self.locations)), np.nan)
        cells = (rows["day"] - first_day) * len(self.locations) + rows["place"]
        values.put(cells, rows["value"])  # in order, so the newest stays
        return values

    def _listed_by(self, number: int, state: Floats) -> np.ndarray:
        edition = self.editions.iloc[number]
        if edition["whole"]:
            first_day = max((edition["first_date"].date() - self.start).days, 0)
            return np.count_nonzero(np.isfinite(state[first_day:]), axis=0) > 0
        places = self.stored["place"][self.stored["number"] == number]
        return np.isin(np.arange(len(self.locations)), places)

    def _earlier_states(self, stored: pd.DataFrame, editions: int) -> list[Floats]:
        first_day = max(self.days - _PAST_DAYS, 0)
        recent = stored[stored["day"] >= first_day]
        counts = range(max(editions - _PAST_EDITIONS, 1), editions + 1)
        ends = np.searchsorted(recent["number"], counts)
        return [self._state(recent.iloc[:end], first_day).astype(np.float32) for end in ends]
