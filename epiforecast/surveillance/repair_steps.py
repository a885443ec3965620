"""The repairs in their order: those for counts, and those for every other unit."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from epiforecast.settings.repairs import RepairSettings
from epiforecast.signals import Unit
from epiforecast.surveillance.disaggregation import spread_weekly_measurements, tilt_shared_days
from epiforecast.surveillance.draft import Draft
from epiforecast.surveillance.flags import Kind
from epiforecast.surveillance.missing_days import settle_silences
from epiforecast.surveillance.negative_counts import absorb_debts, lift_negatives
from epiforecast.surveillance.nowcast import Nowcast
from epiforecast.surveillance.outliers import (
    drop_incomplete_days,
    drop_opening_balances,
    trim_backlogs,
)
from epiforecast.surveillance.panel import Floats, Panel, days_with_rows
from epiforecast.surveillance.public_holidays import near_holidays
from epiforecast.surveillance.shared_dips import drop_short_week, repair_shared_dips
from epiforecast.surveillance.weeks import Calendar, has_only_weekly_rows

# A day less complete than this is too thin to scale up.
LEAST_COMPLETE = 0.2
BUSY_WEEK_CASES = 70
SMALLEST_SURE_CENSUS = 20


def repair_counts(
    panel: Panel,
    settings: RepairSettings,
    calendar: Calendar,
    nowcast: Nowcast,
    is_omitted: NDArray[np.bool_],
) -> Draft:
    """`is_omitted` marks the zeros that stand for rows which the source leaves out."""
    counts, source_days = panel.values, _days_to_last_row(panel)
    draft = Draft.of(counts)
    _mark_overrides(draft, panel, settings)
    too_thin = _scale_up(draft, nowcast)
    drop_opening_balances(draft)
    debts = np.zeros_like(draft.counts)
    lift_negatives(draft, debts)
    is_sure_zero = is_omitted.T & (draft.kinds == Kind.NONE.value)
    draft.kinds[is_sure_zero] = Kind.KEPT
    settle_silences(draft, has_only_weekly_rows(counts), _days_until_frozen(counts, source_days))
    draft.kinds[is_sure_zero] = Kind.NONE
    draft.counts[too_thin | (draft.kinds == Kind.EXCLUDED.value)] = np.nan
    if settings.drop_last_days:
        _drop(draft, max(source_days - settings.drop_last_days, 0), source_days)
    dropped = draft.counts.copy()
    drop_incomplete_days(draft)
    dropped[~np.isnan(draft.counts)] = np.nan
    trim_backlogs(draft)
    tilt_shared_days(draft)
    absorb_debts(draft, debts)
    may_taper = not (nowcast.doubt.is_learnt and settings.nowcast)
    if not calendar.is_weekly:
        is_holiday = near_holidays(settings.country, panel.dates)
        repair_shared_dips(draft, dropped, is_holiday, may_taper)
    elif may_taper:
        drop_short_week(draft)
    _flag_moved_batches(draft, counts.T)
    return draft


def repair_measurements(panel: Panel, settings: RepairSettings, calendar: Calendar) -> Draft:
    """For a census, a rate or a percentage. Each value stands for its own day or week alone.

    So there is no backlog to spread and no correction to absorb, and a gap is never a zero.
    """
    draft = Draft.of(panel.without_impossible_values().values)
    _mark_overrides(draft, panel, settings)
    values, kinds = draft.counts, draft.kinds
    kinds[np.isnan(values) & ~np.isnan(panel.values.T)] = Kind.IMPOSSIBLE
    values[kinds == Kind.EXCLUDED.value] = np.nan
    if panel.signal.unit is Unit.LEVEL:
        _drop_placeholder_zeros(draft)
    if calendar.is_weekly:
        spread_weekly_measurements(draft, panel.signal.unit)
    if settings.drop_last_days:
        source_days = _days_to_last_row(panel)
        _drop(draft, max(source_days - settings.drop_last_days, 0), source_days)
    is_after_last_value = ~np.logical_or.accumulate(~np.isnan(values[:, ::-1]), axis=1)[:, ::-1]
    kinds[is_after_last_value & (kinds == Kind.NONE.value)] = Kind.SILENT
    return draft


def _days_to_last_row(panel: Panel) -> int:
    row_days = days_with_rows(panel.values)
    return int(row_days[-1]) + 1 if len(row_days) else 0


def _drop_placeholder_zeros(draft: Draft) -> None:
    """A large census does not empty overnight: such a 0 stands for a missing report."""
    values = draft.counts
    last_positive = pd.DataFrame(np.where(values > 0, values, np.nan).T).ffill().to_numpy().T
    is_placeholder = (values == 0) & (last_positive >= SMALLEST_SURE_CENSUS)
    is_placeholder &= draft.kinds == Kind.NONE.value
    values[is_placeholder], draft.kinds[is_placeholder] = np.nan, Kind.MISSING


def _flag_moved_batches(draft: Draft, reported: Floats) -> None:
    """A late batch is moved to the day it was due, and is not always then shared out."""
    is_changed = np.fmax(draft.counts, 0) != np.fmax(reported, 0)
    draft.kinds[is_changed & (draft.kinds == Kind.NONE.value)] = Kind.ACCUMULATED


def _days_until_frozen(counts: Floats, source_days: int) -> int:
    """When a busy source shows no case anywhere, its smallest locations are silent too."""
    daily = np.fmax(counts, 0).sum(axis=1)
    end = len(np.trim_zeros(daily, "b"))
    weeks = daily[max(end - 14, 0) : max(end - 7, 0)], daily[max(end - 7, 0) : end]
    is_busy = min(week.sum() for week in weeks) >= BUSY_WEEK_CASES
    return end if is_busy else source_days


def _mark_overrides(draft: Draft, panel: Panel, settings: RepairSettings) -> None:
    for kind, periods in ((Kind.KEPT, settings.keep), (Kind.EXCLUDED, settings.exclude)):
        for period in (one for one in periods if one.applies_to(panel.signal.name)):
            first = max((period.start - panel.start).days, 0)
            end = max(((period.end or period.start) - panel.start).days + 1, 0)
            chosen = np.array([period.location in (None, name) for name in panel.locations])
            draft.kinds[chosen, first:end] = kind
    if settings.keep:
        draft.kinds[(draft.kinds == Kind.KEPT) & np.isnan(draft.counts)] = Kind.NONE


def _scale_up(draft: Draft, nowcast: Nowcast) -> NDArray[np.bool_]:
    """Returns the days whose nowcast rests too little on their own count for a model to use."""
    partial = (draft.counts < nowcast.final.T) & (draft.kinds == Kind.NONE.value)
    too_thin = partial & (nowcast.complete.T < LEAST_COMPLETE)
    draft.counts[partial] = nowcast.final.T[partial]
    draft.kinds[partial] = Kind.NOWCAST
    draft.kinds[too_thin] = Kind.INCOMPLETE
    return too_thin


def _drop(draft: Draft, first: int, end: int) -> None:
    """Forgets these days, and with them the whole of any report that they belong to."""
    dropped = (draft.reported_on >= first) & (draft.reported_on < end) & ~np.isnan(draft.counts)
    dropped &= draft.kinds != Kind.KEPT.value
    draft.counts[dropped] = np.nan
    draft.kinds[dropped] = Kind.DROPPED
