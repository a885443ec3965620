"""Puts any signal on the scale of a count, which is what the members and their errors assume."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from epiforecast.signals import Unit
from epiforecast.surveillance import Editions, Repaired
from epiforecast.surveillance.panel import Floats

# A location's typical value is scaled to about this: Poisson noise is then a few percent of it,
# and a twentieth of it is still well above zero.
TYPICAL_COUNT = 300
# Factors are powers of this, so that they seldom change and past forecasts can be reused.
_STEP = 4


@dataclass(frozen=True)
class Scale:
    """Arrays by location, `Total` included."""

    factor: Floats  # from the signal's own values to counts
    typical: Floats | None = None  # the median positive value; None if the values are people

    @classmethod
    def of(cls, editions: Editions) -> "Scale":
        unit, places = editions.signal.unit, len(editions.locations)
        if unit is Unit.COUNT or (unit is Unit.LEVEL and not (editions.values % 1 > 0).any()):
            return cls(np.ones(places + (places > 1)))
        values = editions.known_on().without_impossible_values().values
        medians = pd.DataFrame(np.where(values > 0, values, np.nan)).median()
        typical = medians.fillna(medians.median()).fillna(1).to_numpy()
        if places > 1:
            typical = np.append(typical, typical.sum() if unit.adds_up else typical.mean())
        steps = np.round(np.log(TYPICAL_COUNT / typical) / np.log(_STEP))
        return cls(float(_STEP) ** steps, typical)

    @property
    def extra_decimals(self) -> int:
        """The decimals that are needed to store the signal's values, beyond those of a count."""
        return max(int(np.ceil(np.log10(self.factor.max()))), 0)

    def as_counts(self, repaired: Repaired) -> Repaired:
        """Scaled values are not people, so they have no population."""
        if self.typical is None:
            return repaired
        arrays = ("values", "reported", "nowcast", "adjusted")
        return replace(
            repaired,
            population=np.full(len(self.factor), np.nan),
            **{name: getattr(repaired, name) * self.factor for name in arrays},
        )

    def ceiling(self, scaled: Repaired) -> Floats:
        """The upper limit of a value; NaN if there is none."""
        unit = scaled.signal.unit
        return unit.highest * self.factor if unit is Unit.PERCENT else scaled.population
