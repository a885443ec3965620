"""What the correction may know about a location at an origin."""

import numpy as np

from epiforecast.forecast.arrays import known_mean, known_median, last_rows
from epiforecast.forecast.members import RECENT_WEEKS, Recent
from epiforecast.forecast.reporting import PAST_DAYS
from epiforecast.surveillance import Repaired
from epiforecast.surveillance.panel import Floats

FEATURES = {
    "growth": "Growth over the last week",
    "growth_2": "Growth a week earlier",
    "growth_3": "Growth two weeks earlier",
    "growth_4": "Growth three weeks earlier",
    "growth_month": "Growth in the month before",
    "last_days": "The last three days against the same weekdays before",
    "last_day": "The last day against the same weekday before",
    "newest_level": "The last three days against their week",
    "model_growth": "The growth that the model projects",
    "reported_excess": "Last week's reports against the repaired cases",
    "relative_incidence": "Cases per head against other locations",
    "all_growth": "Growth over the last week in all locations",
    "all_growth_2": "Growth a week earlier in all locations",
    "all_growth_3": "Growth two weeks earlier in all locations",
    "all_last_days": "The last three days in all locations",
    "all_newest_level": "The last three days against their week in all locations",
    "above_usual": "Cases against the last half year",
    "below_peak": "Distance from the last peak",
    "above_trough": "Distance from the last trough",
    "incidence": "Cases per head",
    "attack_rate": "Cases per head in the last three months",
    "count": "The number of cases",
    "roughness": "Week-to-week noise",
    "silence": "Days since the last report",
}
# The first features are log ratios that move a forecast in proportion.
LINEAR = list(FEATURES).index("above_usual")


def describe(repaired: Repaired, recent: Recent, curve: Floats) -> Floats:
    """(locations, features), NaN where unknown. `curve` is the compartmental model's."""
    weeks = recent.cases[::-1].reshape(RECENT_WEEKS, 7, -1).sum(axis=1)
    level = _log(weeks)
    growth = -np.diff(level, axis=0)
    incidence = level[0] - np.log(repaired.population)
    found = {
        "growth": growth[0],
        "growth_2": growth[1],
        "growth_3": growth[2],
        "growth_4": growth[3],
        "growth_month": (level[4] - level[8]) / 4,
        "last_days": _log(recent.cases[-3:].sum(axis=0)) - _log(recent.cases[-10:-7].sum(axis=0)),
        "last_day": _log(recent.cases[-1]) - _log(recent.cases[-8]),
        "newest_level": _log(7 * recent.adjusted[-3:].mean(axis=0)) - level[0],
        "model_growth": _log(7 * curve[PAST_DAYS + 14]) - _log(7 * curve[PAST_DAYS + 7]),
        "reported_excess": _log(np.nansum(last_rows(repaired.reported, 7), axis=0)) - level[0],
        "relative_incidence": incidence - known_median(incidence),
        "above_usual": level[0] - known_mean(level),
        "below_peak": level[0] - np.fmax.reduce(level[:13]),
        "above_trough": level[0] - np.fmin.reduce(level[:13]),
        "incidence": incidence,
        "attack_rate": _log(np.nansum(weeks[:13], axis=0)) - np.log(repaired.population),
        "count": level[0],
        "roughness": known_mean(np.abs(np.diff(growth[:7], axis=0))),
        "silence": recent.silence,
    }
    for name in FEATURES:
        if name.startswith("all_"):
            found[name] = np.full_like(incidence, known_median(found[name.removeprefix("all_")]))
    return np.column_stack([found[name] for name in FEATURES])


def _log(cases: Floats) -> Floats:
    return np.log(np.maximum(cases, 0) + 2)
