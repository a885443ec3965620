"""The tables that a run draws from more than one of its stages."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from epiforecast.pipeline.forecasting import Outlook
from epiforecast.surveillance import Repaired

_MOST_NAMES = 5


def series(repaired: Repaired) -> pd.DataFrame:
    """Reported and repaired counts, for the days that have either."""
    column, day = np.nonzero(~(np.isnan(repaired.reported) & np.isnan(repaired.cases)).T)
    return pd.DataFrame(
        {
            "location": pd.Categorical.from_codes(column, list(repaired.locations)),
            "date": repaired.dates[day],
            "reported": repaired.reported[day, column],
            "used": repaired.cases[day, column],
        }
    )


def location_states(outlook: Outlook) -> pd.DataFrame:
    cases = outlook.repaired.cases
    known_days_left = np.cumsum(~np.isnan(cases[::-1]), axis=0)[::-1]
    last_week = np.where(known_days_left <= 7, np.nan_to_num(cases), 0).sum(axis=0)
    facts = pd.DataFrame(
        {
            "location": outlook.repaired.locations,
            "population": outlook.repaired.population,
            "last_week_cases": np.where(known_days_left[0] > 0, last_week, np.nan),
        }
    )
    return facts.merge(outlook.forecast.status(), on="location", validate="one_to_one")


def state_warnings(states: pd.DataFrame) -> Iterator[str]:
    unknown = states.loc[states["population"].isna(), "location"]
    if len(unknown):
        yield (
            f"No population is known for {_listed(unknown.tolist())}, so the model there has no "
            "depletion of susceptibles. Give populations with --population."
        )
    for reason, failed in states[states["status"] == "failed"].groupby("reason"):
        yield f"No forecast for {_listed(failed['location'].tolist())}. {reason}"


def _listed(names: Sequence[str]) -> str:
    more = len(names) - _MOST_NAMES
    return ", ".join(names[:_MOST_NAMES]) + (f" and {more:,} more" if more > 0 else "")
