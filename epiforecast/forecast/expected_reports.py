"""Converts a smooth curve into the values that a source will report on each day."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from epiforecast.forecast.targets import DAYS, WEEKS, sum_by_week
from epiforecast.signals import Unit
from epiforecast.surveillance.arrays import bridge_gaps, last_rows
from epiforecast.surveillance.flags import Kind
from epiforecast.surveillance.panel import Floats
from epiforecast.surveillance.repaired import Repaired
from epiforecast.surveillance.weekdays import reporting_factors
from epiforecast.surveillance.weeks import finished_weeks, week_values

PAST_DAYS = 14  # a curve starts this long before the origin, to cover days not yet reported
CURVE_DAYS = PAST_DAYS + DAYS
SKIPPED = 0.05  # a weekday with less than this share of an average day has no report


def silent_days(repaired: Repaired) -> NDArray[np.int_]:
    """How many of each location's newest days are unknown."""
    is_known = ~np.isnan(repaired.values[::-1])
    is_before_start = np.ones((1, len(repaired.locations)), bool)
    return np.concatenate([is_known, is_before_start]).argmax(axis=0)


def up_to_newest(repaired: Repaired, values: np.ndarray, days: int) -> Floats:
    """`days` rows of `values` (days, locations), ending on each location's newest known day."""
    row = np.arange(-days, 0)[:, None] + len(values) - silent_days(repaired)
    return np.where(row >= 0, np.take_along_axis(values, np.maximum(row, 0), axis=0), np.nan)


