"""Values by day and location, as arrays. Time is always axis 0."""

from dataclasses import dataclass, replace
from datetime import date, timedelta

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from epiforecast.signals import UNNAMED, Signal, Unit

TOTAL = "Total"

Floats = NDArray[np.float64]


@dataclass(frozen=True)
class Panel:
    """One signal up to the day before a forecast date. NaN means that there is no value."""

    signal: Signal
    start: date
    locations: tuple[str, ...]
    values: Floats  # (days, locations)
    population: Floats  # (locations,), NaN where unknown

    @property
    def forecast_date(self) -> date:
        """The day after the last row."""
        return self.start + timedelta(days=len(self.values))

    @property
    def dates(self) -> NDArray[np.datetime64]:
        return np.datetime64(self.start, "D") + np.arange(len(self.values))

    @property
    def row_dates(self) -> NDArray[np.datetime64]:
        """The dates on which any location has a value."""
        return self.dates[days_with_rows(self.values)]

    def aligned_to(self, other: "Panel") -> Floats:
        """These values on the days and locations of another panel of the same forecast date."""
        days = min(len(self.values), len(other.values))
        column = pd.Index(self.locations).get_indexer(other.locations)
        aligned = np.full(other.values.shape, np.nan)
        aligned[len(aligned) - days :, column >= 0] = self.values[
            len(self.values) - days :, column[column >= 0]
        ]
        return aligned

    def with_earlier_days(self, days: int) -> "Panel":
        padded = np.pad(self.values, ((days, 0), (0, 0)), constant_values=np.nan)
        return replace(self, start=self.start - timedelta(days=days), values=padded)

    def without_impossible_values(self) -> "Panel":
        """Only a count can be negative, as a correction, and no percentage is above 100."""
        if self.signal.unit is Unit.COUNT:
            return self
        is_possible = (self.values >= 0) & (self.values <= self.signal.unit.highest)
        return replace(self, values=np.where(is_possible, self.values, np.nan))


def is_whole(locations: tuple[str, ...]) -> bool:
    """Whether a signal names no place, and so covers all places together."""
    return locations in ((UNNAMED,), (TOTAL,))


def days_with_rows(counts: Floats) -> NDArray[np.intp]:
    return np.flatnonzero(~np.isnan(counts).all(axis=1))


def days_to_last_row(values: Floats) -> int:
    """The number of days up to and including the last one on which any location has a value."""
    return int(days_with_rows(values).max(initial=-1)) + 1
