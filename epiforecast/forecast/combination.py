"""Joins the members into a forecast: weights, then quantiles, then joint samples."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from epiforecast.forecast.ensemble_weights import ensemble_weights
from epiforecast.forecast.error_distribution import ErrorDistribution
from epiforecast.forecast.forecast_tables import Forecast
from epiforecast.forecast.hindcasts import Hindcasts
from epiforecast.forecast.intervals import fit_error_distribution
from epiforecast.forecast.learnt_members import LearntMembers
from epiforecast.forecast.nowcast_quantiles import last_week_quantiles
from epiforecast.forecast.patient_flow import PatientFlow
from epiforecast.forecast.quantiles import daily_quantiles, weekly_quantiles
from epiforecast.forecast.reconciliation import toward_total
from epiforecast.forecast.samples import draw_samples, sample_quantiles
from epiforecast.forecast.targets import LEVELS, MEDIAN
from epiforecast.settings.forecast import AlertSettings
from epiforecast.surveillance.panel import Floats

_WIDTH_LEVELS = np.searchsorted(LEVELS, [0.1, 0.9])


def combine(
    hindcasts: Hindcasts,
    learnt: LearntMembers,
    alerts: AlertSettings,
    seed: int = 0,
    flow: PatientFlow | None = None,
) -> Forecast:
    """The ensemble's `Total` comes from the samples. A member forecasts the summed series."""
    repaired, factor = hindcasts.repaired, hindcasts.scale.factor[:, None]
    trained = np.stack([learnt.hybrid, learnt.seasonal], axis=-1)
    members = np.concatenate([np.log1p(hindcasts.members.weekly), trained], axis=-1)
    weights = ensemble_weights(hindcasts, members, learnt.seasonal_years)
    ensemble = toward_total(hindcasts, np.einsum("owlm,wm->owl", members, weights))
    if flow:
        ensemble, share = flow.blend(hindcasts, ensemble)
        weights = np.column_stack([weights * (1 - share[:, None]), share])
    medians = [*np.moveaxis(members, -1, 0), ensemble]
    today = [
        (median[-1], fit_error_distribution(hindcasts, median, members, flow)) for median in medians
    ]
    weekly = np.stack([weekly_quantiles(hindcasts, *model) for model in today])

    log_median, distribution = today[-1]
    weeks = np.concatenate([last_week_quantiles(hindcasts, weekly[-1, 0])[None], weekly[-1]])
    samples = draw_samples(hindcasts, weeks / factor, ensemble, distribution.scale, seed)
    # Where the samples were summed or cut, the quantiles are computed again from the samples.
    changed = np.append(samples.cut_share > 0, np.ones(int(repaired.has_total), bool))
    found = sample_quantiles(samples.values[:, 1:, changed], LEVELS)
    weekly[-1][:, changed] = np.moveaxis(found, 0, -1) * factor[changed]
    daily = None
    if not repaired.calendar.is_weekly:
        matched = _matched_to_quantiles(log_median, distribution, np.log1p(weekly[-1]), changed)
        daily = daily_quantiles(hindcasts, *matched, weekly[-1]) / factor
    return Forecast(hindcasts, learnt, weights, weekly / factor, daily, samples, alerts, flow)


def _matched_to_quantiles(
    log_median: Floats, distribution: ErrorDistribution, logs: Floats, changed: NDArray[np.bool_]
) -> tuple[Floats, ErrorDistribution]:
    """Gives the changed locations the median and the width of their weekly quantiles, `logs`."""
    wanted, width = (
        np.ptp(v[..., _WIDTH_LEVELS], axis=-1) for v in (logs, distribution.log_errors())
    )
    scale = np.where(changed, distribution.scale * wanted / width, distribution.scale)
    return np.where(changed, logs[..., MEDIAN], log_median), replace(distribution, scale=scale)
