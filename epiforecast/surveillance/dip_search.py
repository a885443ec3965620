"""Finds short dips in one series without a weekday pattern. Values are logs of counts."""

import numpy as np
from numpy.typing import NDArray

from epiforecast.surveillance.kernel_options import kernel, step
from epiforecast.surveillance.panel import Floats

LONGEST_DIP_DAYS = 6  # a fall that lasts longer is real
LONGEST_TAPER_DAYS = 12
LONGEST_REBOUND_DAYS = 2
# A dip must have this depth, and this many standard errors. On a public holiday less is enough.
LEAST_DEPTH, LEAST_SIGNIFICANCE = 0.3, 4.0
HOLIDAY_DEPTH, HOLIDAY_SIGNIFICANCE = 0.1, 1.5
SINGLE_DAY_SHARE = 0.6  # of that depth, which each single day of a dip must reach
# Until the counts recover, a dip must be deeper by this much for each of its days, because a wave
# that has peaked falls about that fast.
TURNING_FALL = 0.04
# At the end of a long taper, the daily fall is this many times the earlier fall, or above this.
STEEPENING, STEEPEST_FALL = 1.2, 0.18
FIRST_NOISE, NOISE_MEMORY = 0.15, 0.96  # a day's standard deviation, and the share kept each day


def find_dips(logs: Floats, is_holiday: NDArray[np.bool_], may_taper: bool) -> tuple[Floats, int]:
    """Returns the expected values, and the first day of a dip that has not ended (or the length).

    The expected values differ from `logs` only in the dips that have ended and in their rebounds.
    """
    expected = logs.copy()
    return expected, _fill_dips(expected, is_holiday, may_taper)


@kernel
def _fill_dips(logs: Floats, is_holiday: NDArray[np.bool_], may_taper: bool) -> int:
    noise, day = FIRST_NOISE, 14
    while day < len(logs):
        level, slope = _trend(logs, day)
        surprise = logs[day] - level - 4 * slope
        if np.isnan(surprise):
            day += 1
            continue
        day_noise = max(noise, np.exp(-level / 2))
        stop = _end_of_low_days(logs, is_holiday, day, level, slope, day_noise)
        if stop == len(logs) and _is_open_dip(logs, is_holiday, day, day_noise, may_taper):
            is_taper = may_taper and stop - day > 1 and not _any(is_holiday[day:])
            return _start_of_taper(logs, day, day_noise) if is_taper else day
        if day < stop < len(logs) and _fill_if_dip(logs, is_holiday, day, stop, day_noise):
            day = stop
            continue
        if stop - day > LONGEST_DIP_DAYS:
            day += 7  # until the level is that after the fall
            continue
        size = min(1.25 * abs(surprise), 3 * day_noise)
        noise = NOISE_MEMORY * noise + (1 - NOISE_MEMORY) * size
        day += 1
    return len(logs)


@step
def _median(logs: Floats) -> float:
    """The median of the known values, or NaN. There are at most seven, so counting is fast."""
    lower = upper = np.nan
    for value in logs:
        below = above = equal = 0
        for other in logs:
            below += other < value
            above += other > value
            equal += other == value
        if below < above + equal and above <= below + equal:
            lower = value
        if above < below + equal and below <= above + equal:
            upper = value
    return (lower + upper) / 2


@step
def _mean(logs: Floats) -> float:
    total = 0.0
    for value in logs:
        total += value
    return total / len(logs)


@step
def _any(is_holiday: NDArray[np.bool_]) -> bool:
    found = False
    for value in is_holiday:
        found |= value
    return found


@step
def _trend(logs: Floats, day: int) -> tuple[float, float]:
    """The level four days before this one, and the daily growth."""
    level = _median(logs[day - 7 : day])
    return level, (level - _median(logs[day - 14 : day - 7])) / 7


@step
def _least_depth(is_holiday: bool | np.bool_, noise: float, days: int) -> float:
    if is_holiday:
        return max(HOLIDAY_DEPTH, HOLIDAY_SIGNIFICANCE * noise / np.sqrt(days))
    return max(LEAST_DEPTH, LEAST_SIGNIFICANCE * noise / np.sqrt(days))


