"""The whole history of one signal as weekly values, from which its past waves are learnt."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from epiforecast.forecast.expected_reports import silent_days
from epiforecast.forecast.scaling import Scale
from epiforecast.signals import Unit
from epiforecast.surveillance import Repaired
from epiforecast.surveillance.arrays import known_mean, last_rows
from epiforecast.surveillance.panel import Floats
from epiforecast.surveillance.weeks import week_values

USUAL_PEAK_QUANTILE = 0.95  # not the maximum, which one wrong week would set
FEWEST_KNOWN_DAYS = 4  # of a week's seven, for a count to be scaled up from them


@dataclass(frozen=True)
class Seasons:
    """Weeks are counted back from the newest day that most locations have. Values are scaled."""

    values: Floats  # (weeks, locations), oldest first; NaN where unknown
    parts: slice  # the columns that are not `Total`
    silence: int  # days from the end of the last week to the forecast date
    last_day: np.datetime64
    counts_people: bool  # otherwise the size of a value does not indicate its noise

    @classmethod
    def of(cls, scaled: Repaired, scale: Scale) -> "Seasons":
        silences = silent_days(scaled)[scaled.parts]
        has_data = silences < len(scaled.values)
        silence = int(np.sort(silences[has_data])[has_data.sum() // 2]) if has_data.any() else 0
        weeks = max((len(scaled.values) - silence) // 7, 1)
        days = last_rows(scaled.values, 7 * weeks + silence)[: 7 * weeks]
        return cls(
            values=_whole_weeks(days, scaled.signal.unit),
            parts=scaled.parts,
            silence=silence,
            last_day=np.datetime64(scaled.forecast_date) - 1 - silence,
            counts_people=scale.typical is None,
        )

    @cached_property
    def usual_peak(self) -> Floats:
        """(locations,). Dividing by it puts the waves of all places and signals on one scale."""
        return pd.DataFrame(self.values).quantile(USUAL_PEAK_QUANTILE).fillna(0).to_numpy()

    def weeks_behind(self, other: "Seasons") -> int:
        return round((self.silence - other.silence) / 7)

    @property
    def week_ends(self) -> NDArray[np.datetime64]:
        return self.last_day - 7 * np.arange(len(self.values))[::-1]


def _whole_weeks(days: Floats, unit: Unit) -> Floats:
    if unit is not Unit.COUNT:
        return week_values(days, unit)
    by_weekday = days.reshape(-1, 7, days.shape[1]).swapaxes(0, 1)
    is_known = (~np.isnan(by_weekday)).sum(axis=0) >= FEWEST_KNOWN_DAYS
    return np.where(is_known, 7 * known_mean(by_weekday), np.nan)
