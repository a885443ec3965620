"""The copy of the data that models use, and how it differs from what was reported."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from epiforecast.signals import Unit
from epiforecast.surveillance.data_warnings import data_warnings, ends_short, joining_warnings
from epiforecast.surveillance.flags import Kind, Kinds
from epiforecast.surveillance.nowcast_doubt import NowcastDoubt
from epiforecast.surveillance.panel import Floats, Panel
from epiforecast.surveillance.weeks import Calendar


@dataclass(frozen=True)
class Repaired(Panel):
    """`values` is repaired and never negative; NaN means unknown. All arrays have its shape.

    With several locations, the last column is `Total`. Use `parts` and `overall` to select columns.
    """

    calendar: Calendar
    reported: Floats  # as given
    nowcast: Floats  # `reported` as later editions are expected to show it
    nowcast_doubt: NowcastDoubt
    adjusted: Floats  # `values` without the weekday pattern
    spread: NDArray[np.bool_]  # the day is part of a report that covered several days
    reported_on: NDArray[np.int32]  # (days, parts): the day of the report that covers each day
    kinds: Kinds
    status: tuple[str, ...]  # keys of DATA_STATUSES
    setting_warnings: tuple[str, ...] = ()

    @property
    def parts(self) -> slice:
        """The columns of the source's own locations."""
        return slice(0, self.reported_on.shape[1])

    @property
    def has_total(self) -> bool:
        return len(self.locations) > self.parts.stop

    @property
    def overall(self) -> int:
        """The column of `Total`, or of the only location."""
        return self.parts.stop if self.has_total else 0

    @property
    def days_observed(self) -> int:
        """How many days of the first target week lie before the forecast date."""
        return self.calendar.days_observed(self.forecast_date)

    @cached_property
    def ends_short(self) -> NDArray[np.bool_]:
        """(locations,): whether the newest days look incomplete. `Total` follows most cases."""
        is_short = ends_short(self.values, self.kinds)
        size = np.nansum(self.values[-28:, self.parts], axis=0)
        is_short[self.overall] = size[is_short[self.parts]].sum() > size.sum() / 2
        return is_short

    @cached_property
    def warnings(self) -> tuple[str, ...]:
        """What an analyst should know about the newest data, most serious first."""
        # A count of 0 may be a missing report. In any other unit, every row is a report.
        reports = (
            self.reported if self.signal.unit is Unit.COUNT else 1.0 * ~np.isnan(self.reported)
        )
        found = data_warnings(
            self.locations, self.status, self.dates, reports, self.values, self.kinds
        )
        parts = self.values[:, self.parts]
        joined = (
            joining_warnings(self.locations, self.dates, parts) if self.signal.unit.adds_up else ()
        )
        return (*found, *joined, *self.setting_warnings)

    def flags(self) -> pd.DataFrame:
        """A row for each changed day: location, date, kind (see FLAG_KINDS), reported, used."""
        is_flagged = (self.kinds != Kind.NONE) & (self.kinds != Kind.KEPT)
        place, day = np.nonzero((is_flagged & (self.values != self.reported)).T)
        names = np.array([kind.name.lower() for kind in Kind], object)
        return pd.DataFrame(
            {
                "location": pd.array(np.array(self.locations, object)[place], dtype="str"),
                "date": self.dates[day],
                "kind": pd.array(names[self.kinds[day, place]], dtype="str"),
                "reported": self.reported[day, place],
                "used": self.values[day, place],
            }
        )
