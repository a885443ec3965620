"""Every input of the correction, at every origin, with its description."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from epiforecast.forecast.curve_shape import against_others, median_of_parts
from epiforecast.forecast.hindcasts import Hindcasts
from epiforecast.forecast.log_counts import log_count, newest_first, weekly_growth
from epiforecast.forecast.origin_features import (
    AGAINST_OTHERS,
    FEATURES,
    LINEAR_FEATURES,
    descriptions,
)
from epiforecast.forecast.seasonal import Seasonal
from epiforecast.forecast.side_signals import SideSignals
from epiforecast.surveillance.arrays import known_mean
from epiforecast.surveillance.panel import Floats

# Ridge penalties. Lags are many and correlated, and a side signal's link to the target may change.
PENALTY = 0.7
LAST_DAYS_PENALTY = 2.0  # so that a few unusual days cannot change a month's forecast
LAG_PENALTY = 5.0
SIDE_PENALTY = 0.4  # for each location
REVISION_PENALTY = 0.4  # low, as revisions are small numbers
REVISION_WEEKS = 8  # reporting practice changes within a season
LARGEST_REVISION = 0.3  # a larger revision is unlikely to repeat
OWN_LAGS, SIDE_LAGS = 3, 2  # weeks of growth; older ones add only noise
# This share of a side signal's common change in all locations is removed. Holidays and changes of
# method affect the signal everywhere, but do not affect the target.
SIDE_DISCOUNT = 0.45
ROUGH = 0.5  # with this week-to-week noise, an unexpected change is mostly random

_SHAPES = {
    "level": ("against_usual_peak", "The level compared with the usual peak"),
    "below_peak": ("against_recent_peak", "The level compared with the half-year high"),
    "above_trough": ("against_recent_low", "The level compared with the half-year low"),
    "above_last_month": (
        "against_last_month",
        "The last week compared with the three weeks before",
    ),
    "relative_level": ("relative_stage", "The stage of the wave compared with other locations"),
    "relative_rise": ("relative_rise", "The rise over two months compared with other locations"),
}
_AGAINST_OTHERS = (*AGAINST_OTHERS, "relative_stage", "relative_rise", "relative_growth")


@dataclass(frozen=True)
class Feature:
    """Inputs with one name are explained together."""

    name: str
    description: str
    values: Floats  # broadcasts to (origins, weeks, locations)
    penalty: float | None = None  # in the ridge regression; None if only the trees use it
    is_side_signal: bool = False

    @property
    def applies_to_total(self) -> bool:
        return self.name not in _AGAINST_OTHERS


def feature_table(hindcasts: Hindcasts, seasonal: Seasonal, sides: SideSignals) -> list[Feature]:
    members, described = hindcasts.members, descriptions(hindcasts.repaired.signal)
    penalties = dict.fromkeys(LINEAR_FEATURES, PENALTY) | {"last_days": LAST_DAYS_PENALTY}
    table = [
        Feature(name, described[name], values, penalties.get(name))
        for name, values in zip(FEATURES, np.moveaxis(members.features, -1, 0), strict=True)
    ]
    table += [Feature(*_SHAPES[key], seasonal.shape.features[key][:, None]) for key in _SHAPES]
    baseline, *_, compartmental = np.moveaxis(np.log1p(members.weekly), -1, 0)
    gap = compartmental - seasonal.log_forecast
    table += [
        Feature("past_seasons", "How past waves continued from this stage", gap),
        Feature("model_growth", described["model_growth"], compartmental - baseline),
    ]
    logs = log_count(newest_first(members.recent_weeks))
    table.append(_usual_revision(logs, members.silence))
    return table + _own_lags(hindcasts, logs, seasonal) + _side_features(hindcasts, logs, sides)


def _usual_revision(logs: Floats, silence: NDArray[np.int_]) -> Feature:
    """How much the newest week was revised recently, beyond what the nowcast expected."""
    revisions = np.full((REVISION_WEEKS, *silence.shape), np.nan)
    for back, revision in enumerate(revisions, start=1):
        is_same_week = silence[back:] == silence[:-back]
        revision[back:] = np.where(is_same_week, logs[back, back:] - logs[0, :-back], np.nan)
    usual = known_mean(np.clip(revisions, -LARGEST_REVISION, LARGEST_REVISION))
    description = "The usual later revision of the newest week"
    return Feature("revision", description, usual[:, None], REVISION_PENALTY)


def _own_lags(hindcasts: Hindcasts, logs: Floats, seasonal: Seasonal) -> list[Feature]:
    """A change in only one location is largely noise, and the next weeks tend to reverse it."""
    parts = hindcasts.repaired.parts
    lags = [against_others(growth, parts) for growth in weekly_growth(logs)[:OWN_LAGS]]
    noise = np.minimum(seasonal.shape.features["roughness"] / ROUGH, 2)
    lags.append(against_others(logs[0] - known_mean(logs[1 : OWN_LAGS + 1]), parts) * noise)
    description = "The last weeks' growth compared with other locations"
    return [Feature("relative_growth", description, lag[:, None], LAG_PENALTY) for lag in lags]


def _side_features(hindcasts: Hindcasts, logs: Floats, sides: SideSignals) -> list[Feature]:
    """Each signal's growth, and how far the target is from its recent ratio to the signal."""
    parts, table = hindcasts.repaired.parts, []
    discount, penalty = SIDE_DISCOUNT * (1 - 1 / parts.stop), max(SIDE_PENALTY * parts.stop, 1)
    for side in sides.used:
        if side.recent_weeks is None:
            continue
        its = log_count(newest_first(side.recent_weeks))
        behind = max(side.seasons.weeks_behind(hindcasts.seasons), 0)
        expected = its[0] - known_mean(its - logs[behind : behind + len(its)])
        name, description = f"signal {side.signal.name}", f"The side signal {side.signal.name}"
        for values in (expected - logs[0], *weekly_growth(its)[:SIDE_LAGS]):
            common = median_of_parts(values, parts)
            values = np.nan_to_num(np.where(np.isnan(values), common, values) - discount * common)
            table.append(Feature(name, description, values[:, None], penalty, True))
    return table
