"""Every edition of a signal that a forecast date may see, and the panel on any earlier day."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from datetime import date, timedelta
from functools import cached_property
from itertools import compress

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from epiforecast.errors import InputError
from epiforecast.signals import CASES, Signal
from epiforecast.surveillance.panel import Floats, Panel
from epiforecast.surveillance.weeks import Calendar

Days = NDArray[np.datetime64]


@dataclass(frozen=True)
class Editions:
    """Reported rows sorted by day, then by edition. A row with a NaN value withdraws that day.

    Nothing published after `forecast_date` is in here, so no model can look ahead.
    """

    signal: Signal
    forecast_date: date
    locations: tuple[str, ...]
    population: Floats  # (locations,), NaN where unknown
    location: NDArray[np.int32]  # of each row, as an index into `locations`
    day: Days
    as_of: Days
    oldest_as_of: date
    values: Floats

    @classmethod
    def from_rows(
        cls,
        rows: pd.DataFrame,
        population: Mapping[str, float] | None = None,
        forecast_date: date | None = None,
        signal: Signal = CASES,
    ) -> "Editions":
        """From location, date, a column of the signal's name and, if present, as_of.

        Of two rows for one location, date and as_of, the later one is used. If no edition is as
        old as the forecast date, the oldest edition is used, cut at that date.
        """
        day = _as_days(rows["date"])
        as_of = _as_days(rows["as_of"]) if "as_of" in rows else np.full_like(day, day.max() + 1)
        today = np.datetime64(forecast_date or as_of.max(), "D")
        seen = np.flatnonzero((day < today) & (as_of <= max(today, as_of.min())))
        if not len(seen):
            raise InputError(
                f"No {signal.words} are dated before the forecast date {today}: "
                f"the data starts on {day.min()}. Choose a later date."
            )
        seen = seen[np.lexsort((as_of[seen], day[seen]))]
        known_as_of = np.minimum(as_of[seen], today)

        codes, names = pd.factorize(rows["location"].iloc[seen])
        locations = tuple(sorted(str(name) for name in names))
        rank = pd.Index(locations).get_indexer([str(name) for name in names])

        return cls(
            signal=signal,
            forecast_date=today.item(),
            locations=locations,
            population=np.array([(population or {}).get(n, np.nan) for n in locations], float),
            location=rank[codes].astype(np.int32),
            day=day[seen],
            as_of=known_as_of,
            oldest_as_of=known_as_of.min().item(),
            values=rows[signal.name].to_numpy(dtype=float, na_value=np.nan)[seen],
        )

    @property
    def start(self) -> date:
        return self.day[0].item()

    @cached_property
    def edition_dates(self) -> Days:
        """Every as_of, oldest first."""
        return np.sort(pd.unique(self.as_of.view(np.int64))).view("datetime64[D]")

    @cached_property
    def _row_dates(self) -> Days:
        return self.known_on().row_dates

    @property
    def is_empty(self) -> bool:
        """Whether every row has been withdrawn."""
        return not len(self._row_dates)

    @property
    def last_date(self) -> date:
        """The newest day that has a value."""
        return self._row_dates[-1].item() if len(self._row_dates) else self.start

    @cached_property
    def calendar(self) -> Calendar:
        return Calendar.of(self._row_dates)

    def known_on(self, origin: date | None = None, days: int | None = None) -> Panel:
        """The rows dated before `origin` (default: the forecast date), as known on that day.

        `days` limits the panel to that many of the newest days.
        """
        origin = origin or self.forecast_date
        if origin > self.forecast_date:
            raise ValueError(f"{origin} is after the forecast date {self.forecast_date}")
        start = min(self.start, origin) if days is None else origin - timedelta(days=days)
        first, end = np.searchsorted(self.day, np.array([start, origin], "datetime64[D]"))
        newest = np.datetime64(max(origin, self.oldest_as_of))
        rows = first + np.flatnonzero(self.as_of[first:end] <= newest)
        shape = ((origin - start).days, len(self.locations))
        cells = (self.day[rows] - np.datetime64(start)).astype(int) * shape[1] + self.location[rows]

        values = np.full(shape, np.nan)
        # `put` writes in order, so the newest edition of a cell is the one that stays.
        values.put(cells, self.values[rows])
        return Panel(self.signal, start, self.locations, values, self.population)

    def within(self, locations: Collection[str]) -> "Editions | None":
        """Only these locations; None if it has none of them."""
        kept = np.array([name in locations for name in self.locations])
        if not kept.any():
            return None
        rows = kept[self.location]
        return replace(
            self,
            locations=tuple(compress(self.locations, kept)),
            population=self.population[kept],
            location=(np.cumsum(kept, dtype=np.int32) - 1)[self.location[rows]],
            day=self.day[rows],
            as_of=self.as_of[rows],
            values=self.values[rows],
        )


def _as_days(column: pd.Series) -> Days:
    return pd.to_datetime(column).to_numpy().astype("datetime64[D]")
