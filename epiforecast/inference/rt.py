"""The reproduction number R_t for every location and day, and why any is withheld."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import date
from functools import partial

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from epiforecast.errors import InputError
from epiforecast.inference.overdispersion import relative_variance
from epiforecast.inference.rt_posterior import Summary, summarise
from epiforecast.inference.serial_interval import SerialInterval
from epiforecast.inference.time_filters import lagged_sum
from epiforecast.settings.rt import RtSettings
from epiforecast.surveillance import Panel, Repaired, bridge_gaps
from epiforecast.surveillance.arrays import last_rows
from epiforecast.surveillance.imported import imported_share
from epiforecast.surveillance.panel import Floats
from epiforecast.surveillance.weeks import has_only_weekly_rows

RT_STATUSES = {
    "ok": "Estimated.",
    "stale": "The source has stopped reporting.",
    "missing_data": "Too many days in or before the window are unknown.",
    "too_early": "The series is too short: these cases were infected before its first day.",
    "no_cases": "Nothing was counted in the window.",
    "few_cases": "The count in the window is too small to tell growth from chance.",
    "few_earlier_cases": "There are too few earlier cases to explain these. They may be imported.",
}
_STATUS = {name: code for code, name in enumerate(RT_STATUSES)}
_NO_ROW = -1

# The share of the serial interval that must reach back to known days.
LEAST_COVERAGE = 0.95
CELLS_AT_A_TIME = 2_000_000
SD_PER_MEAN_DEVIATION = 1.25  # a normal error's standard deviation over its mean absolute value
INCOMPLETE_WEEK_SD = 0.15  # the week before days that look incomplete may also be too low
SHAPE_STEP = 1.01  # quantiles are worked out once for each distinct shape of the Gamma


@dataclass(frozen=True)
class RtEstimates:
    """Arrays of (days, locations), dated by the window's last day. NaN where withheld."""

    start: date
    locations: tuple[str, ...]
    mean: Floats
    sd: Floats
    q025: Floats
    median: Floats
    q975: Floats
    prob_above_one: Floats
    growth_rate: Floats  # per day
    status: NDArray[np.int8]  # a position in RT_STATUSES; -1 outside the location's known days

    def to_frame(self) -> pd.DataFrame:
        """A row for each location and day.

        A location ends on its newest known day, unless it is stale.
        """
        place, day = np.nonzero(self.status.T != _NO_ROW)
        growth = self.growth_rate[day, place]
        return pd.DataFrame(
            {
                "location": pd.array(self.locations, dtype="str").take(place),
                "date": (np.datetime64(self.start, "D") + day).astype("datetime64[s]"),
                **{name: getattr(self, name)[day, place] for name in Summary._fields},
                "status": pd.array(list(RT_STATUSES), dtype="str").take(self.status[day, place]),
                "growth_rate": growth,
                "doubling_time": np.log(2) / np.where(growth == 0, np.nan, growth),
            },
            copy=False,
        )


def estimate_rt(
    repaired: Repaired,
    serial_interval: SerialInterval,
    settings: RtSettings,
    seed: int = 0,
    imported: Panel | None = None,
) -> RtEstimates:
    """R_t from repaired counts without their weekday pattern, withheld where it would mislead."""
    known = ~np.isnan(repaired.adjusted)
    bridged = bridge_gaps(repaired.adjusted)
    local = np.nan_to_num(repaired.adjusted)
    if imported:
        local *= 1 - imported_share(repaired, imported)
    counts = _Counts(np.nan_to_num(bridged), local, known)
    status = _statuses(counts, serial_interval, settings)
    _mark_ends(status, np.isnan(bridged), np.array(repaired.status))
    variance = partial(_relative_variance, repaired, serial_interval, settings.window)
    return _estimates(repaired, counts, status, serial_interval, settings, seed, variance)


def raw_rt(
    panel: Panel,
    serial_interval: SerialInterval,
    settings: RtSettings,
    seed: int = 0,
    imported: Panel | None = None,
) -> RtEstimates:
    """R_t as EpiEstim gives it: no repairs, nothing withheld, and a day without a row is zero."""
    if (panel.values < 0).any():
        day, place = np.argwhere(panel.values < 0)[0]
        raise InputError(
            f"{panel.locations[place]} has {panel.values[day, place]:.0f} {panel.signal.words} on "
            f"{panel.dates[day]}, and raw R_t cannot use a negative count. Leave out --raw to "
            "have it repaired."
        )
    if has_only_weekly_rows(panel.values):
        raise InputError(
            "The rows are weekly, and raw R_t needs daily counts. Leave out --raw to have each "
            "week shared out over its days."
        )
    has_row = ~np.isnan(panel.values)
    cases = np.nan_to_num(panel.values)
    local = np.fmax(cases - np.nan_to_num(imported.aligned_to(panel)), 0) if imported else cases
    day_number = np.cumsum(np.maximum.accumulate(has_row), axis=0)
    status = np.where(day_number > serial_interval.mean, _STATUS["ok"], _STATUS["too_early"])
    # The first window starts on the second day.
    status[(day_number <= settings.window) | ~np.maximum.accumulate(has_row[::-1])[::-1]] = _NO_ROW
    counts = _Counts(cases, local, np.ones_like(has_row))
    return _estimates(panel, counts, status.astype(np.int8), serial_interval, settings, seed)


