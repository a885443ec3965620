"""Joins the members into a forecast: weights, then quantiles, then joint samples."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from epiforecast.forecast.ensemble import ensemble_weights
from epiforecast.forecast.hindcasts import Hindcasts
from epiforecast.forecast.intervals import fit_spread
from epiforecast.forecast.learnt_members import LearntMembers
from epiforecast.forecast.nowcast_quantiles import last_week_quantiles
from epiforecast.forecast.patient_flow import PatientFlow
from epiforecast.forecast.quantiles import daily_quantiles, weekly_quantiles
from epiforecast.forecast.reconciliation import toward_total
from epiforecast.forecast.result import Forecast
from epiforecast.forecast.samples import draw_samples
from epiforecast.forecast.spread import Spread
from epiforecast.forecast.targets import LEVELS, MEDIAN
from epiforecast.settings.forecast import AlertSettings
from epiforecast.surveillance.panel import Floats

_MATCHED = np.searchsorted(LEVELS, [0.1, 0.9])


def combine(
    hindcasts: Hindcasts,
    learnt: LearntMembers,
    alerts: AlertSettings,
    seed: int = 0,
    flow: PatientFlow | None = None,
) -> Forecast:
    """The ensemble's `Total` is read from the samples. A member's is that of its own series."""
    repaired, factor = hindcasts.repaired, hindcasts.scale.factor[:, None]
    trained = np.stack([learnt.hybrid, learnt.seasonal], axis=-1)
    members = np.concatenate([np.log1p(hindcasts.members.weekly), trained], axis=-1)
    weights = ensemble_weights(hindcasts, members, learnt.seasonal_years)
    ensemble = toward_total(hindcasts, np.einsum("owlm,wm->owl", members, weights))
    if flow:
        ensemble, share = flow.blend(hindcasts, ensemble)
        weights = np.column_stack([weights * (1 - share[:, None]), share])
    medians = [*np.moveaxis(members, -1, 0), ensemble]
    today = [(median[-1], fit_spread(hindcasts, median, members, flow)) for median in medians]
    weekly = np.stack([weekly_quantiles(hindcasts, *model) for model in today])

    log_median, spread = today[-1]
    weeks = np.concatenate([last_week_quantiles(hindcasts, weekly[-1, 0])[None], weekly[-1]])
    samples = draw_samples(hindcasts, weeks / factor, ensemble, spread.scale, seed)
    # The quantiles gave the samples, except where these were then summed or cut.
    changed = np.append(samples.cut_share > 0, np.ones(int(repaired.has_total), bool))
    found = np.quantile(samples.values[:, 1:, changed], LEVELS, axis=0, method="hazen")
    weekly[-1][:, changed] = np.moveaxis(found, 0, -1) * factor[changed]
    daily = None
    if not repaired.calendar.is_weekly:
        matched = _matched(log_median, spread, np.log1p(weekly[-1]), changed)
        daily = daily_quantiles(hindcasts, *matched, weekly[-1]) / factor
    return Forecast(hindcasts, learnt, weights, weekly / factor, daily, samples, alerts, flow)


def _matched(
    log_median: Floats, spread: Spread, logs: Floats, changed: NDArray[np.bool_]
) -> tuple[Floats, Spread]:
    """With the median and the width of the changed locations' weekly quantiles, `logs`."""
    wanted, width = (np.ptp(v[..., _MATCHED], axis=-1) for v in (logs, spread.log_errors()))
    scale = np.where(changed, spread.scale * wanted / width, spread.scale)
    return np.where(changed, logs[..., MEDIAN], log_median), replace(spread, scale=scale)
