"""A signal other than the target: repaired, scaled, and as it was known at each origin."""

from dataclasses import dataclass
from datetime import timedelta

import numpy as np
import pandas as pd

from epiforecast.forecast.expected_reports import silent_days
from epiforecast.forecast.hindcasts import Hindcasts
from epiforecast.forecast.scaling import Scale
from epiforecast.forecast.seasons import Seasons
from epiforecast.settings.repairs import RepairSettings
from epiforecast.surveillance import Editions, Repaired, repair
from epiforecast.surveillance.arrays import last_rows
from epiforecast.surveillance.panel import Floats
from epiforecast.surveillance.weeks import week_values

MOST_DAYS_BEHIND = 21  # a signal that ends earlier than this before the target is not current
MOST_DAYS_LATE = 3  # for one location, compared with the signal's other locations


@dataclass(frozen=True)
class OtherSignal:
    editions: Editions
    scale: Scale
    repaired: Repaired  # scaled
    seasons: Seasons

    @classmethod
    def of(cls, editions: Editions, settings: RepairSettings) -> "OtherSignal":
        scale = Scale.of(editions)
        repaired = scale.as_counts(repair(editions, settings))
        return cls(editions, scale, repaired, Seasons.of(repaired, scale))

    def is_current_for(self, hindcasts: Hindcasts) -> bool:
        return self.seasons.silence - hindcasts.seasons.silence <= MOST_DAYS_BEHIND

    def weeks_at_origins(self, hindcasts: Hindcasts, window: int) -> Floats:
        """(origins, window, target's locations): the signal's newest weeks, oldest first.

        Every origin gets today's reporting delay, because a single edition does not show past
        delays. The values are those published at the origin, so a signal that is often revised
        gets less weight.
        """
        editions, scale, repaired, seasons = self.editions, self.scale, self.repaired, self.seasons
        origins, days = len(hindcasts.truth), 7 * window
        # Values that the repairs reject or the user excludes are left out at every origin.
        is_usable = ~np.isnan(last_rows(seasons.values, origins + window - 1))
        weeks = np.full((origins, window, len(editions.locations)), np.nan)
        for index in range(origins):
            origin = repaired.forecast_date - timedelta(weeks=origins - 1 - index)
            panel = editions.known_on(origin, days + seasons.silence).without_impossible_values()
            values = editions.calendar.with_rows_on_week_ends(panel).values
            values = week_values(values[:days], panel.signal.unit)
            usable = is_usable[index : index + window, seasons.parts] & (values >= 0)
            weeks[index] = np.where(usable, values * scale.factor[seasons.parts], np.nan)
        if repaired.has_total:
            total = last_rows(seasons.values[:, repaired.overall], origins + window - 1)
            windows = total[np.arange(origins)[:, None] + np.arange(window)]
            weeks = np.concatenate([weeks, windows[..., None]], axis=-1)
        weeks[-1, :, silent_days(repaired) > seasons.silence + MOST_DAYS_LATE] = np.nan
        return _in_target_locations(weeks, repaired, hindcasts.repaired)


def _in_target_locations(weeks: Floats, side: Repaired, target: Repaired) -> Floats:
    """If a signal has none of the target's locations, each of them uses the signal's total."""
    columns = pd.Index(side.locations).get_indexer(target.locations)
    if (columns[target.parts] < 0).all():
        columns[:] = side.overall
    return np.where(columns >= 0, weeks[..., columns], np.nan)
