"""What is forecast: the days, the Sunday-to-Saturday weeks and the quantile levels."""

from datetime import date, timedelta

import numpy as np
from numpy.typing import NDArray

from epiforecast.surveillance.panel import Floats

LEVELS = np.array([0.01, 0.025, *np.round(np.arange(1, 20) * 0.05, 2), 0.975, 0.99])
MEDIAN = len(LEVELS) // 2
MODELS = ("baseline", "renewal", "compartmental", "hybrid", "ensemble")
WEEKS = 4
DAYS = 7 * WEEKS


def days_observed(origin: date) -> int:
    """How many days of the first target week lie before the origin: none on a Sunday."""
    return origin.isoweekday() % 7


def saturdays(origin: date) -> list[date]:
    """The last day of each target week."""
    return [origin + timedelta(days=7 * week + 6 - days_observed(origin)) for week in range(WEEKS)]


def week_of_day(origin: date) -> NDArray[np.int_]:
    """The target week of each daily target, from 0; `WEEKS` for days after the last Saturday."""
    return (np.arange(DAYS) + days_observed(origin)) // 7


def sum_by_week(daily: Floats, origin: date) -> Floats:
    """The daily targets (days, ...) summed within each target week (weeks, ...)."""
    week = week_of_day(origin)
    return np.stack([daily[week == each].sum(axis=0) for each in range(WEEKS)])
