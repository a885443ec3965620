"""The tables that combine the results of several stages of a run."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from epiforecast.forecast.expected_reports import silent_days
from epiforecast.phrases import listed
from epiforecast.pipeline.forecasting import TargetForecast
from epiforecast.signals import Unit
from epiforecast.surveillance import TOTAL, Repaired
from epiforecast.surveillance.arrays import last_rows
from epiforecast.surveillance.panel import Floats
from epiforecast.surveillance.weeks import week_values


def series(repaired: Repaired) -> pd.DataFrame:
    """Reported and repaired values, for the days that have either."""
    column, day = np.nonzero(~(np.isnan(repaired.reported) & np.isnan(repaired.values)).T)
    return pd.DataFrame(
        {
            "location": pd.Categorical.from_codes(column, list(repaired.locations)),
            "date": repaired.dates[day],
            "reported": repaired.reported[day, column],
            "used": repaired.values[day, column],
        }
    )


def location_states(target: TargetForecast) -> pd.DataFrame:
    repaired = target.fit.repaired
    facts = pd.DataFrame(
        {
            "location": repaired.locations,
            "population": repaired.population,
            "last_week": _last_week(repaired),
        }
    )
    return facts.merge(target.forecast.status(), on="location", validate="one_to_one")


def _last_week(repaired: Repaired) -> Floats:
    """A count uses its seven newest known days. Other units use the week to the newest value."""
    values, unit = last_rows(repaired.values, len(repaired.values) + 7), repaired.signal.unit
    if unit is Unit.COUNT:
        rows = np.argsort(~np.isnan(values), axis=0, kind="stable")[-7:]
    else:
        rows = len(values) - silent_days(repaired) + np.arange(-7, 0)[:, None]
    return week_values(np.take_along_axis(values, rows, axis=0), unit)[0]


def state_warnings(states: pd.DataFrame, unit: Unit) -> Iterator[str]:
    is_unknown = states["population"].isna()
    if unit is Unit.COUNT and is_unknown.any():
        yield (
            f"No population is known for {listed(states['location'][is_unknown])}, so the model "
            "there has no depletion of susceptibles. Give populations with --population."
        )
    unweighted = states["location"][is_unknown & (states["location"] != TOTAL)]
    if not unit.adds_up and len(states) > 1 and len(unweighted):
        effect = "is their plain mean" if is_unknown.all() else "leaves them out"
        yield (
            f"No population is known for {listed(unweighted)}, so Total {effect}. "
            "Give populations with --population."
        )
    for reason, failed in states[states["status"] == "failed"].groupby("reason"):
        yield f"No forecast for {listed(failed['location'].tolist())}. {reason}"
