"""The highest value so far in each draw, and the day on which it occurred."""

import numpy as np

from epiforecast.compiling import compiled
from epiforecast.inference.progression import Singles
from epiforecast.scenarios.burden import DAILY

PEAKED = ("cases", "hospital_occupancy", "icu_occupancy")
PEAKED_IN_DAILY = tuple(map(DAILY.index, PEAKED))


class RunningPeaks:
    """`highest` and `day` are (PEAKED, *shape). Of equal values, the first is the peak."""

    def __init__(self, shape: tuple[int, ...]) -> None:
        self.highest, self.day = np.zeros((2, len(PEAKED), *shape), np.float32)
        self._lanes = self.highest.reshape(len(PEAKED), -1), self.day.reshape(len(PEAKED), -1)
        self._days_added = 0

    def add(self, today: Singles) -> None:
        """`today` is (DAILY, *shape)."""
        _update(today.reshape(len(DAILY), -1), float(self._days_added), *self._lanes)
        self._days_added += 1


@compiled()
def _update(values: Singles, today: float, highest: Singles, day: Singles) -> None:
    for row, outcome in enumerate(PEAKED_IN_DAILY):
        for lane in range(values.shape[1]):
            value, before = values[outcome, lane], highest[row, lane]
            # A loop with conditional expressions is vectorised, but one with branches is not.
            highest[row, lane] = value if value > before else before
            day[row, lane] = np.float32(today) if value > before else day[row, lane]
