"""The peak of the newest wave, and the chances that it has passed or will come soon."""

import numpy as np
from numpy.typing import NDArray

from epiforecast.forecast.hindcasts import Hindcasts
from epiforecast.forecast.samples import Samples
from epiforecast.forecast.targets import WEEKS
from epiforecast.signals import Unit
from epiforecast.surveillance import bridge_gaps
from epiforecast.surveillance.arrays import last_rows
from epiforecast.surveillance.panel import Floats
from epiforecast.surveillance.weeks import week_values

WAVE_WEEKS = 26  # the past weeks that are searched for the present wave
# A wave starts or ends with a change by this factor, and by this many Poisson standard deviations.
WAVE_RATIO, WAVE_DEVIATIONS = 1.5, 4.0
_NO_WAVE = -1


def peak_chances(hindcasts: Hindcasts, samples: Samples) -> tuple[Floats, Floats]:
    """The chances that the peak has passed, and that it is in the first three target weeks.

    Both are NaN where neither the last half year nor the median forecast shows a wave.
    """
    repaired = hindcasts.repaired
    days = last_rows(bridge_gaps(repaired.values), 7 * (WAVE_WEEKS + 1) + repaired.days_observed)
    past = week_values(days[: 7 * WAVE_WEEKS], repaired.signal.unit)
    if repaired.signal.unit is Unit.COUNT:
        past[np.isnan(days[: 7 * WAVE_WEEKS]).reshape(WAVE_WEEKS, 7, -1).any(axis=1)] = np.nan
    factor = hindcasts.scale.factor
    if not samples.is_counted.all():
        past[:, -1] = samples.with_total((past / factor)[:, repaired.parts])[:, -1] * factor[-1]
    futures = samples.values * factor
    peaks = newest_peak([*past, *futures.swapaxes(0, 1)]) - WAVE_WEEKS
    has_wave = newest_peak([*past, *np.median(futures, axis=0)]) != _NO_WAVE
    # A sample that is highest in its last week may rise further.
    chances = (peaks <= 0).mean(axis=0), ((peaks > 0) & (peaks < WEEKS)).mean(axis=0)
    return np.where(has_wave, chances[0], np.nan), np.where(has_wave, chances[1], np.nan)


def newest_peak(weeks: list[Floats]) -> NDArray[np.int_]:
    """The position of the highest week of the newest wave. The arrays may differ in shape."""
    high = low = np.full(weeks[0].shape, np.nan)  # since the last change of direction
    peak = highest_at = np.full(high.shape, _NO_WAVE)
    is_rising = is_falling = np.zeros(high.shape, bool)
    for week, value in enumerate(weeks):
        rises = ~is_rising & _is_far_above(value, low)
        falls = ~is_falling & _is_far_above(high, value)
        is_new_high = rises | (~is_falling & ~np.isnan(value) & ~(value <= high))
        is_rising, is_falling = (is_rising | rises) & ~falls, (is_falling | falls) & ~rises
        high, highest_at = (
            np.where(is_new_high, value, high),
            np.where(is_new_high, week, highest_at),
        )
        low = np.where(falls, value, np.fmin(low, value))
        peak = np.where(is_rising | is_falling, highest_at, peak)
    return peak


def _is_far_above(high: Floats, low: Floats) -> NDArray[np.bool_]:
    return (high > WAVE_RATIO * low) & (high - low > WAVE_DEVIATIONS * np.sqrt(high + low))
