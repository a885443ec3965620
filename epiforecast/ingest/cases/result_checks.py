"""The last checks after a table is read: no count is lost, and the counts are plausible.

The checks do not depend on the layout, so they also find errors with unknown layouts.
"""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from epiforecast.errors import InputError
from epiforecast.ingest.cases.dated_table import Dated, as_date
from epiforecast.ingest.cases.notes import LeftOut
from epiforecast.ingest.cases.report_arithmetic import newest
from epiforecast.ingest.tables.table import Column
from epiforecast.phrases import counted, quoted

_LEAST_COVERED_SHARE = 0.9  # the rest may be cases of unknown place or age
_FEWEST_EVENTS = 100  # a smaller series may have any shape
_FEWEST_DATES = 10
_CHECK = "Check the description of how the file was read."


def unexplained_losses(left_out: Sequence[LeftOut], read: float, used: float) -> Iterator[str]:
    """`read` and `used` are the sums of new events before and after the totals were left out."""
    for one in left_out:
        if one.size * _LEAST_COVERED_SHARE > 1:
            yield (
                f"the rows that are used add up to only {1 / one.size:.0%} of what is left out: "
                f"{one.what}. {one.remedy or _CHECK}"
            )
    if abs(lost := read - used - sum(one.events or 0 for one in left_out)) > 0.5:
        yield (
            f"{lost:,.0f} of {read:,.0f} events are not used, and the reason is unknown. {_CHECK}"
        )


def below_stated_total(dated: Dated, values: Column, used: float) -> Iterator[str]:
    """A row of totals can show that other rows are missing, for example in a cut-off file."""
    table = dated.undated_totals
    names = values.headers.labels if values.headers else [values.name]
    try:
        sums = [table.numbers(c) for c in table.columns if c.name in names] if table else []
    except InputError:
        return
    stated = max((np.nanmax(one, initial=0) for one in sums), default=0)
    if stated * _LEAST_COVERED_SHARE > used:
        yield f"its row of totals says {stated:,.0f}, but the other rows give {used:,.0f}. {_CHECK}"


def implausible_counts(
    reports: pd.DataFrame, names: Sequence[str], cumulative: bool
) -> Iterator[str]:
    """Warnings about new counts by location. Each follows the name of the file."""
    latest = newest(reports)
    values, series, day = (latest[name].to_numpy() for name in ("cases", "series", "day"))
    rises = np.bincount(series, values.clip(min=0))
    if not values.any():
        yield f"every count is zero. {_CHECK}"
        return
    if values.sum() <= 0.1 * rises.sum():
        yield (
            f"the counts add up to only {values.sum():,.0f}, because negative counts cancel the "
            f"positive ones. {_CHECK}"
        )
        return
    # In a long list of places, a small one with one cluster or one correction is normal.
    is_large = rises >= max(_FEWEST_EVENTS, 0.01 * rises.sum())

    def about(rows: np.ndarray) -> str:
        row, others = rows[np.abs(values[rows]).argmax()], len(np.unique(series[rows])) - 1
        also = f" (and similarly in {counted(others, 'other location')})" if others else ""
        return f"{quoted(names[series[row]])} has {values[row]:,.0f} on {as_date(day[row])}{also}"

    so_far = pd.Series(values).groupby(series).cumsum().to_numpy()
    before = so_far - values
    if len(
        falls := np.flatnonzero(
            (so_far <= 0.1 * before) & (before >= _FEWEST_EVENTS) & is_large[series]
        )
    ):
        yield f"{about(falls)}, which cancels nearly all the counts before it. {_CHECK}"
    is_opening = cumulative & (day == day.min())
    is_long = np.bincount(series) >= _FEWEST_DATES
    is_most = (values > rises[series] / 2) & ~is_opening & (is_large & is_long)[series]
    if len(spikes := np.flatnonzero(is_most)):
        yield f"{about(spikes)}, which is over half of that location's total. {_CHECK}"
