"""The correction's features that come from the daily values and the model's fit at one origin.

`feature_table` adds those that need several origins, the seasonal member or a side signal.
"""

import numpy as np
from numpy.typing import NDArray

from epiforecast.forecast.expected_reports import PAST_DAYS
from epiforecast.forecast.log_counts import FEW_WEEKLY_CASES, log_count, roughness, weekly_growth
from epiforecast.forecast.members import RECENT_WEEKS, Recent
from epiforecast.forecast.targets import WEEKS
from epiforecast.signals import Signal, Unit
from epiforecast.surveillance import Repaired, bridge_gaps
from epiforecast.surveillance.arrays import known_mean, known_median, last_rows
from epiforecast.surveillance.panel import Floats

# The ridge regression uses these. They are log ratios, and are zero when nothing changes.
LINEAR_FEATURES = {
    "model_level": "The model's fit of last week compared with the data",
    "depletion": "Growth at a high level per head",
    "overall_growth": "Growth in all locations together",
    "small_count_growth": "Growth that is based on small numbers",
    "relative_incidence": "The level per head compared with other locations",
    "peer_growth": "Growth in similar locations",
    "peer_incidence": "The level per head compared with similar locations",
    "peer_gap": "The gap to similar locations, compared with its usual size",
    "season": "The same weeks in earlier years",
}
FEATURES = LINEAR_FEATURES | {
    "model_growth": "The growth that the model projects",
    "growth": "Growth over the last week",
    "last_days": "Growth in the last three days compared with the whole week",
    "acceleration": "The change in weekly growth",
    "earlier_growth": "Growth over the month before",
    "reported_excess": "Last week's reports compared with the repaired values",
    "above_usual": "The level compared with the last half year",
    "incidence": "The level per head",
    "count": "The size of the numbers",
    "roughness": "Week-to-week noise",
    "silence": "Days since the last report",
    "horizon": "The usual error this far ahead",
}
# These compare a location with the others, and so are zero for `Total`.
AGAINST_OTHERS = (
    "small_count_growth",
    "relative_incidence",
    "peer_growth",
    "peer_incidence",
    "peer_gap",
)
MOST_PEERS = 200  # keeps a run of thousands of locations short
LARGEST_PEER_GROWTH = 0.7  # so that one extreme week does not decide which places are similar
SEASONS = 3  # earlier years that are compared
KEPT_TREND = 0.55  # each week; the epidemic models already continue about this much of a trend
HIGH_WEEKLY_INCIDENCE = 0.02  # only scales a feature, so that one ridge penalty suits all features


def descriptions(signal: Signal) -> dict[str, str]:
    """Every feature's description, in order. For a count, they name what is counted."""
    if signal.unit is not Unit.COUNT:
        return FEATURES
    events = signal.words
    capitalised = events[0].upper() + events[1:]
    return FEATURES | {
        "model_level": f"The model's fit of last week compared with the {events}",
        "depletion": f"Growth at a high number of {events} per head",
        "small_count_growth": f"Growth that is based on few {events}",
        "relative_incidence": f"{capitalised} per head compared with other locations",
        "peer_incidence": f"{capitalised} per head compared with similar locations",
        "reported_excess": f"Last week's reports compared with the repaired {events}",
        "above_usual": f"{capitalised} compared with the last half year",
        "incidence": f"{capitalised} per head",
        "count": f"The number of {events}",
    }


def origin_features(repaired: Repaired, recent: Recent, curve: Floats) -> Floats:
    """(weeks, locations, features), NaN where unknown. `curve` is the compartmental model's."""
    level = log_count(recent.cases[::-1].reshape(RECENT_WEEKS, 7, -1).sum(axis=1))  # newest first
    found = _own_features(repaired, recent, curve, level)
    found |= _shared_features(repaired, found, level, recent.is_current)
    found["season"] = _season(repaired)[:, None]
    found["horizon"] = np.arange(1.0, WEEKS + 1)[:, None]
    return np.stack(np.broadcast_arrays(*(found[name] for name in FEATURES)), axis=-1)


