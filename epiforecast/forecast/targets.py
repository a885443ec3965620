"""What is forecast: the days, the weeks and the quantile levels."""

import numpy as np
from numpy.typing import NDArray

from epiforecast.surveillance import Repaired
from epiforecast.surveillance.panel import Floats

LEVELS = np.array([0.01, 0.025, *np.round(np.arange(1, 20) * 0.05, 2), 0.975, 0.99])
MEDIAN = len(LEVELS) // 2
MEMBERS = ("baseline", "renewal", "compartmental", "hybrid", "seasonal")
MODELS = (*MEMBERS, "ensemble")
WEEKS = 4
DAYS = 7 * WEEKS


def week_ends(repaired: Repaired) -> NDArray[np.datetime64]:
    """The last day of each target week: the first four on or after the forecast date."""
    first = repaired.calendar.week_end(repaired.forecast_date)
    return np.datetime64(first) + 7 * np.arange(WEEKS)


def week_of_day(repaired: Repaired) -> NDArray[np.int_]:
    """The target week of each daily target, from 0; `WEEKS` for days after the last week."""
    return (np.arange(DAYS) + repaired.days_observed) // 7


def sum_by_week(daily: Floats, repaired: Repaired) -> Floats:
    """The daily targets (days, ...) summed within each target week (weeks, ...)."""
    week = week_of_day(repaired)
    return np.stack([daily[week == each].sum(axis=0) for each in range(WEEKS)])
