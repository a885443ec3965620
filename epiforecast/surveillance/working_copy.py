"""The working copy that each repair changes in place."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from epiforecast.surveillance.flags import Kinds
from epiforecast.surveillance.panel import Floats

Indices = NDArray[np.int32]

_LARGE_COUNT = 1e4


class WorkingCopy(NamedTuple):
    """Arrays of (locations, days): transposed, so that each series is contiguous in memory."""

    counts: Floats
    kinds: Kinds
    reported_on: Indices  # the day of the report that covers each day

    @classmethod
    def of(cls, counts: Floats) -> "WorkingCopy":
        """`counts` has the shape (days, locations)."""
        days, locations = counts.shape
        return cls(
            counts.T.copy(),
            np.zeros((locations, days), np.int8),
            np.tile(np.arange(days, dtype=np.int32), (locations, 1)),
        )

    def enlarged(self) -> tuple["WorkingCopy", Floats]:
        """A copy in which each location's peak is a large count, and the scale factors.

        Some steps allow for chance in small counts. They must not treat a small rate as a count.
        """
        peak = np.nanmax(self.counts, axis=1, initial=0, keepdims=True)
        factor = _LARGE_COUNT / np.where(peak > 0, peak, 1)
        return self._replace(counts=self.counts * factor), factor
