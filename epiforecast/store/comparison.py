"""Comparing a staged file with the editions in force, to check each new edition."""

from dataclasses import dataclass
from datetime import date
from functools import cache
from typing import NamedTuple

import numpy as np
import pandas as pd

from epiforecast.signals import Signal
from epiforecast.store.database import Store
from epiforecast.store.staging import ANY_EDITION, Delivery
from epiforecast.surveillance.edition_check import Comparison, Doubts, find_doubts
from epiforecast.surveillance.panel import Floats

_PAST_EDITIONS = 30
_PAST_DAYS = 250  # enough for the recent weeks of as many weekly editions


class Verdict(NamedTuple):
    doubts: Doubts = Doubts()
    contradicted: tuple[int, ...] = ()  # undecided editions in force that the file contradicts


def judge(store: Store, delivery: Delivery, signal: Signal, as_of: date, whole: bool) -> Verdict:
    """Compares one of the file's signals with the editions up to `as_of`.

    Suspect editions may have been loaded by hand and never accepted. An edition that undoes them is
    not suspect.
    """
    editions = _editions(store, delivery, signal, as_of)
    if editions.empty or editions["unit"].iloc[-1] != signal.unit:
        return Verdict()
    rows = _Rows.of(store, delivery, signal, editions)

    @cache
    def against(first_editions: int) -> Doubts:
        return find_doubts(rows.compared_with(first_editions, whole))

    def undoes(number: int) -> bool:
        return number > 0 and bool(against(number + 1).reasons) and not against(number).reasons

    undecided = editions["edition_id"][editions["needs_decision"]]
    contradicted = tuple(int(one) for number, one in undecided.items() if undoes(number))
    doubts, trusted = against(len(editions)), _trusted(editions)
    is_excused = doubts.reasons and trusted and not against(trusted).reasons
    return Verdict(Doubts() if is_excused else doubts, contradicted)


def last_before_suspects(store: Store, delivery: Delivery, as_of: date) -> tuple[date, int] | None:
    """The as_of and id of the last trusted edition. None unless the newest one is suspect."""
    editions = _editions(store, delivery, delivery.signals[0], as_of)
    if not 0 < (trusted := _trusted(editions)) < len(editions):
        return None
    edition = editions.iloc[trusted - 1]
    return edition["as_of"].date(), int(edition["edition_id"])


def _editions(store: Store, delivery: Delivery, signal: Signal, as_of: date) -> pd.DataFrame:
    return store.db.execute(
        """SELECT edition_id, as_of, first_date, whole, unit, needs_decision,
            doubt IS NOT NULL AND edition_id NOT IN (SELECT edition_id FROM stored.decisions)
                AS is_suspect
        FROM stored.loads
        WHERE signal = ? AND status = 'in force' AND as_of <= ?
            AND edition_id IN (SELECT edition_id FROM stored.edition_signals WHERE signal = ?)
        ORDER BY as_of, edition_id""",
        [delivery.names[0], as_of, signal.name],
    ).df()


def _trusted(editions: pd.DataFrame) -> int:
    return int(np.flatnonzero(~editions["is_suspect"]).max(initial=-1)) + 1


@dataclass(frozen=True)
class _Rows:
    signal: Signal
    is_dated: bool
    editions: pd.DataFrame
    start: date
    locations: list[str]
    days: int
    stored: pd.DataFrame  # day, place, value, as_of and number of the edition, in order of effect
    incoming: pd.DataFrame

    @classmethod
    def of(
        cls, store: Store, delivery: Delivery, signal: Signal, editions: pd.DataFrame
    ) -> "_Rows":
        rows = store.db.sql(
            """SELECT location, date - DATE '1970-01-01' AS day, value, edition_id,
                as_of - DATE '1970-01-01' AS as_of
            FROM (
                SELECT location, date, value, as_of, edition_id FROM stored.published_rows
                WHERE signal = $1 AND edition_id IN (SELECT unnest($2))
                UNION ALL
                SELECT location, date, value, as_of, $3 FROM incoming WHERE signal = $1
            )""",
            params=[signal.name, editions["edition_id"].tolist(), ANY_EDITION],
        ).to_arrow_table()
        frame = rows.to_pandas(categories=["location"]).sort_values(["as_of", "edition_id"])
        start = int(frame["day"].min())
        frame = frame.assign(
            day=frame["day"] - start,
            place=frame["location"].cat.codes,
            number=pd.Index(editions["edition_id"]).get_indexer(frame["edition_id"]),
        )
        return cls(
            signal,
            delivery.dates_its_editions,
            editions,
            np.datetime64(start, "D").item(),
            list(frame["location"].cat.categories),
            int(frame["day"].max()) + 1,
            frame[frame["number"] >= 0],
            frame[frame["number"] < 0],
        )

    def compared_with(self, editions: int, whole: bool) -> Comparison:
        """Compares with the oldest editions. `editions` is their number."""
        stored = self.stored[self.stored["number"] < editions]
        first_day, last_day = self.incoming["day"].min(), self.incoming["day"].max()
        before = self._state(stored)
        kept = stored[stored["day"] < first_day] if whole else stored
        after = self._state(pd.concat([kept, self.incoming]).sort_values("as_of", kind="stable"))
        listed = self.incoming["place"][self.incoming["value"].notna()]
        given_again = self.incoming["day"] <= stored["day"].max()
        repeats_history = given_again.sum() >= 0.9 * np.isfinite(before[:, listed.unique()]).sum()
        return Comparison(
            signal=self.signal,
            start=self.start,
            locations=self.locations,
            before=before,
            after=after,
            first_day=int(first_day),
            last_day=int(last_day),
            was_listed=self._listed_by(editions - 1, before),
            is_listed=np.isin(np.arange(len(self.locations)), listed),
            earlier=self._earlier_states(stored, editions),
            lists_only_changes=self.is_dated and not repeats_history,
        )

    def _state(self, rows: pd.DataFrame, first_day: int = 0) -> Floats:
        values = np.full((self.days - first_day, len(self.locations)), np.nan)
        cells = (rows["day"] - first_day) * len(self.locations) + rows["place"]
        values.put(cells, rows["value"])  # The rows are in order, so the newest value remains.
        return values

    def _listed_by(self, number: int, state: Floats) -> np.ndarray:
        edition = self.editions.iloc[number]
        if edition["whole"] or self.is_dated:
            first_day = (
                0 if self.is_dated else max((edition["first_date"].date() - self.start).days, 0)
            )
            return np.count_nonzero(np.isfinite(state[first_day:]), axis=0) > 0
        places = self.stored["place"][self.stored["number"] == number]
        return np.isin(np.arange(len(self.locations)), places)

    def _earlier_states(self, stored: pd.DataFrame, editions: int) -> list[Floats]:
        first_day = max(self.days - _PAST_DAYS, 0)
        recent = stored[stored["day"] >= first_day]
        counts = range(max(editions - _PAST_EDITIONS, 1), editions + 1)
        ends = np.searchsorted(recent["number"], counts)
        return [self._state(recent.iloc[:end], first_day).astype(np.float32) for end in ends]