def _own_features(
    repaired: Repaired, recent: Recent, curve: Floats, level: Floats
) -> dict[str, Floats]:
    growth, cases = weekly_growth(level), recent.cases
    model_growth = log_count(7 * curve[PAST_DAYS + 14]) - log_count(7 * curve[PAST_DAYS + 7])
    incidence = level[0] - np.log(repaired.population)
    return {
        "model_level": log_count(curve[PAST_DAYS - 7 : PAST_DAYS].sum(axis=0)) - level[0],
        "last_days": log_count(cases[-3:].sum(axis=0))
        - log_count(cases[-10:-7].sum(axis=0))
        - growth[0],
        "depletion": model_growth * np.sqrt(np.exp(incidence) / HIGH_WEEKLY_INCIDENCE),
        "model_growth": model_growth,
        "growth": growth[0],
        "acceleration": growth[0] - growth[1],
        "earlier_growth": (level[2] - level[6]) / 4,
        "reported_excess": log_count(np.nansum(last_rows(_as_daily_reports(repaired), 7), axis=0))
        - level[0],
        "above_usual": level[0] - known_mean(level),
        "incidence": incidence,
        "count": level[0],
        "roughness": roughness(growth[:7]),
        "silence": recent.silence.astype(float),
    }


def _shared_features(
    repaired: Repaired, own: dict[str, Floats], level: Floats, is_current: NDArray[np.bool_]
) -> dict[str, Floats]:
    """Places that grew in a similar way tend to continue so, and their levels tend to converge."""
    is_part = np.arange(len(is_current)) < repaired.parts.stop
    peers, likeness = _peers(level, is_current & is_part)

    def against_peers(values: Floats) -> Floats:
        weights = likeness * np.isfinite(values[peers])
        total = np.einsum("lp,p->l", weights, np.nan_to_num(values[peers]))
        return values - total / np.where(weights.any(axis=1), weights.sum(axis=1), np.nan)

    def typical(values: Floats) -> Floats:
        return known_median(np.where(is_current & is_part, values, np.nan))

    growth = own["model_growth"]
    overall = growth[repaired.overall]
    compared = {
        "small_count_growth": (growth - overall) / np.sqrt(1 + np.exp(level[0]) / FEW_WEEKLY_CASES),
        "relative_incidence": own["incidence"] - typical(own["incidence"]),
        "peer_growth": against_peers(growth),
        "peer_incidence": against_peers(own["incidence"]),
        "peer_gap": against_peers(own["above_usual"]),
    }
    found = {name: np.where(is_part, compared[name], 0) for name in AGAINST_OTHERS}
    return found | {"overall_growth": overall}


def _peers(level: Floats, is_candidate: NDArray[np.bool_]) -> tuple[NDArray[np.intp], Floats]:
    """The largest locations, and how similar every location's growth has been to theirs."""
    candidates = np.flatnonzero(is_candidate)
    size = np.nansum(level[:, candidates], axis=0)
    peers = candidates[np.argsort(-size, kind="stable")[:MOST_PEERS]]
    growth = np.clip(
        np.nan_to_num(np.diff(level, axis=0)), -LARGEST_PEER_GROWTH, LARGEST_PEER_GROWTH
    )
    distance = sum((week[:, None] - week[peers]) ** 2 for week in growth) / len(growth)
    is_other = np.arange(level.shape[1])[:, None] != peers
    return peers, is_other / (distance + 1e-3) ** 2


def _season(repaired: Repaired) -> Floats:
    """(weeks,): how far all reports differed from a damped trend in earlier years, per week ahead.

    This shows both the peak of a winter wave, and the fall and rise around fixed holidays.
    """
    reported = last_rows(_as_daily_reports(repaired)[:, repaired.overall], 364 * SEASONS + 21)
    origins = 21 + 364 * np.arange(SEASONS)

    def week_from(days: NDArray[np.int_]) -> Floats:
        total = np.nansum(reported[days[..., None] + np.arange(7)], axis=-1)
        return np.where(total > 0, log_count(total), np.nan)

    ahead = np.arange(WEEKS)
    last, before = week_from(origins - 7)[:, None], week_from(origins - 14)[:, None]
    targets = week_from(origins[:, None] + 7 * ahead - repaired.days_observed)
    trend = last + (last - before) * np.cumsum(KEPT_TREND ** (ahead + 1))
    return known_mean(targets - trend) / (ahead + 1)


def _as_daily_reports(repaired: Repaired) -> Floats:
    """Values whose sum over a week can be compared with that of the repaired ones."""
    if repaired.signal.unit is Unit.COUNT:
        return repaired.reported
    return bridge_gaps(repaired.values)
