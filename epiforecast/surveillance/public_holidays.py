"""A country's public holidays, from the `holidays` package."""

from datetime import date
from functools import cache

import numpy as np
from numpy.typing import NDArray

from epiforecast.settings.repairs import holiday_calendar


def near_holidays(country: str | None, dates: NDArray[np.datetime64]) -> NDArray[np.bool_]:
    """Each holiday, and the day after, on which its tests are often reported."""
    if country is None or not len(dates):
        return np.zeros(len(dates), bool)
    years = range((dates[0] - 1).item().year, dates[-1].item().year + 1)
    days = np.array([day for year in years for day in _holidays_in(country, year)], "datetime64[D]")
    return np.isin(dates, days) | np.isin(dates, days + 1)


@cache
def _holidays_in(country: str, year: int) -> tuple[date, ...]:
    return tuple(holiday_calendar(country, year))