@dataclass(frozen=True)
class _Counts:
    infectors: Floats  # all cases, imported ones too
    local: Floats  # those infected here
    known: NDArray[np.bool_]  # other days are left out of the likelihood

    def columns(self, chosen: slice) -> "_Counts":
        return _Counts(self.infectors[:, chosen], self.local[:, chosen], self.known[:, chosen])

    def infectiousness(self, serial_interval: SerialInterval) -> Floats:
        return lagged_sum(self.infectors, serial_interval.probabilities)


def _statuses(
    counts: _Counts, serial_interval: SerialInterval, settings: RtSettings
) -> NDArray[np.int8]:
    window = np.ones(settings.window)
    infectiousness = counts.infectiousness(serial_interval)
    opening = np.zeros_like(infectiousness)
    opening[settings.window - 1 :] = infectiousness[: max(len(opening) - settings.window + 1, 0)]
    reach = serial_interval.reach(settings.window)
    started = np.maximum.accumulate(counts.known)
    cases = lagged_sum(counts.local, window)
    # Require enough cases before the window, so that a cluster is not explained by its own cases.
    earlier_cases = np.minimum(lagged_sum(infectiousness, window), settings.window * opening)
    faults = {
        "too_early": lagged_sum(started, reach) < LEAST_COVERAGE,
        "missing_data": (lagged_sum(counts.known, window) < settings.window / 2)
        | (lagged_sum(counts.known, reach) < 1 / 3),
        "no_cases": lagged_sum(counts.infectors, window) == 0,
        "few_cases": cases < settings.min_cases,
        "few_earlier_cases": earlier_cases < settings.min_cases,
    }
    codes = [np.int8(_STATUS[name]) for name in faults]
    return np.select(list(faults.values()), codes, np.int8(_STATUS["ok"]))


def _relative_variance(
    repaired: Repaired, serial_interval: SerialInterval, window: int, chosen: slice
) -> Floats:
    """The variance from the noise in the counts, and from counts that may be incomplete."""
    reported_on = repaired.reported_on
    if repaired.has_total:
        reported_on = np.column_stack([reported_on, np.median(reported_on, axis=1).astype(int)])
    days_to_report = reported_on[:, chosen] - np.arange(len(reported_on))[:, None]
    counts, is_spread = repaired.adjusted[:, chosen], repaired.spread[:, chosen]
    variance = relative_variance(counts, days_to_report, is_spread, serial_interval, window)
    # Infectors from before the series starts are missing, which makes R_t that much too high.
    started = np.maximum.accumulate(~np.isnan(counts))
    variance += (1 - lagged_sum(started, serial_interval.reach(window))) ** 2
    if repaired.nowcast_doubt.is_learnt:
        late_sd = SD_PER_MEAN_DEVIATION * repaired.nowcast_doubt.of_weeks[:, chosen]
        # An error that the window and its infectors share does not change their ratio.
        shared = late_sd[np.maximum(np.arange(len(late_sd)) - round(serial_interval.mean), 0)]
        variance += last_rows(np.maximum(late_sd**2 - shared**2, 0), len(variance), missing=0)
    is_last_week = np.cumsum(~np.isnan(counts[::-1]), axis=0)[::-1] <= 7
    return variance + INCOMPLETE_WEEK_SD**2 * is_last_week * repaired.ends_short[chosen]


def _mark_ends(
    status: NDArray[np.int8], outside: NDArray[np.bool_], data: NDArray[np.str_]
) -> None:
    """Days outside a location's known days have no row, unless a row must report a problem."""
    status[outside] = _NO_ROW
    status[outside & np.maximum.accumulate(~outside) & (data == "stale")] = _STATUS["stale"]
    status[-1:, data == "no_data"] = _STATUS["missing_data"]


def _estimates(
    source: Panel,
    counts: _Counts,
    status: NDArray[np.int8],
    serial_interval: SerialInterval,
    settings: RtSettings,
    seed: int,
    relative_variance_of: Callable[[slice], Floats] | None = None,
) -> RtEstimates:
    """Cori's posterior. `relative_variance_of` changes its width, but not its mean."""
    draws, window = serial_interval.draws(seed), np.ones(settings.window)
    prior_rate = settings.prior_mean / settings.prior_sd**2
    summary = Summary(*(np.full(status.shape, np.nan) for _ in Summary._fields))
    width = max(CELLS_AT_A_TIME // (len(draws) * max(len(status), 1)), 1)
    for first in range(0, status.shape[1], width):
        chosen = slice(first, first + width)
        part, ok = counts.columns(chosen), status[:, chosen] == _STATUS["ok"]
        shape = settings.prior_mean * prior_rate + lagged_sum(part.local, window)[ok]
        exposure = [lagged_sum(part.infectiousness(si) * part.known, window)[ok] for si in draws]
        rates = prior_rate + np.array(exposure)
        if relative_variance_of:
            new_shape = SHAPE_STEP ** np.floor(
                np.emath.logn(SHAPE_STEP, 1 / relative_variance_of(chosen)[ok])
            )
            shape, rates = new_shape, rates * new_shape / shape
        found = summarise(shape, rates)
        for whole, values in zip(summary, found, strict=True):
            whole[:, chosen][ok] = values
    growth_rate = serial_interval.growth_rate(summary.mean)
    return RtEstimates(source.start, source.locations, *summary, growth_rate, status)
