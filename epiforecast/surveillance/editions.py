"""Every edition of the data that a forecast date may see, and the panel on any earlier day."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from epiforecast.errors import InputError
from epiforecast.surveillance.panel import Floats, Panel

Days = NDArray[np.datetime64]


@dataclass(frozen=True)
class Editions:
    """Reported rows sorted by day, then by edition. A row with NaN cases withdraws that day.

    Nothing published after `forecast_date` is in here, so no model can look ahead.
    """

    forecast_date: date
    locations: tuple[str, ...]
    population: Floats  # (locations,), NaN where unknown
    location: NDArray[np.int32]  # of each row, as an index into `locations`
    day: Days
    as_of: Days
    oldest_as_of: date
    cases: Floats
    imported: Floats | None
    deaths: Floats | None

    @classmethod
    def from_rows(
        cls,
        rows: pd.DataFrame,
        population: Mapping[str, float] | None = None,
        forecast_date: date | None = None,
    ) -> "Editions":
        """From location, date, cases and, if present, as_of, imported and deaths.

        Of two rows for one location, date and as_of, the later counts. Where no edition is as
        old as the forecast date, the oldest one stands in, cut at that date.
        """
        day = _as_days(rows["date"])
        as_of = _as_days(rows["as_of"]) if "as_of" in rows else np.full_like(day, day.max() + 1)
        today = np.datetime64(forecast_date or as_of.max(), "D")
        seen = np.flatnonzero((day < today) & (as_of <= max(today, as_of.min())))
        if not len(seen):
            raise InputError(
                f"No cases are dated before the forecast date {today}: "
                f"the data starts on {day.min()}. Choose a later date."
            )
        seen = seen[np.lexsort((as_of[seen], day[seen]))]
        known_as_of = np.minimum(as_of[seen], today)

        codes, names = pd.factorize(rows["location"].iloc[seen])
        locations = tuple(sorted(str(name) for name in names))
        rank = pd.Index(locations).get_indexer([str(name) for name in names])

        def counts(column: str) -> Floats:
            return rows[column].to_numpy(dtype=float, na_value=np.nan)[seen]

        def optional_counts(column: str) -> Floats | None:
            values = counts(column) if column in rows else None
            return None if values is None or np.isnan(values).all() else values

        return cls(
            forecast_date=today.item(),
            locations=locations,
            population=np.array([(population or {}).get(n, np.nan) for n in locations], float),
            location=rank[codes].astype(np.int32),
            day=day[seen],
            as_of=known_as_of,
            oldest_as_of=known_as_of.min().item(),
            cases=counts("cases"),
            imported=optional_counts("imported"),
            deaths=optional_counts("deaths"),
        )

    @property
    def start(self) -> date:
        return self.day[0].item()

    @cached_property
    def edition_dates(self) -> Days:
        """Every as_of, oldest first."""
        return np.sort(pd.unique(self.as_of.view(np.int64))).view("datetime64[D]")

    def known_on(self, origin: date | None = None) -> Panel:
        """The rows dated before `origin` (default: the forecast date), as known on that day."""
        origin = origin or self.forecast_date
        if origin > self.forecast_date:
            raise ValueError(f"{origin} is after the forecast date {self.forecast_date}")
        start = min(self.start, origin)
        end = np.searchsorted(self.day, np.datetime64(origin))
        rows = np.flatnonzero(self.as_of[:end] <= np.datetime64(max(origin, self.oldest_as_of)))
        shape = ((origin - start).days, len(self.locations))
        cells = (self.day[rows] - np.datetime64(start)).astype(int) * shape[1] + self.location[rows]

        def grid(values: Floats) -> Floats:
            filled = np.full(shape, np.nan)
            # `put` writes in order, so the newest edition of a cell is the one that stays.
            filled.put(cells, values[rows])
            return filled

        return Panel(
            start=start,
            locations=self.locations,
            cases=grid(self.cases),
            population=self.population,
            imported=None if self.imported is None else grid(self.imported),
            deaths=None if self.deaths is None else grid(self.deaths),
        )


def _as_days(column: pd.Series) -> Days:
    return pd.to_datetime(column).to_numpy().astype("datetime64[D]")
