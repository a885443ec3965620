"""Counts by day and location, as arrays. Time is always axis 0."""

from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np
from numpy.typing import NDArray

TOTAL = "Total"

Floats = NDArray[np.float64]


@dataclass(frozen=True)
class Panel:
    """What was reported up to the eve of a forecast date. NaN means that there is no row."""

    start: date
    locations: tuple[str, ...]
    cases: Floats  # (days, locations)
    population: Floats  # (locations,)
    imported: Floats | None = None  # part of `cases`
    deaths: Floats | None = None

    @property
    def forecast_date(self) -> date:
        """The day after the last row."""
        return self.start + timedelta(days=len(self.cases))

    @property
    def dates(self) -> NDArray[np.datetime64]:
        return np.datetime64(self.start, "D") + np.arange(len(self.cases))


def days_with_rows(counts: Floats) -> NDArray[np.intp]:
    return np.flatnonzero(~np.isnan(counts).all(axis=1))


def is_weekly(counts: Floats) -> bool:
    """Whether all the rows fall on one weekday, and some in weeks that follow each other."""
    gaps = np.diff(days_with_rows(counts))
    return bool((gaps == 7).any() and not (gaps % 7).any())
