"""Past errors on the log scale: their expected sizes, and their weights."""

import numpy as np
from numpy.typing import NDArray

from epiforecast.forecast.hindcasts import Hindcasts
from epiforecast.forecast.log_counts import FEW_WEEKLY_CASES
from epiforecast.forecast.targets import WEEKS
from epiforecast.surveillance.panel import Floats

HALF_LIFE_WEEKS = 52  # the same season a year ago still has half of the weight
WEEKLY_DRIFT = 0.12  # the log error that each week of lead adds, before any error is known
LARGEST_DRIFT = 1.2  # errors stop growing after some months, because waves also end
LEAST_OPEN_SHARE = 0.1  # if less of a week remains, its error is only reporting noise
UNSEEN_CASES = 0.3  # even a forecast of zero allows for an isolated case


def log_errors(hindcasts: Hindcasts, log_forecast: Floats) -> Floats:
    """(origins, weeks, locations); NaN where the truth is unknown or was known at the origin."""
    return np.where(is_open(hindcasts), np.log1p(hindcasts.truth) - log_forecast, np.nan)


def is_open(hindcasts: Hindcasts) -> NDArray[np.bool_]:
    """Where there was something to forecast: a current source, and a week not yet reported."""
    members = hindcasts.members
    return (members.open_share > LEAST_OPEN_SHARE) & members.is_current[:, None]


def drift(hindcasts: Hindcasts) -> Floats:
    """The error to expect from not knowing how transmission will change."""
    members = hindcasts.members
    lead_weeks = np.arange(1, WEEKS + 1)[:, None] + members.silence[:, None] / 14
    open_share = np.maximum(members.open_share, LEAST_OPEN_SHARE)
    return np.minimum(WEEKLY_DRIFT * lead_weeks, LARGEST_DRIFT) * open_share


def count_noise(log_forecast: Floats) -> Floats:
    """The error to expect from Poisson noise alone, on the log scale."""
    cases = np.expm1(log_forecast)
    return np.sqrt(cases + UNSEEN_CASES) / (cases + 1)


def recency(hindcasts: Hindcasts) -> Floats:
    age = np.arange(len(hindcasts.truth))[::-1, None, None]
    return np.broadcast_to(0.5 ** (age / HALF_LIFE_WEEKS), hindcasts.truth.shape)


def evidence(hindcasts: Hindcasts) -> Floats:
    """Each error's weight: lower if the error is old, or if the count is small and noisy."""
    return recency(hindcasts) * size_weight(hindcasts.members.weekly[..., -1])


def size_weight(weekly_cases: Floats) -> Floats:
    return 1 / np.sqrt(1 + FEW_WEEKLY_CASES / (1 + weekly_cases))
