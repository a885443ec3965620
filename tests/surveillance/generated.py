"""Generated series with known truth, and the faults that real sources add to them."""

from datetime import date, timedelta

import numpy as np
import pandas as pd

from epiforecast.settings.repairs import RepairSettings
from epiforecast.surveillance import Editions, repair

MONDAY = date(2024, 1, 1)
DAYS = 140
WEEKDAY_EFFECT = np.array([0.5, 1.3, 1.25, 1.1, 1.05, 1.0, 0.8])


def day(number):
    return MONDAY + timedelta(days=int(number))


def steady(level=200.0, growth=0.0, days=DAYS):
    return np.round(level * np.exp(growth * np.arange(days)))


def changed(series, days, values):
    series = series.copy()
    series[days] = values
    return series


def reported_only(series, on, otherwise=0.0):
    """Each day's cases arrive with the next report. `on` is a mask of the reporting days."""
    reports = np.full(len(series), otherwise)
    reports[on] = np.diff(np.cumsum(series)[on], prepend=0)
    return reports


def on_weekdays(*weekdays, days=DAYS):
    return np.isin(np.arange(days) % 7, weekdays)


def weekly_rows(series):
    return reported_only(series, on_weekdays(6, days=len(series)), np.nan)


def rows_of(**series):
    frames = [
        pd.DataFrame(
            {"location": name, "date": pd.date_range(MONDAY, periods=len(cases)), "cases": cases}
        )
        for name, cases in series.items()
    ]
    return pd.concat(frames, ignore_index=True).dropna()


def editions_of(final, shares, as_of_days, location="a"):
    """Rows of several editions, in which a day holds shares[age - 1] of its final count."""
    frames = []
    for as_of in as_of_days:
        seen = final[:as_of].copy()
        seen[-len(shares) :] *= shares[::-1]
        frames.append(rows_of(**{location: seen.round()}).assign(as_of=pd.Timestamp(day(as_of))))
    return pd.concat(frames, ignore_index=True)


def repaired(series=None, today=None, settings=None, **named):
    """One series, or several by name, repaired on the day after the longest."""
    named = named or {"a": series}
    today = today or max(map(len, named.values()))
    editions = Editions.from_rows(rows_of(**named), forecast_date=day(today))
    return repair(editions, RepairSettings(**settings or {}))


def flagged(result, kind):
    """The day numbers flagged as this kind."""
    flags = result.flags()
    return [(when.date() - MONDAY).days for when in flags.date[flags.kind == kind]]
