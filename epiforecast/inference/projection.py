"""Continues a calibration: its expected cases, and draws of today's state for scenarios."""

from dataclasses import dataclass

import numpy as np

from epiforecast.inference.calibration import Calibration, batch_slices
from epiforecast.inference.fitted_quantities import Today
from epiforecast.inference.posterior import DYNAMICS
from epiforecast.surveillance.panel import Floats


def project(
    calibration: Calibration, days: int, retention: float | None = None, past_days: int = 0
) -> Floats:
    """Expected confirmed cases (past_days + days, series), without the weekday pattern.

    Cases show transmission only up to one reporting delay before the last observed day. From
    then on, log effective R is the fitted one, depletion included, times `retention` (default: the
    setting) for each week since. With 1, beta stays as fitted and the past days are the fit itself.

    Series with no cases stay at zero. NaN marks no data, a failed fit, or a day before the window.
    """
    if retention is None:
        retention = calibration.posterior.settings.weekly_retention
    expected = np.tile(np.where(calibration.status == "no_cases", 0, np.nan), (past_days + days, 1))
    fitted = np.flatnonzero(calibration.projectable)
    for batch in batch_slices(len(fitted)):
        curves = _continued(calibration.take(fitted[batch]), days, retention)
        rows = min(len(curves), len(expected))
        expected[len(expected) - rows :, fitted[batch]] = curves[len(curves) - rows :]
    return expected


def _continued(calibration: Calibration, days: int, retention: float) -> Floats:
    posterior = calibration.posterior
    outbreaks, r0 = posterior.start(calibration.mode.parameters[:, None, DYNAMICS])
    unseen_days = posterior.windows.silent_days + round(posterior.disease.reporting_delay_days)
    seen_days = np.maximum(len(r0) - unseen_days, 0)
    infections = [outbreaks.run(r0[: seen_days.min()])]
    for day in range(seen_days.min(), len(r0) + days):
        fitted, share = r0[min(day, len(r0) - 1)], outbreaks.susceptible_share
        kept = retention ** (np.maximum(day + 0.5 - seen_days, 0) / 7)
        relaxed = np.where(day < seen_days, fitted, (fitted * share) ** kept / share)
        infections.append(outbreaks.run(relaxed[None]))
    return posterior.confirmed(outbreaks, np.concatenate(infections))[:, 0].T


@dataclass(frozen=True)
class TodayDraws:
    """The start of the forecast date. NaN for series that are not `projectable`."""

    state: Floats  # (compartments, series, draws) in people, in the order of `engine_model`
    beta: Floats  # (series, draws)
    recent_infections: Floats  # (days, series, draws) to yesterday: len(delay_weights) - 1 days
    population: Floats  # (series,): the sum of `state`, UNLIMITED_POPULATION if no depletion
    reporting_fraction: Floats  # (series,)


def draw_today(calibration: Calibration, draws: int, seed: int) -> TodayDraws:
    """Joint draws from Laplace's approximation to each series' posterior."""
    usable = calibration.projectable
    fitted, windows = calibration.take(usable), calibration.posterior.windows
    shape = (*calibration.mode.parameters[:, DYNAMICS].shape, draws)
    noise = np.random.default_rng(seed).standard_normal(shape)
    today = Today.drawn(fitted.posterior, fitted.mode, noise[usable])

    def in_all_series(values: Floats) -> Floats:
        result = np.full((*values.shape[:-2], len(usable), draws), np.nan)
        result[..., usable, :] = values
        return result

    return TodayDraws(
        state=in_all_series(today.state),
        beta=in_all_series(today.r0) / calibration.posterior.disease.infectious_days,
        recent_infections=in_all_series(today.recent_infections),
        population=windows.population,
        reporting_fraction=windows.reporting_fraction,
    )
