"""Each location's status, and the notes and warnings of a forecast."""

from collections.abc import Iterator
from itertools import compress

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from epiforecast.forecast.correction import Correction
from epiforecast.forecast.hindcasts import Hindcasts
from epiforecast.forecast.samples import Samples
from epiforecast.inference.calibration import REASONS
from epiforecast.phrases import listed
from epiforecast.signals import Unit
from epiforecast.surveillance.panel import Floats

NOTABLE_CUT_SHARE = 0.025  # of the samples; cutting fewer hardly changes a 95% interval
FEWEST_ORIGINS_FOR_WIDTHS = 8
_SUSCEPTIBLES = (
    "the number that the model's remaining susceptibles allow, which depends on the population "
    "and on the disease's reporting_fraction"
)


def status_table(hindcasts: Hindcasts, limits: NDArray[np.str_]) -> pd.DataFrame:
    """location, status, reason. `limits` are those of `limits_reached`."""
    repaired, silence = hindcasts.repaired, hindcasts.members.silence[-1]
    found = map(_status, repaired.status, hindcasts.fit_status, silence, limits)
    rows = pd.DataFrame(found, columns=["status", "reason"])
    return rows.assign(location=repaired.locations)[["location", "status", "reason"]]


def forecast_notes(hindcasts: Hindcasts, correction: Correction, samples: Samples) -> Iterator[str]:
    if correction.fallback:
        yield (
            f"There is no XGBoost correction: {correction.fallback}. "
            "The hybrid forecast is the compartmental one."
        )
    if (hindcasts.truth > 0).any(axis=(1, 2)).sum() < FEWEST_ORIGINS_FOR_WIDTHS:
        yield (
            "Few past forecasts can be checked yet, so ensemble weights and interval widths "
            "are mostly defaults."
        )
    if (count := len(samples.values)) < (wanted := hindcasts.config.forecast.samples):
        yield f"With this many locations there are {count} samples, not {wanted}."
    if left_out := left_out_of_total(hindcasts, samples):
        yield (
            f"The forecast of Total and the samples leave out {listed(left_out)}, where "
            "reports stopped over six weeks ago."
        )


def limit_warnings(hindcasts: Hindcasts, limits: NDArray[np.str_]) -> Iterator[str]:
    for limit in dict.fromkeys(limits[limits != ""]):
        locations = listed(compress(hindcasts.repaired.locations, limits == limit))
        yield f"For {locations}, the forecast's upper range is cut at {limit}."


def left_out_of_total(hindcasts: Hindcasts, samples: Samples) -> list[str]:
    """The locations that have a forecast, but are in neither the samples nor `Total`."""
    is_left_out = ~samples.is_counted & hindcasts.has_data[hindcasts.repaired.parts]
    return list(compress(hindcasts.repaired.locations, is_left_out))


def limits_reached(hindcasts: Hindcasts, quantiles: Floats, samples: Samples) -> NDArray[np.str_]:
    """(locations,): the name of the limit that the ensemble's weekly quantiles reach, or ""."""
    highest = quantiles[..., -1].max(axis=0) * hindcasts.scale.factor
    fixed = "100%" if hindcasts.repaired.signal.unit is Unit.PERCENT else "the population"
    is_reached = highest >= hindcasts.ceiling
    is_reached[hindcasts.repaired.parts] |= samples.cut_share > NOTABLE_CUT_SHARE
    which = np.where(hindcasts.reportable <= hindcasts.ceiling, _SUSCEPTIBLES, fixed)
    limits = np.where(is_reached, which, "")
    if hindcasts.repaired.has_total:
        # `Total` has no limit itself. It gets the one that applies to most of its value.
        sizes = pd.Series((highest / hindcasts.scale.factor)[:-1] * samples.weights)
        limits[-1] = sizes.groupby(limits[:-1]).sum().idxmax()
    return limits


def _status(data_status: str, fit_status: str, silent_days: int, limit: str) -> tuple[str, str]:
    if data_status == "no_data":
        return "failed", "There is no usable day of data."
    if data_status == "stale":
        return "stale", (
            f"Nothing is known of the last {silent_days} days. The forecast is the last known "
            "level, with wide intervals."
        )
    if fit_status == "ok" and limit:
        return "limited", f"The forecast's upper range is cut at {limit}."
    if fit_status == "ok":
        return "ok", ""
    return "fallback", f"The forecast is rough: {REASONS[fit_status]}."