@dataclass(frozen=True)
class CountPattern:
    """Each location's weekday pattern, and the cases that it has not reported yet."""

    repaired: Repaired
    factor: Floats  # (CURVE_DAYS, locations): a day's report over an average day's cases
    lag_days: Floats  # (CURVE_DAYS, locations): the mean age of the cases in a day's report

    @classmethod
    def of(cls, repaired: Repaired) -> "CountPattern":
        factor = reporting_factors(repaired.nowcast, repaired.adjusted)
        skipped_run = np.cumprod([np.roll(factor < SKIPPED, k, axis=0) for k in range(1, 7)], 0)
        weeks = (CURVE_DAYS // 7, 1)
        return cls(repaired, np.tile(factor, weeks), np.tile(skipped_run.sum(axis=0) / 2, weeks))

    def reports(self, curve: Floats) -> tuple[Floats, Floats]:
        """The expected reports of each daily target and of each target week."""
        expected = self.factor * _looked_back(curve, self.lag_days)
        reported = last_rows(self.repaired.nowcast, PAST_DAYS)
        age = np.arange(PAST_DAYS, 0, -1)[:, None]
        silence = silent_days(self.repaired)
        unreported = np.maximum(expected[:PAST_DAYS] - np.fmax(reported, 0), 0) * (age <= silence)
        unreported[last_rows(self.repaired.kinds, PAST_DAYS) == Kind.HOLIDAY] = 0
        # A zero day's cases come with the next report. Other days' cases stay on their own date.
        comes_later = (reported == 0) & (silence < PAST_DAYS)
        daily = expected[PAST_DAYS:]
        next_report = np.argmax(self.factor[PAST_DAYS:] >= SKIPPED, axis=0)
        daily[next_report, np.arange(daily.shape[1])] += (unreported * comes_later).sum(axis=0)
        filled_in = np.nan_to_num(reported) + unreported * (reported != 0)
        weekly = sum_by_week(daily, self.repaired)
        weekly[0] += np.maximum(filled_in[PAST_DAYS - self.repaired.days_observed :].sum(axis=0), 0)
        return daily, weekly

    def reported_so_far(self) -> Floats:
        """The part of the first target week's total that is already reported."""
        observed = last_rows(self.repaired.reported, self.repaired.days_observed)
        return np.maximum(np.nansum(observed, axis=0), 0)

    def open_share(self, expected: Floats) -> Floats:
        """How much of the first target week, whose total is `expected`, is still to be reported."""
        return np.clip(1 - self.reported_so_far() / (expected + 1e-9), 0, 1)

    def past_weeks(self, weeks: int) -> Floats:
        """(weeks, locations): the reported totals before the first target week.

        A week that was skipped or is negative gives no information on the epidemic, and is NaN.
        """

        def totals(daily: Floats) -> Floats:
            days = last_rows(daily, 7 * weeks + self.repaired.days_observed)[: 7 * weeks]
            is_whole = week_values(np.isnan(days).astype(float), Unit.COUNT) == 0
            return np.where(is_whole, week_values(days, Unit.COUNT), np.nan)

        reported = totals(self._settled_reports())
        is_true = (reported > 0) | ((reported == 0) & (totals(self.repaired.values) < 1))
        return np.where(is_true, reported, np.nan)

    def _settled_reports(self) -> Floats:
        """(days, locations) as they are expected to be after all revisions; NaN where unknown."""
        repaired = self.repaired
        days = len(repaired.values)
        settled = np.nan_to_num(repaired.nowcast)
        age = np.arange(days, 0, -1)
        is_due = self.factor[-age % 7] >= SKIPPED
        settled[is_due & (age[:, None] <= silent_days(repaired))] = np.nan
        settled[np.isin(repaired.kinds, (Kind.EXCLUDED, Kind.RESET, Kind.OPENING_BALANCE))] = np.nan
        return settled


@dataclass(frozen=True)
class MeasurementPattern:
    """The same for a census, a rate or a percentage, where no value moves to a later report."""

    repaired: Repaired
    factor: Floats  # (CURVE_DAYS, locations): a day's value over an average day's

    @classmethod
    def of(cls, repaired: Repaired) -> "MeasurementPattern":
        values, adjusted = (np.nan_to_num(v, nan=1) for v in (repaired.values, repaired.adjusted))
        return cls(repaired, np.tile(reporting_factors(values, adjusted), (CURVE_DAYS // 7, 1)))

    def reports(self, curve: Floats) -> tuple[Floats, Floats]:
        unit, observed = self.repaired.signal.unit, self.repaired.days_observed
        expected, known = self.factor * curve, last_rows(self.repaired.values, PAST_DAYS)
        if unit is Unit.LEVEL:
            expected = self._from_newest_value(expected, known)
        past = np.where(np.isnan(known), expected[:PAST_DAYS], known)[PAST_DAYS - observed :]
        days = np.concatenate([past, expected[PAST_DAYS:]])
        return expected[PAST_DAYS:], week_values(days[: 7 * WEEKS], unit)

    def reported_so_far(self) -> Floats:
        """Early days set no lower limit on a mean or on a census."""
        return np.zeros(len(self.repaired.locations))

    def open_share(self, expected: Floats) -> Floats:
        repaired = self.repaired
        if repaired.signal.unit is Unit.LEVEL:
            # A census changes daily, so this is the share of a week until the first target.
            return np.minimum((7 - repaired.days_observed + silent_days(repaired)) / 7, 1)
        return np.isnan(last_rows(repaired.values, repaired.days_observed)).sum(axis=0) / 7 + (
            1 - repaired.days_observed / 7
        )

    def past_weeks(self, weeks: int) -> Floats:
        return finished_weeks(self.repaired, self.repaired.calendar, weeks)

    def _from_newest_value(self, expected: Floats, known: Floats) -> Floats:
        """Scales the curve to the newest census, because most of today's patients stay tomorrow."""
        silence = silent_days(self.repaired)
        newest = np.maximum(PAST_DAYS - 1 - silence, 0), np.arange(len(silence))
        # Adding 1 to both values lets a census of zero rise again.
        ratio = np.nan_to_num((known[newest] + 1) / (expected[newest] + 1), nan=1)
        return np.maximum((expected + 1) * ratio - 1, 0)


def reporting_pattern(repaired: Repaired) -> CountPattern | MeasurementPattern:
    is_count = repaired.signal.unit is Unit.COUNT
    return CountPattern.of(repaired) if is_count else MeasurementPattern.of(repaired)


def last_week_shortfall(repaired: Repaired) -> Floats:
    """(locations,): the cases that the last whole week lacks due to holidays and missing days."""
    if repaired.signal.unit is not Unit.COUNT:
        return np.zeros(len(repaired.locations))
    days = 7 + repaired.days_observed
    values = last_rows(bridge_gaps(last_rows(repaired.values, days + PAST_DAYS)), days)[:7]
    reported, kinds = (last_rows(v, days)[:7] for v in (repaired.nowcast, repaired.kinds))
    is_short = np.isin(kinds, (Kind.HOLIDAY, Kind.MISSING))
    return np.maximum(np.nansum((values - np.nan_to_num(reported)) * is_short, axis=0), 0)


def _looked_back(curve: Floats, lag_days: Floats) -> Floats:
    day = np.maximum(np.arange(len(curve))[:, None] - lag_days, 0)
    before, after = (np.take_along_axis(curve, d.astype(int), 0) for d in (day, np.ceil(day)))
    return (before + after) / 2
