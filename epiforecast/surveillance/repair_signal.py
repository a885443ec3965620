"""Repairs one signal: from its editions to the copy of the data that models use."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import date

import numpy as np
from numpy.typing import NDArray

from epiforecast.errors import did_you_mean
from epiforecast.settings.repairs import RepairSettings
from epiforecast.signals import Unit
from epiforecast.surveillance.editions import Editions
from epiforecast.surveillance.flags import Kind
from epiforecast.surveillance.nowcast import make_nowcast
from epiforecast.surveillance.nowcast_doubt import NowcastDoubt
from epiforecast.surveillance.omitted_zeros import with_omitted_zeros
from epiforecast.surveillance.panel import TOTAL, Floats, Panel
from epiforecast.surveillance.repair_steps import repair_counts, repair_measurements
from epiforecast.surveillance.repaired import Repaired
from epiforecast.surveillance.staleness import location_statuses
from epiforecast.surveillance.total import (
    mean_by_population,
    sum_of_known,
    total_as_reported,
    total_of,
    total_population,
)
from epiforecast.surveillance.weekdays import without_weekday_pattern
from epiforecast.surveillance.weeks import has_only_weekly_rows
from epiforecast.surveillance.working_copy import WorkingCopy


def repair(editions: Editions, settings: RepairSettings, origin: date | None = None) -> Repaired:
    """The data as known on `origin` (default: the forecast date), repaired for the models."""
    panel = editions.calendar.with_rows_on_week_ends(editions.known_on(origin))
    if has_only_weekly_rows(panel.values):
        # A weekly row is dated by its last day, so the panel needs six days before the first row.
        panel = panel.with_earlier_days(6)
    if panel.signal.unit is Unit.COUNT:
        filled = with_omitted_zeros(panel, editions.calendar.days_in_row)
        nowcast = make_nowcast(editions, filled, settings.nowcast)
        is_omitted = np.isnan(panel.values) & (filled.values == 0)
        work = repair_counts(filled, settings, editions.calendar, nowcast, is_omitted)
        final = np.where(Kind.KEPT.value == work.kinds.T, panel.values, nowcast.final)
        doubt = nowcast.doubt
    else:
        work = repair_measurements(panel, settings, editions.calendar)
        final, doubt = panel.values, NowcastDoubt.assumed(panel.values)
    possible = panel.without_impossible_values().values
    status = location_statuses(work, possible, settings.stale_after_days)

    repaired = Repaired(
        signal=panel.signal,
        start=panel.start,
        locations=panel.locations,
        values=work.counts.T,
        population=panel.population,
        calendar=editions.calendar,
        reported=panel.values,
        nowcast=final,
        nowcast_doubt=doubt,
        adjusted=without_weekday_pattern(work, panel.signal.unit).T,
        spread=_is_spread(work).T,
        reported_on=work.reported_on.T,
        kinds=work.kinds.T,
        status=status,
        setting_warnings=tuple(_unknown_locations(settings, panel)),
    )
    return _with_total(repaired) if len(panel.locations) > 1 else repaired


def _unknown_locations(settings: RepairSettings, panel: Panel) -> Iterator[str]:
    locations = panel.locations
    for key, periods in (("exclude", settings.exclude), ("keep", settings.keep)):
        for name in dict.fromkeys(
            period.location for period in periods if period.applies_to(panel.signal.name)
        ):
            if name is not None and name not in locations:
                yield (
                    f"repairs.{key} names {name!r}, which is not a location in the data. That "
                    f"entry has no effect.{did_you_mean(name, locations)}"
                )


def _is_spread(work: WorkingCopy) -> NDArray[np.bool_]:
    spread = work.reported_on != np.arange(work.counts.shape[1])
    spread[:, 1:] |= spread[:, :-1].copy()
    return spread & ~np.isnan(work.counts)


def _with_total(parts: Repaired) -> Repaired:
    unit, population = parts.signal.unit, parts.population
    if unit.adds_up:
        values = total_of(parts.values)
        adjusted = total_of(parts.adjusted, like=values)
    else:
        values, adjusted = (
            mean_by_population(v, population) for v in (parts.values, parts.adjusted)
        )
    spread = np.where(parts.spread, parts.values, 0).sum(axis=1) > sum_of_known(parts.values) / 2
    reported, nowcast = (
        np.column_stack([given, total_as_reported(given, unit, population)])
        for given in (parts.reported, parts.nowcast)
    )
    return replace(
        parts,
        locations=(*parts.locations, TOTAL),
        population=np.append(population, total_population(population, parts.values)),
        reported=reported,
        nowcast=nowcast,
        values=np.column_stack([parts.values, values]),
        adjusted=np.column_stack([parts.adjusted, adjusted]),
        spread=np.column_stack([parts.spread, spread & ~np.isnan(values)]),
        kinds=np.column_stack([parts.kinds, np.zeros(len(values), np.int8)]),
        status=(*parts.status, _total_status(parts, values)),
    )


def _total_status(parts: Repaired, cases: Floats) -> str:
    """Total is stale if its newest days are unknown because of stale locations."""
    known_days = np.flatnonzero(~np.isnan(cases))
    if not len(known_days):
        return "no_data"
    if known_days[-1] < len(cases) - 1:
        last_week = np.nansum(parts.values[known_days[-7:]], axis=0)
        stale = np.array(parts.status) == "stale"
        if stale.any() and last_week[stale].sum() >= last_week.sum() / 2:
            return "stale"
    return "ok" if (cases > 0).any() else "no_cases"
