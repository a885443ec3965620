"""The probability of a surge, read off the ensemble's distribution."""

import numpy as np
import pandas as pd
from scipy.special import expit, logit

from epiforecast.forecast.expected_reports import reporting_pattern
from epiforecast.forecast.hindcasts import Hindcasts
from epiforecast.forecast.spread import Spread
from epiforecast.forecast.targets import LEVELS, week_ends
from epiforecast.settings.forecast import AlertSettings
from epiforecast.surveillance.panel import Floats

SURGE_WEEK = 1  # horizon 2


def surge_alerts(
    hindcasts: Hindcasts, log_median: Floats, spread: Spread, settings: AlertSettings
) -> pd.DataFrame:
    """location, target_date, last_week, threshold, probability, raised."""
    repaired = hindcasts.repaired
    last_week = _last_week(hindcasts)
    factor, typical = hindcasts.scale.factor, hindcasts.scale.typical
    if typical is None:
        last_week = last_week.round()
        threshold = np.maximum(np.ceil(settings.surge_ratio * last_week), settings.min_cases)
        least = threshold - 0.5  # which rounds to the threshold
    else:
        # A rate has no number that is small everywhere, so the location's usual one stands in.
        least = threshold = np.maximum(settings.surge_ratio * last_week, typical * factor)
    needed = np.log1p(least) - log_median[SURGE_WEEK]
    probability = exceedance(needed, spread.log_errors()[SURGE_WEEK])
    probability = np.where(threshold > hindcasts.ceiling, 0, probability)
    return pd.DataFrame(
        {
            "location": repaired.locations,
            "target_date": np.datetime64(week_ends(repaired)[SURGE_WEEK], "s"),
            "last_week": last_week / factor,
            "threshold": threshold / factor,
            "probability": probability,
            "raised": (probability >= settings.min_probability) & hindcasts.members.is_current[-1],
        }
    )


def exceedance(values: Floats, quantiles: Floats) -> Floats:
    """The probability of more than each value, from its quantiles (..., levels).

    The tails beyond the quantiles are logistic.
    """
    log_odds, lowest, highest = logit(LEVELS), quantiles[..., 0], quantiles[..., -1]
    passed = (values[..., None] - quantiles[..., :-1]) / np.maximum(np.diff(quantiles), 1e-12)
    inside = log_odds[0] + (np.clip(passed, 0, 1) * np.diff(log_odds)).sum(axis=-1)
    beyond = (values - np.clip(values, lowest, highest)) / (highest - lowest)
    return expit(-inside - beyond * (log_odds[-1] - log_odds[0]))


def _last_week(hindcasts: Hindcasts) -> Floats:
    """The last whole week's reports; where they are missing, the newest week that is known."""
    reported = reporting_pattern(hindcasts.repaired).past_weeks(1)[0]
    return np.where(np.isnan(reported), hindcasts.members.weekly[-1, -1, :, 0], reported)
