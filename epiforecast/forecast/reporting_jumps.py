"""Sudden changes of level that look like a change in reporting, and are not extended as growth."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from scipy.ndimage import maximum_filter1d

from epiforecast.forecast.expected_reports import silent_days, up_to_newest
from epiforecast.forecast.log_counts import log_count
from epiforecast.forecast.members import RECENT_WEEKS
from epiforecast.phrases import listed
from epiforecast.surveillance import Repaired
from epiforecast.surveillance.arrays import known_mean, known_median
from epiforecast.surveillance.flags import Kind
from epiforecast.surveillance.panel import Floats

SEARCHED_DAYS = 42  # an older jump is outside the default calibration window
MOST_JUMPS = 2  # in one location: a wrong week is one jump up and one jump down
# A jump is at least this factor, and this many times the location's usual change in weekly growth.
SMALLEST_JUMP = 1.35
USUAL_CHANGES = 4.0
USUAL_CHANGES_BY_DAY = 7.0  # in daily rows, the days after a holiday make a wave look like a jump
FEWEST_USUAL_WEEKS = 6
FIRST_REPORTS_SHARE = 0.6  # of that limit, in the second week: first reports are often wrong
CHANCE_DEVIATIONS = 4.0  # of Poisson counts
SMALLEST_WEEK = 20  # on the higher side; below it, one cluster would look like a jump
SMALLEST_START = 5  # a rise from almost zero is the start of an outbreak
# In daily rows, a jump differs from fast growth: at least SHARP_SHARE of the change is between
# the EDGE_DAYS before it and the EDGE_DAYS after it.
EDGE_DAYS = 3
SHARP_SHARE = 0.8
# Until a second week confirms a jump, it is as likely to be an error as a new level.
UNCONFIRMED_SHARE = 0.5
WARNING_DAYS = 21  # after that, a jump has little effect on the forecast


@dataclass(frozen=True)
class Jumps:
    """Arrays are (MOST_JUMPS, locations)."""

    day: NDArray[np.int_]  # the row of the first day at the new level
    size: Floats  # the log change that the trend does not explain; 0 where there is no jump
    factor: Floats  # (days, locations): multiplying by it removes the jumps
    uncertainty: Floats  # (locations,): the log of the newest level over the one that is assumed

    def removed_from(self, scaled: Repaired) -> Repaired:
        """The series as it would be if reporting had always been at today's assumed level."""
        if not self.size.any():
            return scaled
        values, adjusted = scaled.values * self.factor, scaled.adjusted * self.factor
        return replace(scaled, values=values, adjusted=adjusted)

    def warnings(self, repaired: Repaired) -> Iterator[str]:
        if not self.size.any():
            return
        is_recent = self.day >= len(repaired.values) - silent_days(repaired) - WARNING_DAYS
        sizes = np.where(is_recent, self.size, 0)
        is_spread = np.take_along_axis(repaired.spread, self.day, axis=0)
        report_dates = repaired.dates[self.day] + 6 * is_spread
        largest = np.abs(sizes).argmax(axis=0)
        for sign, verb in ((1, "rose"), (-1, "fell")):
            found = [
                f"{name} (x{np.exp(sizes[jump, at]):.2g} on {report_dates[jump, at]})"
                for at, (name, jump) in enumerate(zip(repaired.locations, largest, strict=True))
                if sign * sizes[jump, at] > 0
            ]
            if found:
                yield (
                    f"Reports {verb} more suddenly than the trend explains in {listed(found)}. "
                    "The forecast treats this as a change in reporting, and does not extend it. "
                    "If it is real, list that day under repairs.keep in the settings."
                )


def find_jumps(scaled: Repaired) -> Jumps:
    """Each location's largest jumps. The locations' jumps are removed from `Total` first."""
    rows, places = np.arange(len(scaled.values))[:, None], len(scaled.locations)
    newest = len(rows) - silent_days(scaled)
    is_part = np.arange(places) < scaled.parts.stop
    day, size = np.zeros((MOST_JUMPS, places), int), np.zeros((MOST_JUMPS, places))
    factor, uncertainty = np.ones(scaled.values.shape), np.zeros(places)
    limit = _smallest_jump(scaled)
    for chosen in (is_part, ~is_part)[: 1 + scaled.has_total]:
        for turn in range(MOST_JUMPS):
            days_since, found = _largest_jump(scaled, factor, np.where(chosen, limit, np.inf))
            if not found.any():
                break
            day[turn, chosen], size[turn, chosen] = (newest - days_since)[chosen], found[chosen]
            factor *= np.exp(found * (rows < newest - days_since))
        is_new = newest - day <= 7
        # A new jump that only undoes an earlier one is a return to the true level.
        new, net = (size * is_new).sum(axis=0), size.sum(axis=0)
        unconfirmed = chosen * UNCONFIRMED_SHARE * np.median([new, net, 0 * new], axis=0)
        factor *= np.exp(-unconfirmed)
        uncertainty += unconfirmed
        if scaled.has_total and chosen[0] and size.any():
            factor[:, -1] = _overall_factor(scaled.values[:, :-1], factor[:, :-1])
            uncertainty[-1] = -np.log(factor[newest[-1] - 1, -1])
    return Jumps(day, size, factor, uncertainty)


