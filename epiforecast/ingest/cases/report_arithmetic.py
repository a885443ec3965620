"""Arithmetic on reports: frames with `series`, `day`, `as_of` and counts.

An edition may list only what changed, so functions that combine rows use everything that
is known at each edition.
"""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

COUNTS = ("cases", "imported", "deaths")
KEY = ["series", "day", "as_of"]


def counts_in(reports: pd.DataFrame) -> list[str]:
    return [name for name in COUNTS if name in reports]


def in_order(reports: pd.DataFrame) -> pd.DataFrame:
    key = np.zeros(len(reports), np.int64)
    for name in KEY:
        values = reports[name].to_numpy()
        key = key * (int(values.max()) - int(values.min()) + 1) + (values - values.min())
    return reports.take(np.argsort(key, kind="stable")).reset_index(drop=True)


def repeats_previous(reports: pd.DataFrame, names: list[str]) -> NDArray[np.bool_]:
    same = np.ones(len(reports), bool)
    same[0] = False
    for name in names:
        values = reports[name].to_numpy()
        same[1:] &= values[1:] == values[:-1]
    return same


def newest(reports: pd.DataFrame) -> pd.DataFrame:
    """The last edition of each series and day. The reports must be sorted."""
    superseded = np.roll(repeats_previous(reports, ["series", "day"]), -1)
    return reports[~superseded] if superseded.any() else reports


def events_in(reports: pd.DataFrame) -> float:
    """The sum of sorted reports of new counts, each in its last edition."""
    return float(newest(reports)["cases"].sum()) if len(reports) else 0.0


def difference(reports: pd.DataFrame, names: list[str]) -> pd.DataFrame:
    """Running totals, sorted, to new counts. Each series opens with its first total.

    A revised total changes the next day's count too, which then joins that edition.
    """
    as_of = reports["as_of"].to_numpy()
    superseded = np.roll(repeats_previous(reports, ["series", "day"]), -1)
    known_until = np.where(superseded, np.roll(as_of, -1), np.iinfo(np.int32).max)
    series = reports["series"].to_numpy()
    editions = []
    for edition in np.unique(as_of):
        known = np.flatnonzero((as_of <= edition) & (edition < known_until))
        changed = as_of[known] == edition
        steps = {
            name: _new_counts(reports[name].to_numpy()[known], series[known]) for name in names
        }
        changed[1:] |= changed[:-1] & (series[known][1:] == series[known][:-1])
        revised = {name: values[changed] for name, values in steps.items()}
        editions.append(reports.take(known[changed]).assign(as_of=edition, **revised))
    return editions[0] if len(editions) == 1 else in_order(pd.concat(editions))


def _new_counts(totals: NDArray[np.float64], series: NDArray[np.integer]) -> NDArray[np.float64]:
    known = np.flatnonzero(~np.isnan(totals))
    opens = np.diff(series[known], prepend=-1) != 0
    new = totals.copy()
    new[known] = np.where(opens, totals[known], np.diff(totals[known], prepend=0))
    return new


def add_up(reports: pd.DataFrame, into: NDArray[np.integer]) -> pd.DataFrame:
    """Sums sorted reports into wider series. `into` is the wider series of each row."""
    names = counts_in(reports)
    if np.array_equal(into, reports["series"]):
        return reports[[*KEY, *names]]
    counts = reports[names]
    is_revision = repeats_previous(reports, ["series", "day"])
    if is_revision.any():  # sum what each edition changed, then accumulate the changes
        counts = counts.groupby([reports["series"], reports["day"]]).ffill()
        counts = counts - counts.shift().mul(is_revision, axis=0).fillna(0)
    wider = pd.Series(into, reports.index, name="series")
    sums = counts.groupby([wider, reports["day"], reports["as_of"]]).sum(min_count=1)
    if reports["as_of"].nunique() > 1:
        sums = sums.groupby(level=["series", "day"]).cumsum()
    return sums.reset_index()


def with_zeros(reports: pd.DataFrame, step_days: int) -> pd.DataFrame:
    """Where a file lists only cases, a date without a row had none. For one edition."""
    days = np.arange(reports["day"].min(), reports["day"].max() + 1, step_days)
    every = pd.MultiIndex.from_product([reports["series"].unique(), days], names=["series", "day"])
    filled = reports.set_index(["series", "day"]).reindex(every, fill_value=0)
    return filled.assign(as_of=reports["as_of"].iloc[0]).reset_index()
