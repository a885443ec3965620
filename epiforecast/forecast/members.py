"""The three members that need no training. Each gives a curve: expected cases without the weekday
pattern, (CURVE_DAYS, locations), from PAST_DAYS before the origin to the last daily target."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from epiforecast.forecast.expected_reports import CURVE_DAYS, PAST_DAYS, silent_days, up_to_newest
from epiforecast.forecast.targets import DAYS
from epiforecast.inference.serial_interval import SerialInterval
from epiforecast.inference.time_filters import lagged_sum
from epiforecast.settings.rt import RtSettings
from epiforecast.surveillance import Repaired, bridge_gaps
from epiforecast.surveillance.arrays import known_mean, last_rows
from epiforecast.surveillance.panel import Floats

RECENT_WEEKS = 26


@dataclass(frozen=True)
class Recent:
    """Half a year of each location, shifted so that its newest known day is the last row."""

    cases: Floats  # (days, locations); NaN only before the series starts
    adjusted: Floats
    silence: NDArray[np.int_]  # (locations,): days from the last row to the origin
    is_current: NDArray[np.bool_]  # (locations,): neither stale nor empty

    @classmethod
    def of(cls, repaired: Repaired) -> "Recent":
        cases, adjusted = (
            bridge_gaps(up_to_newest(repaired, values, 7 * RECENT_WEEKS))
            for values in (repaired.values, repaired.adjusted)
        )
        is_current = np.isin(repaired.status, ("ok", "no_cases"))
        return cls(cases, adjusted, silent_days(repaired), is_current)


def baseline_curve(recent: Recent) -> Floats:
    """The mean of the newest seven known days, held constant."""
    return np.tile(np.nan_to_num(known_mean(recent.cases[-7:])), (CURVE_DAYS, 1))


def renewal_curve(
    recent: Recent, serial_interval: SerialInterval, settings: RtSettings, retention: float
) -> Floats:
    """The renewal equation, with the newest R_t (after Cori) moving toward 1; NaN without R_t."""
    weights = serial_interval.probabilities[: len(recent.adjusted)]
    known = np.nan_to_num(recent.adjusted)
    cases = known[-settings.window :].sum(axis=0)
    infectiousness = lagged_sum(known, weights)[-settings.window :].sum(axis=0)
    prior_rate = settings.prior_mean / settings.prior_sd**2
    rt = (settings.prior_mean * prior_rate + cases) / (prior_rate + infectiousness)

    curve = np.concatenate([known, np.zeros((CURVE_DAYS, known.shape[1]))])
    for ahead, day in enumerate(range(len(known), len(curve))):
        infectors = np.einsum("d,dl->l", weights[::-1], curve[day + 1 - len(weights) : day + 1])
        curve[day] = infectors * rt ** (retention ** ((ahead + settings.window / 2) / 7))

    row = len(known) + np.arange(-PAST_DAYS, DAYS)[:, None] + np.minimum(recent.silence, PAST_DAYS)
    is_long_enough = ~np.isnan(last_rows(recent.adjusted, settings.window + 7)[0])
    is_known = is_long_enough & (np.minimum(cases, infectiousness) >= settings.min_cases)
    return np.where(is_known, np.take_along_axis(curve, row, axis=0), np.nan)
