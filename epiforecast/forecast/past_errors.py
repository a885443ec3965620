"""Past errors on the log scale: how large to expect them, and how much each should count."""

import numpy as np
from numpy.typing import NDArray

from epiforecast.forecast.features import FEW_WEEKLY_CASES
from epiforecast.forecast.hindcasts import Hindcasts
from epiforecast.forecast.targets import WEEKS
from epiforecast.surveillance.panel import Floats

HALF_LIFE_WEEKS = 52  # the same season a year ago still counts
WEEKLY_DRIFT = 0.12  # the log error that each week of lead adds, before any error has been seen
LARGEST_DRIFT = 1.2  # over months, waves come and go, and errors stop growing
LEAST_OPEN_SHARE = 0.1  # with less of a week to come, its error is only that of reporting
UNSEEN_CASES = 0.3  # even a forecast of none leaves room for a stray case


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
    """The error to expect from chance alone: a Poisson count's, on the log scale."""
    cases = np.expm1(log_forecast)
    return np.sqrt(cases + UNSEEN_CASES) / (cases + 1)


def recency(hindcasts: Hindcasts) -> Floats:
    age = np.arange(len(hindcasts.truth))[::-1, None, None]
    return np.broadcast_to(0.5 ** (age / HALF_LIFE_WEEKS), hindcasts.truth.shape)


def evidence(hindcasts: Hindcasts) -> Floats:
    """Each error's weight: less if old, or if the count is so small that it is mostly chance."""
    return recency(hindcasts) * size_weight(hindcasts.members.weekly[..., -1])


def size_weight(weekly_cases: Floats) -> Floats:
    return 1 / np.sqrt(1 + FEW_WEEKLY_CASES / (1 + weekly_cases))
