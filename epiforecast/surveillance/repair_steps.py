"""The repairs in their order: those for counts, and those for every other unit."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from epiforecast.settings.repairs import RepairSettings
from epiforecast.signals import Unit
from epiforecast.surveillance.disaggregation import spread_weekly_measurements, tilt_shared_days
from epiforecast.surveillance.flags import Kind
from epiforecast.surveillance.missing_days import resolve_silent_days
from epiforecast.surveillance.negative_counts import subtract_corrections, zero_negative_days
from epiforecast.surveillance.nowcast import Nowcast
from epiforecast.surveillance.outliers import (
    drop_incomplete_days,
    drop_opening_balances,
    trim_backlogs,
)
from epiforecast.surveillance.panel import Floats, Panel, days_to_last_row
from epiforecast.surveillance.public_holidays import near_holidays
from epiforecast.surveillance.shared_dips import drop_short_week, repair_shared_dips
from epiforecast.surveillance.weeks import Calendar, has_only_weekly_rows
from epiforecast.surveillance.working_copy import WorkingCopy

# A day with a smaller share of its final count cannot be scaled up reliably.
LEAST_COMPLETE = 0.2
BUSY_WEEK_CASES = 70
SMALLEST_SURE_CENSUS = 20


def repair_counts(
    panel: Panel,
    settings: RepairSettings,
    calendar: Calendar,
    nowcast: Nowcast,
    is_omitted: NDArray[np.bool_],
) -> WorkingCopy:
    """`is_omitted` marks the zeros that were added where the source omits rows of zero."""
    counts, source_days = panel.values, days_to_last_row(panel.values)
    work = WorkingCopy.of(counts)
    _mark_overrides(work, panel, settings)
    too_incomplete = _scale_up(work, nowcast)
    drop_opening_balances(work)
    corrections = np.zeros_like(work.counts)
    zero_negative_days(work, corrections)
    is_sure_zero = is_omitted.T & (work.kinds == Kind.NONE.value)
    work.kinds[is_sure_zero] = Kind.KEPT
    resolve_silent_days(work, has_only_weekly_rows(counts), _days_until_frozen(counts, source_days))
    work.kinds[is_sure_zero] = Kind.NONE
    work.counts[too_incomplete | (work.kinds == Kind.EXCLUDED.value)] = np.nan
    if settings.drop_last_days:
        _drop(work, max(source_days - settings.drop_last_days, 0), source_days)
    dropped = work.counts.copy()
    drop_incomplete_days(work)
    dropped[~np.isnan(work.counts)] = np.nan
    trim_backlogs(work)
    tilt_shared_days(work)
    subtract_corrections(work, corrections)
    may_taper = not (nowcast.doubt.is_learnt and settings.nowcast)
    if not calendar.is_weekly:
        is_holiday = near_holidays(settings.country, panel.dates)
        repair_shared_dips(work, dropped, is_holiday, may_taper)
    elif may_taper:
        drop_short_week(work)
    _flag_moved_batches(work, counts.T)
    return work


def repair_measurements(panel: Panel, settings: RepairSettings, calendar: Calendar) -> WorkingCopy:
    """For a census, a rate or a percentage. Each value describes only one day or one week.

    So there are no backlogs and no negative corrections, and a gap is never read as zero.
    """
    work = WorkingCopy.of(panel.without_impossible_values().values)
    _mark_overrides(work, panel, settings)
    values, kinds = work.counts, work.kinds
    kinds[np.isnan(values) & ~np.isnan(panel.values.T)] = Kind.IMPOSSIBLE
    values[kinds == Kind.EXCLUDED.value] = np.nan
    if panel.signal.unit is Unit.LEVEL:
        _drop_placeholder_zeros(work)
    if calendar.is_weekly:
        spread_weekly_measurements(work, panel.signal.unit)
    if settings.drop_last_days:
        source_days = days_to_last_row(panel.values)
        _drop(work, max(source_days - settings.drop_last_days, 0), source_days)
    is_after_last_value = ~np.logical_or.accumulate(~np.isnan(values[:, ::-1]), axis=1)[:, ::-1]
    kinds[is_after_last_value & (kinds == Kind.NONE.value)] = Kind.SILENT
    return work


def _drop_placeholder_zeros(work: WorkingCopy) -> None:
    """A large census does not fall to 0 in one day, so such a 0 means a missing report."""
    values = work.counts
    last_positive = pd.DataFrame(np.where(values > 0, values, np.nan).T).ffill().to_numpy().T
    is_placeholder = (values == 0) & (last_positive >= SMALLEST_SURE_CENSUS)
    is_placeholder &= work.kinds == Kind.NONE.value
    values[is_placeholder], work.kinds[is_placeholder] = np.nan, Kind.MISSING


def _flag_moved_batches(work: WorkingCopy, reported: Floats) -> None:
    """Flags late batches that were moved to their usual day but not divided among days."""
    is_changed = np.fmax(work.counts, 0) != np.fmax(reported, 0)
    work.kinds[is_changed & (work.kinds == Kind.NONE.value)] = Kind.ACCUMULATED


def _days_until_frozen(counts: Floats, source_days: int) -> int:
    """If a source with many cases suddenly has none, its smallest locations are silent too."""
    daily = np.fmax(counts, 0).sum(axis=1)
    end = len(np.trim_zeros(daily, "b"))
    weeks = daily[max(end - 14, 0) : max(end - 7, 0)], daily[max(end - 7, 0) : end]
    is_busy = min(week.sum() for week in weeks) >= BUSY_WEEK_CASES
    return end if is_busy else source_days


def _mark_overrides(work: WorkingCopy, panel: Panel, settings: RepairSettings) -> None:
    for kind, periods in ((Kind.KEPT, settings.keep), (Kind.EXCLUDED, settings.exclude)):
        for period in (one for one in periods if one.applies_to(panel.signal.name)):
            first = max((period.start - panel.start).days, 0)
            end = max(((period.end or period.start) - panel.start).days + 1, 0)
            chosen = np.array([period.location in (None, name) for name in panel.locations])
            work.kinds[chosen, first:end] = kind
    if settings.keep:
        work.kinds[(work.kinds == Kind.KEPT) & np.isnan(work.counts)] = Kind.NONE


def _scale_up(work: WorkingCopy, nowcast: Nowcast) -> NDArray[np.bool_]:
    """Returns the days that are too incomplete for a model to use their nowcast."""
    partial = (work.counts < nowcast.final.T) & (work.kinds == Kind.NONE.value)
    too_incomplete = partial & (nowcast.complete.T < LEAST_COMPLETE)
    work.counts[partial] = nowcast.final.T[partial]
    work.kinds[partial] = Kind.NOWCAST
    work.kinds[too_incomplete] = Kind.INCOMPLETE
    return too_incomplete


def _drop(work: WorkingCopy, first: int, end: int) -> None:
    """Makes these days unknown, and all other days of the reports that cover them."""
    dropped = (work.reported_on >= first) & (work.reported_on < end) & ~np.isnan(work.counts)
    dropped &= work.kinds != Kind.KEPT.value
    work.counts[dropped] = np.nan
    work.kinds[dropped] = Kind.DROPPED
