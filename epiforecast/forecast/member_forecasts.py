"""The untrained members' forecasts at one origin, from the data as it was known then."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from epiforecast.forecast.expected_reports import reporting_pattern
from epiforecast.forecast.members import Recent, baseline_curve, renewal_curve
from epiforecast.forecast.origin_features import origin_features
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
    silence: NDArray[np.int_]  # (locations,): days since the newest known day
    is_current: NDArray[np.bool_]  # (locations,): neither stale nor empty
    features: Floats  # (weeks, locations, features)
    recent_weeks: Floats  # (RECENT_WEEKS, locations): up to each location's newest known day
    level_uncertainty: Floats  # (locations,): see `Jumps.uncertainty`
    nowcast_uncertainty: Floats  # (locations,): of the newest known week, if editions show it


def forecast_members(
    repaired: Repaired, jumps: Jumps, scale: Scale, compartmental: Floats, config: ForecastConfig
) -> tuple[MemberForecasts, Floats]:
    """The weekly forecasts, and the daily targets (days, locations, members).

    A member without a curve uses the baseline's curve. In a stale location, every member does.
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
    features = origin_features(repaired, recent, curves[-1])
    weeks = week_values(recent.cases, repaired.signal.unit)
    nowcast = repaired.nowcast_doubt
    forecasts = MemberForecasts(
        weekly=weekly,
        open_share=open_share,
        silence=recent.silence,
        is_current=is_current,
        features=features,
        recent_weeks=weeks,
        level_uncertainty=jumps.uncertainty,
        nowcast_uncertainty=nowcast.is_learnt * nowcast.of_week_before(recent.silence),
    )
    return forecasts, daily