@step
def _end_of_low_days(
    logs: Floats, is_holiday: NDArray[np.bool_], day: int, level: float, slope: float, noise: float
) -> int:
    stop = day
    while stop < len(logs) and stop - day <= LONGEST_TAPER_DAYS:
        expected = level + slope * (4 + stop - day)
        if logs[stop] > expected - SINGLE_DAY_SHARE * _least_depth(is_holiday[stop], noise, 2):
            break
        stop += 1
    return stop


@step
def _fill_if_dip(
    logs: Floats, is_holiday: NDArray[np.bool_], start: int, stop: int, noise: float
) -> bool:
    level, slope = _trend(logs, start)
    following, days = logs[stop : stop + 7], stop - start
    after, span = _median(following), 4 + days + (len(following) - 1) / 2
    growth = (after - level) / span
    if len(following) <= 2 * LONGEST_REBOUND_DAYS:
        growth = min(growth, max(slope, 0.0))  # these few days may be a rebound
    low, least = _mean(logs[start:stop]), _least_depth(_any(is_holiday[start:stop]), noise, days)
    depth = level + growth * (4 + (days - 1) / 2) - low
    recovery = after - low - min(slope, 0.0) * (days + len(following)) / 2
    if days > LONGEST_DIP_DAYS or not (depth > least and recovery > least and level > low):
        return False
    excess_before = 0.0
    for value in logs[start - 3 : start]:
        excess_before += np.exp(value) - np.exp(level)
    if excess_before > (np.exp(level) - np.exp(low)) * days / 2:
        return False  # the cases of these days were reported early
    filled = 0.0  # a rebound is lowered by no more than this
    for day in range(start, min(stop + LONGEST_REBOUND_DAYS, len(logs))):
        expected = level + growth * (4 + day - start)
        if day < stop or logs[day] > expected + SINGLE_DAY_SHARE * _least_depth(False, noise, 2):
            change = max(np.exp(expected) - np.exp(logs[day]), -filled)
            logs[day], filled = np.log(np.exp(logs[day]) + change), filled + change
    return True


@step
def _is_open_dip(
    logs: Floats, is_holiday: NDArray[np.bool_], start: int, noise: float, may_taper: bool
) -> bool:
    level, slope = _trend(logs, start)
    days, on_holiday = len(logs) - start, _any(is_holiday[start:])
    if days > LONGEST_DIP_DAYS:
        # Incomplete data falls faster toward its end. An epidemic does not.
        earlier_fall = (logs[start] - logs[-3]) / (days - 3)
        least_fall = 2 * min(STEEPENING * earlier_fall, STEEPEST_FALL)
        is_steep = logs[-3] - logs[-1] > max(least_fall, _least_depth(False, noise, 3))
        # One low day after an ordinary decline is not a taper.
        was_steep = logs[-4] - logs[-2] > min(least_fall, STEEPEST_FALL)
        return may_taper and is_steep and was_steep and logs[-2] < logs[-3] + noise
    # Growth may have ended, so it is assumed to continue only on a holiday, and at half the rate.
    slope = min(slope, slope / 2 if on_holiday else 0.0)
    depth = level + slope * (4 + (days - 1) / 2) - _mean(logs[start:])
    last_depth = level + slope * (3 + days) - logs[-1]
    margin = 0.0 if on_holiday else TURNING_FALL * days
    is_deep = depth > _least_depth(on_holiday, noise, days) + margin / 2
    return is_deep or last_depth > _least_depth(on_holiday, noise, 1) + margin


@step
def _start_of_taper(logs: Floats, start: int, noise: float) -> int:
    """A taper starts with slightly low days. They are at least as many as the clearly low days."""
    earliest = max(len(logs) - LONGEST_TAPER_DAYS, 14)
    level = _trend(logs, start)[0]
    is_deepening = level - logs[-1] > 2 * (level - logs[start])
    latest = max(2 * start - len(logs), earliest) if is_deepening else start
    for day in range(earliest, latest):
        level, slope = _trend(logs, day)
        if _mean(logs[day:start]) < level + min(slope, 0.0) * (4 + (start - day) / 2) - noise:
            return day
    return min(latest, start)
