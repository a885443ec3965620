"""Each age group's share of a reported count: now, in the past, and how much it may change."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

from epiforecast.scenarios.ages.age_data import AgeData, band_numbers, bands_of
from epiforecast.scenarios.ages.age_groups import AgeGroups
from epiforecast.surveillance.panel import Floats

OLDEST_DAYS = 28  # older rows do not show today's ages
_ENOUGH_EVENTS, _MOST_WEEKS = 500, 8  # the recent weeks end with whichever comes first
_PRIOR_EVENTS = 20  # the expected shares have the weight of this many reported events
_MATCHING_ROUNDS = 5
_OPENING_RATIO = 3  # of a first day to the highest of the week after it
_LEAST_KNOWN = 0.75  # of the recent events, with an age
_HISTORY_WEEKS, _LONGEST_HORIZON_WEEKS = 78, 26
_PRIOR_LOG_SD, _PRIOR_WEEKS = 0.25, 8  # of the change in a share over four weeks
_FEWEST_EVENTS = 20  # in a group and week, for its change to count


def current_tables(
    data: AgeData, signals: Sequence[str], forecast_date: date
) -> tuple[dict[str, pd.DataFrame], list[str]]:
    """The signals that have recent events by age, and a warning for each whose ages have ended."""
    tables, warnings, today = {}, [], pd.Timestamp(forecast_date)
    for name in dict.fromkeys(name for name in signals if name in data.counts):
        rows = data.counts[name][data.counts[name]["date"] < today]
        recent = rows["value"][rows["date"] >= today - pd.Timedelta(days=OLDEST_DAYS)]
        if recent.sum() > 0:
            tables[name] = rows
        elif len(rows) and recent.empty:
            last = rows["date"].max().date()
            warnings.append(f"The {name} by age ended on {last}, so the scenarios do not use them.")
    return tables, warnings


def _is_opening_balance(rows: pd.DataFrame) -> pd.Series:
    """The first row of a running total includes all earlier events, whose ages may differ."""
    days = rows.groupby(["location", "date"], observed=True)["value"].transform("sum")
    since = rows["date"] - rows.groupby("location", observed=True)["date"].transform("min")
    next_week = days.where(since.dt.days.between(1, 7)).groupby(rows["location"], observed=True)
    return (since.dt.days == 0) & (days > _OPENING_RATIO * (next_week.transform("max") + 1))


@dataclass(frozen=True)
class ReportedAges:
    """One count by age group. Weeks are counted back from its newest row."""

    signal: str
    last_date: date
    weeks: Floats  # (weeks, groups, columns): the locations, or all of them together

    @classmethod
    def of(
        cls,
        signal: str,
        rows: pd.DataFrame,
        groups: AgeGroups,
        locations: Sequence[str],
        expected: Floats,
    ) -> "ReportedAges":
        """A band that spans several groups is divided as the `expected` shares (groups,) are."""
        bands, last = bands_of(rows), rows["date"].max()
        week = ((last - rows["date"]).dt.days // 7).to_numpy()
        week = np.where(_is_opening_balance(rows), np.maximum(week, _MOST_WEEKS), week)
        column = pd.Index(locations).get_indexer(rows["location"])
        by_location = (column >= 0).any()
        kept = (column >= 0) | ~by_location
        counts = np.zeros((week.max() + 1, len(bands), len(locations) if by_location else 1))
        cells = week[kept], band_numbers(rows, bands)[kept], column[kept]
        np.add.at(counts, cells, rows["value"][kept])
        division = groups.overlap(bands) * (expected / groups.sizes.sum(axis=1))[:, None]
        return cls(signal, last.date(), division / division.sum(axis=0) @ np.maximum(counts, 0))

    @property
    def recent_weeks(self) -> int:
        so_far = self.weeks[:_MOST_WEEKS].sum(axis=(1, 2)).cumsum()
        return min(int(np.searchsorted(so_far, _ENOUGH_EVENTS)) + 1, len(so_far))

    @property
    def recent(self) -> Floats:
        """(groups, columns)."""
        return self.weeks[: self.recent_weeks].sum(axis=0)

    @property
    def in_words(self) -> str:
        return f"the {self.signal} reported in the {7 * self.recent_weeks} days to {self.last_date}"

    def unknown_age_warnings(self, daily: Floats, forecast_date: date) -> Iterator[str]:
        """`daily` is the same count for all ages, up to the day before the forecast date."""
        end = len(daily) + 1 - (forecast_date - self.last_date).days
        whole, known = daily[max(end - 7 * self.recent_weeks, 0) : end].sum(), self.recent.sum()
        if known < _LEAST_KNOWN * whole and whole >= _FEWEST_EVENTS:
            yield (
                f"Only {known / whole:.0%} of {self.in_words} have a known age. If the rest have a "
                "different age distribution, the scenarios' shares by age are wrong."
            )

    def shares(self, expected: Floats, weights: Floats) -> Floats:
        """(groups, locations). `weights` are the locations' shares of the count."""
        overall = self.recent.sum(axis=1) + _PRIOR_EVENTS * expected @ weights
        shares = expected
        for _ in range(_MATCHING_ROUNDS):
            shares = shares * (overall / (shares @ weights))[:, None]
            shares /= shares.sum(axis=0)
        if self.weeks.shape[-1] > 1:
            shares = self.recent + _PRIOR_EVENTS * shares
        return shares / shares.sum(axis=0)

    def unwaned(self, waning_rate: float) -> Floats:
        """(groups,): the past events whose immunity would still last."""
        return np.exp(-7 * waning_rate * np.arange(len(self.weeks))) @ self.weeks.sum(axis=-1)

    def change(self, days: int) -> Floats:
        """(groups,): the sd of the log ratio of the coming days' share to the recent share."""
        ahead = min(max(round(days / 7), 1), _LONGEST_HORIZON_WEEKS)
        prior = _PRIOR_LOG_SD**2 * (ahead / 4) ** 0.5
        weeks = self.weeks[: _HISTORY_WEEKS + ahead].sum(axis=-1)
        so_far = np.cumsum(np.insert(weeks, 0, 0, axis=0), axis=0)
        then = weeks[ahead:]
        later = so_far[ahead:-1] - so_far[: len(then)]
        is_clear = np.minimum(then, later) >= _FEWEST_EVENTS
        first, second = (np.log((n + 1) / (n + 1).sum(axis=1)[:, None]) for n in (then, later))
        squares = ((second - first) ** 2 * is_clear).sum(axis=0)
        return np.sqrt((squares + _PRIOR_WEEKS * prior) / (is_clear.sum(axis=0) + _PRIOR_WEEKS))

    def noise(self, shares: Floats) -> Floats:
        """(groups, columns + 1): the sampling variance of a log share.

        The last column is for all locations together.
        """
        events = np.append(self.recent.sum(axis=0), self.recent.sum()) + _PRIOR_EVENTS
        return (1 - shares[:, None]) / (1 + shares[:, None] * events)