def _smallest_jump(scaled: Repaired) -> Floats:
    """A location with little history uses the others' usual change. NaN allows no jump."""
    days = up_to_newest(scaled, scaled.values, 7 * RECENT_WEEKS)
    weeks = days.reshape(RECENT_WEEKS, 7, -1).sum(axis=1)
    changes = np.abs(np.diff(log_count(np.where(weeks > 0, weeks, np.nan)), 2, axis=0))
    is_known = (~np.isnan(changes)).sum(axis=0) >= FEWEST_USUAL_WEEKS
    usual = np.where(is_known, known_median(changes), np.nan)
    usual = np.where(is_known, usual, known_median(usual[scaled.parts]))
    times = USUAL_CHANGES if scaled.calendar.is_weekly else USUAL_CHANGES_BY_DAY
    limit = np.maximum(times * usual, np.log(SMALLEST_JUMP))
    return np.where(np.array(scaled.status) == "ok", limit, np.nan)


def _largest_jump(
    scaled: Repaired, factor: Floats, limit: Floats
) -> tuple[NDArray[np.int_], Floats]:
    """For each location, the days at the new level and the log size, which is 0 for no jump."""
    span = SEARCHED_DAYS + 14
    days = up_to_newest(scaled, scaled.adjusted * factor, span)
    days = np.pad(days, ((0, 14), (0, 0)), constant_values=np.nan)
    # (28 days around it, first day at the new level, locations)
    around = np.moveaxis(sliding_window_view(days, 28, axis=0)[:SEARCHED_DAYS], -1, 0)

    def level(first: int, count: int, fewest: int) -> Floats:
        part = around[14 + first : 14 + first + count]
        return np.where((part >= 0).sum(axis=0) >= fewest, 7 * known_mean(part), np.nan)

    earlier, before, later = (log_count(level(first, 7, 7)) for first in (-14, -7, 7))
    after = log_count(level(0, 7, EDGE_DAYS))
    # Growth counts as a trend up to the growth of the week before or of the week after.
    trends = np.nan_to_num([before - earlier, later - after, 0 * before])
    size = after - before - np.clip(after - before, trends.min(axis=0), trends.max(axis=0))

    edge = log_count(level(0, EDGE_DAYS, EDGE_DAYS)) - log_count(level(-EDGE_DAYS, EDGE_DAYS, 1))
    is_sharp = edge * np.sign(size) >= SHARP_SHARE * np.abs(after - before)
    # A report for several days shows no daily edge, so a jump can only be between two reports.
    is_spread = up_to_newest(scaled, scaled.spread, SEARCHED_DAYS) == 1
    days_since = np.arange(SEARCHED_DAYS, 0, -1)[:, None]
    is_possible = np.where(is_spread, days_since % 7 == 0, is_sharp)
    is_possible &= ~_is_kept(scaled)
    is_possible &= (np.maximum(before, after) >= np.log(SMALLEST_WEEK)) & (
        before >= np.log(SMALLEST_START)
    )
    limit = limit * np.where(np.isnan(earlier), FIRST_REPORTS_SHARE, 1)
    chance = np.sqrt(np.exp(-before) + np.exp(-after) * 7 / np.minimum(days_since, 7))
    least = np.maximum(limit * np.maximum(7 / days_since, 1), CHANCE_DEVIATIONS * chance)
    is_jump = is_possible & (np.abs(size) > least)
    # Of neighbouring days, the true one has the steepest edge.
    steepness = np.abs(size) + np.where(is_spread, 0, np.abs(np.nan_to_num(edge)))
    best = np.where(is_jump, steepness, 0).argmax(axis=0)
    return SEARCHED_DAYS - best, np.where(is_jump, size, 0)[best, np.arange(len(best))]


def _is_kept(scaled: Repaired) -> NDArray[np.bool_]:
    """The searched days within a week of one in `repairs.keep`. `Total` has those of its parts."""
    is_kept = scaled.kinds == Kind.KEPT
    is_kept[:, scaled.overall] = is_kept.any(axis=1)
    return maximum_filter1d(up_to_newest(scaled, is_kept, SEARCHED_DAYS) == 1, 15, axis=0)


def _overall_factor(parts: Floats, factor: Floats) -> Floats:
    total = np.nansum(parts, axis=1)
    return np.where(total > 0, np.nansum(parts * factor, axis=1) / np.maximum(total, 1e-300), 1)
