"""What the samples say of the four weeks as a whole: their total, their direction and the peak."""

from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from epiforecast.forecast.expected_reports import last_week_shortfall, reporting_pattern
from epiforecast.forecast.hindcasts import Hindcasts
from epiforecast.forecast.samples import Samples
from epiforecast.forecast.targets import WEEKS, week_ends
from epiforecast.signals import Unit
from epiforecast.surveillance import bridge_gaps
from epiforecast.surveillance.arrays import last_rows
from epiforecast.surveillance.panel import Floats
from epiforecast.surveillance.weeks import week_values

MOST_DAYS_OBSERVED = 3  # of the week that is called next week
WAVE_WEEKS = 26  # that are searched for the present wave
# A wave starts or ends with a change by this factor, and by so many Poisson standard deviations.
WAVE_RATIO, WAVE_DEVIATIONS = 1.5, 4.0
_NO_WAVE = -1


def four_week_outlook(hindcasts: Hindcasts, samples: Samples) -> pd.DataFrame:
    """A row for each location, with the columns of the view of this name."""
    repaired, values = hindcasts.repaired, with_last_week_filled(hindcasts, samples)
    totals = np.quantile(values[:, 1:].sum(axis=1), [0.5, 0.025, 0.975], axis=0, method="hazen")
    totals = np.where(repaired.signal.unit is Unit.COUNT, totals, np.nan)
    horizon = 1 if repaired.days_observed <= MOST_DAYS_OBSERVED else 2
    passed, within = _peak_chances(hindcasts, replace(samples, values=values))
    is_current = hindcasts.members.is_current[-1]
    chances = {
        "prob_next_week_higher": (values[:, horizon] > values[:, horizon - 1]).mean(axis=0),
        "prob_peak_passed": passed,
        "prob_peak_within": within,
    }
    return pd.DataFrame(
        {
            "location": repaired.locations,
            **dict(zip(("total", "total_lower", "total_upper"), totals, strict=True)),
            "next_week_end": np.datetime64(week_ends(repaired)[horizon - 1], "s"),
            **{name: np.where(is_current, chance, np.nan) for name, chance in chances.items()},
        }
    )


def with_last_week_filled(hindcasts: Hindcasts, samples: Samples) -> Floats:
    """The samples' values. The return to normal after a holiday is then no rise."""
    repaired, values = hindcasts.repaired, samples.values.copy()
    is_reported = ~np.isnan(reporting_pattern(repaired).past_weeks(1)[0])
    shortfall = last_week_shortfall(repaired) * is_reported
    values[:, 0] += samples.with_total(shortfall[repaired.parts])
    return values


def _peak_chances(hindcasts: Hindcasts, samples: Samples) -> tuple[Floats, Floats]:
    """NaN where neither the last half year nor the median forecast shows a wave."""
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
    high = low = np.full(weeks[0].shape, np.nan)  # since the last turn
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
