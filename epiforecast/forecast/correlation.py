"""Normal draws with the correlation of the past errors over weeks and locations."""

import numpy as np

from epiforecast.forecast import past_errors
from epiforecast.forecast.hindcasts import Hindcasts
from epiforecast.forecast.targets import WEEKS
from epiforecast.surveillance.panel import Floats

# Before any error is known, locations share this much of their variance, and errors accumulate
# from week to week.
PRIOR_SHARED = 0.5
PRIOR_WEEK_CORRELATION = 0.85  # of neighbouring weeks
PRIOR_ORIGINS = 8  # this many past forecasts give the learnt correlation half of MOST_LEARNT
MOST_LEARNT = 0.8  # its largest weight, because the next wave will differ from the last
LARGEST_ERROR = 3.0  # in expected errors, so that one fault does not decide a correlation
NOISE_SHARE = 0.5  # of the noise in small counts; the past errors show the rest


def correlated_normals(
    hindcasts: Hindcasts, log_forecast: Floats, scale: Floats, draws: int, seed: int
) -> Floats:
    """(draws, weeks, parts). `scale` is the size of today's errors.

    Half of the draws are the negatives of the others, so that the median of a sum varies less.
    """
    random, parts = np.random.default_rng(seed), hindcasts.repaired.parts
    half, noise = (draws + 1) // 2, past_errors.count_noise(log_forecast)
    assumed = _assumed(random, half, parts.stop)
    sizes = past_errors.log_errors(hindcasts, log_forecast) / np.hypot(
        past_errors.drift(hindcasts), noise
    )
    weights = np.where(np.isnan(sizes), 0, past_errors.evidence(hindcasts))[..., parts]
    errors = np.clip(np.nan_to_num(sizes[..., parts]), -LARGEST_ERROR, LARGEST_ERROR)
    errors *= np.sqrt(weights)
    # A random sum of the past errors has their covariance, and needs no large matrix.
    norm = np.sqrt((errors**2).sum(axis=0))
    learnt = np.einsum("do,owl->dwl", random.standard_normal((half, len(errors))), errors)
    learnt /= np.maximum(norm, 1e-12)
    origins = weights.sum(axis=0) * (norm > 0)
    normals = _mixed(assumed, learnt, MOST_LEARNT * origins / (origins + PRIOR_ORIGINS))
    own = NOISE_SHARE * np.minimum(noise[-1] / scale, 1)[:, parts] ** 2
    normals = _mixed(normals, random.standard_normal(normals.shape), own)
    return np.concatenate([normals, -normals])[:draws]


def _assumed(random: np.random.Generator, draws: int, places: int) -> Floats:
    own, shared = (random.standard_normal((draws, WEEKS, n)) for n in (places, 1))
    normals = _mixed(own, shared, PRIOR_SHARED)
    for week in range(1, WEEKS):
        normals[:, week] = _mixed(normals[:, week], normals[:, week - 1], PRIOR_WEEK_CORRELATION**2)
    return normals


def _mixed(first: Floats, second: Floats, share: Floats | float) -> Floats:
    """A mixture in which `share` of the variance comes from `second`."""
    return np.sqrt(1 - share) * first + np.sqrt(share) * second
