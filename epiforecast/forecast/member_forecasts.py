"""What the untrained members expected at one origin, from the data as it was known then."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from epiforecast.forecast.expected_reports import reporting_pattern
from epiforecast.forecast.features import describe
from epiforecast.forecast.members import Recent, baseline_curve, renewal_curve
from epiforecast.forecast.reporting_jumps import Jumps
from epiforecast.forecast.scaling import Scale
from epiforecast.forecast.targets import WEEKS
from epiforecast.inference.serial_interval import serial_interval_for
from epiforecast.settings.calibration import CalibrationSettings
from epiforecast.settings.disease import DiseaseSettings
from epiforecast.settings.forecast import ForecastSettings
from epiforecast.settings.repairs import RepairSettings
from epiforecast.settings.rt import RtSettings
from epiforecast.surveillance import Repaired
from epiforecast.surveillance.panel import Floats
from epiforecast.surveillance.weeks import week_values


@dataclass(frozen=True)
class ForecastConfig:
    """Every setting that a member's forecast depends on."""

    repairs: RepairSettings
    rt: RtSettings
    disease: DiseaseSettings
    calibration: CalibrationSettings
    forecast: ForecastSettings


@dataclass(frozen=True)
class MemberForecasts:
    """Members are baseline, renewal and compartmental. `Hindcasts` adds a first axis: origins."""

    weekly: Floats  # (weeks, locations, members): expected weekly values
    open_share: Floats  # (weeks, locations): how much of each week is still to be reported
    silence: NDArray[np.int_]  # (locations,): days since the newest known one
    is_current: NDArray[np.bool_]  # (locations,): neither stale nor empty
    features: Floats  # (weeks, locations, features)
    recent_weeks: Floats  # (RECENT_WEEKS, locations): up to each location's newest known day
    level_doubt: Floats  # (locations,): see `Jumps.doubt`
    nowcast_doubt: Floats  # (locations,): of the newest known week, where editions show it


def forecast_members(
    repaired: Repaired, jumps: Jumps, scale: Scale, compartmental: Floats, config: ForecastConfig
) -> tuple[MemberForecasts, Floats]:
    """The weekly forecasts, and the daily targets (days, locations, members).

    A member without a curve takes the baseline's, and so does every member of a stale location.
    """
    recent, pattern = Recent.of(jumps.removed_from(repaired)), reporting_pattern(repaired)
    is_current = recent.is_current
    baseline = baseline_curve(recent)
    serial_interval = serial_interval_for(config.disease, config.rt)
    renewal = renewal_curve(recent, serial_interval, config.rt, config.calibration.weekly_retention)
    curves = [
        np.where(is_current & np.isfinite(curve).all(axis=0), curve, baseline)
        for curve in (baseline, renewal, compartmental)
    ]
    daily, weekly = (np.stack(p, -1) for p in zip(*map(pattern.reports, curves), strict=True))
    weekly = np.fmin(weekly, scale.ceiling(repaired)[:, None])
    open_share = np.ones((WEEKS, len(is_current)))
    open_share[0] = pattern.open_share(weekly[0, :, 0])
    features = describe(repaired, recent, curves[-1])
    weeks = week_values(recent.cases, repaired.signal.unit)
    doubt = repaired.nowcast_doubt
    doubts = jumps.doubt, doubt.is_learnt * doubt.of_week_before(recent.silence)
    return MemberForecasts(
        weekly, open_share, recent.silence, is_current, features, weeks, *doubts
    ), daily
