"""The seasonal member's features: the stage of a location's wave, on one scale for all signals.

They need only weekly values, so they can be computed for every past week of any signal. Growth
differs from that in `origin_features`, because a share of the usual peak is added before the log.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from epiforecast.forecast.log_counts import EXTRA_CASES, newest_first, roughness, weekly_growth
from epiforecast.forecast.seasons import Seasons
from epiforecast.surveillance.arrays import known_mean, known_median, known_quantile
from epiforecast.surveillance.panel import Floats

# Added before the log, as a share of the usual peak: changes far below it do not matter.
FLOOR_SHARE = 0.01
# In a first wave, the highest value so far says nothing about how high the wave can go.
FEWEST_WEEKS_FOR_PEAK = 40
TRIMMED_SHARE = 0.1  # of the locations at each end, whose values may be errors of reporting
# Features of one location that are also given for all together, as "shared_" and the name.
SHARED = ("level", "growth", "growth_before", "growth_3", "acceleration", "below_peak")
# Features that are also given as the difference from the shared value, as "relative_" and the name.
RELATIVE = ("level", "growth")


@dataclass(frozen=True)
class CurveShape:
    """Arrays are (origins, locations). Features are logs of ratios, or NaN where unknown."""

    features: dict[str, Floats]
    newest: Floats  # the last week's value
    floor: Floats  # (locations,)

    @classmethod
    def of(
        cls,
        recent: Floats,
        week_ends: NDArray[np.datetime64],
        seasons: Seasons,
    ) -> "CurveShape":
        """From the weekly values before each origin: (origins, weeks, locations), oldest first."""
        floor = EXTRA_CASES + FLOOR_SHARE * seasons.usual_peak
        peak = seasons.usual_peak if len(seasons.values) >= FEWEST_WEEKS_FOR_PEAK else np.nan
        logs = newest_first(np.log(recent + floor))
        found = _own_features(logs, np.log(peak + floor))
        found |= _joint_features(found, logs, seasons.parts)
        found["count"] = logs[0] if seasons.counts_people else np.full_like(logs[0], np.nan)
        day = (week_ends - week_ends.astype("datetime64[Y]")).astype(float)[:, None]
        # The second starts in July, so that a tree can keep a northern winter in one piece.
        found |= {"day_of_year": day, "day_from_july": (day + 183) % 365}
        shape = logs[0].shape
        return cls({n: np.broadcast_to(v, shape) for n, v in found.items()}, recent[:, -1], floor)

    def growth_to(self, later: Floats) -> Floats:
        """The log change from the last week to these values (weeks, origins, locations)."""
        return np.log((later + self.floor) / (self.newest + self.floor))

    def after(self, growth: Floats) -> Floats:
        """The inverse of `growth_to`."""
        return np.maximum((self.newest + self.floor) * np.exp(growth) - self.floor, 0)


def _own_features(logs: Floats, usual_peak: Floats) -> dict[str, Floats]:
    newest, growth = logs[0], weekly_growth(logs)
    return {
        "level": newest - usual_peak,
        "growth": growth[0],
        "growth_before": growth[1],
        "growth_3": (newest - logs[3]) / 3,
        "growth_8": (newest - logs[8]) / 8,
        "above_last_month": newest - known_mean(logs[1:4]),
        "acceleration": growth[0] - growth[1],
        "below_peak": newest - np.fmax.reduce(logs),
        "above_trough": newest - np.fmin.reduce(logs),
        "burden": np.log(known_mean(np.exp(logs[:13]))) - usual_peak,
        "roughness": roughness(growth[:10]),
    }


def _joint_features(own: dict[str, Floats], logs: Floats, parts: slice) -> dict[str, Floats]:
    """Larger locations get more weight, because they are less noisy. The weights are capped."""
    size = np.exp(logs[0, :, parts].T / 2)
    weights = np.minimum(size, known_quantile(size, 1 - 2 * TRIMMED_SHARE))

    def together(values: Floats) -> Floats:
        values = values[:, parts].T
        ends = (known_quantile(values, level) for level in (TRIMMED_SHARE, 1 - TRIMMED_SHARE))
        known_weights = np.where(np.isnan(values), np.nan, weights)
        return (known_mean(np.clip(values, *ends) * weights) / known_mean(known_weights))[:, None]

    found = {f"shared_{name}": together(own[name]) for name in SHARED}
    relative = {
        f"relative_{name}": against_others(own[name], parts, found[f"shared_{name}"])
        for name in RELATIVE
    }
    relative["relative_rise"] = against_others(logs[0] - known_mean(logs[1:9]), parts)
    return found | relative


def median_of_parts(values: Floats, parts: slice) -> Floats:
    """(origins, 1) from (origins, locations)."""
    return known_median(values[:, parts].T)[:, None]


def against_others(values: Floats, parts: slice, common: Floats | None = None) -> Floats:
    """The values minus `common`, which is by default the locations' median. Zero for `Total`."""
    relative = values - (median_of_parts(values, parts) if common is None else common)
    relative[:, parts.stop :] = 0
    return relative
