"""The members' weights, from their past errors on the log scale and on the counts."""

from functools import cache
from itertools import product

import numpy as np
from scipy.special import softmax

from epiforecast.forecast import past_errors
from epiforecast.forecast.hindcasts import Hindcasts
from epiforecast.forecast.targets import MEMBERS, WEEKS
from epiforecast.surveillance.panel import Floats

STEPS = 8  # mixtures are tried in eighths
SHARPNESS = 0.8  # the evidence of one week's errors; below 1, because weeks are correlated
COUNT_SHARE = 0.3  # of the loss is on the counts, where peaks dominate; the rest is on logs
MOST_ROWS = 5000  # for each week ahead; keeps a run of thousands of locations short
# The prior favours the two learnt members more when they have more weeks of errors.
PRIOR_WEEKS, PRIOR_LOG_ODDS = (12, 36), (-4.0, 4.0)
# Between those two, the seasonal one's expected share grows with its years of data.
PRIOR_YEARS, PRIOR_SEASONAL_SHARE = (2, 6), (0.15, 0.65)
DAILY_DISCOUNT = 0.5  # of those years: only the hybrid uses the days within a week
PRIOR_STRENGTH = (0.0, 12.0)  # of that share, by PRIOR_WEEKS: a season of errors outweighs it
SMALLEST_SHARE = 0.03  # added to a share of 0, so that errors can still exclude a member


def ensemble_weights(hindcasts: Hindcasts, log_members: Floats, seasonal_years: float) -> Floats:
    """(weeks, members): the average of all mixtures, weighted by their past errors and a prior."""
    seasonal_years *= 1 if hindcasts.repaired.calendar.is_weekly else DAILY_DISCOUNT
    mixtures, parts = _mixtures(has_seasonal=seasonal_years > 0), hindcasts.repaired.parts
    members = np.moveaxis(log_members, -1, 0)
    errors = np.stack([past_errors.log_errors(hindcasts, member) for member in members], axis=-1)
    arrays = (errors, past_errors.evidence(hindcasts), hindcasts.truth)
    weights = []
    for week in range(WEEKS):
        its_errors, evidence, truth = (array[:, week, parts] for array in arrays)
        known = np.isfinite(its_errors[..., 0])
        loss = _log_of_loss(mixtures, its_errors[known], evidence[known], truth[known])
        # Locations are correlated, so the amount of evidence is the number of weeks, not of rows.
        weeks = known.any(axis=1).sum()
        support = _log_prior(mixtures, weeks, seasonal_years) - SHARPNESS * weeks * loss
        weights.append(np.average(mixtures, axis=0, weights=softmax(support)))
    return np.array(weights)


def _log_of_loss(mixtures: Floats, errors: Floats, evidence: Floats, truth: Floats) -> Floats:
    rows = np.linspace(0, len(errors) - 1, min(len(errors), MOST_ROWS)).astype(int)
    mixed = np.einsum("nm,km->kn", errors[rows], mixtures)
    on_logs = np.einsum("kn,n->k", np.abs(mixed), evidence[rows])
    on_counts = np.einsum("kn,n->k", np.abs(np.expm1(-mixed)), (evidence * (truth + 1))[rows])
    return (1 - COUNT_SHARE) * np.log(on_logs + 1e-9) + COUNT_SHARE * np.log(on_counts + 1e-9)


def _log_prior(mixtures: Floats, weeks: int, seasonal_years: float) -> Floats:
    hybrid, seasonal = (mixtures[:, MEMBERS.index(name)] for name in ("hybrid", "seasonal"))
    share = np.interp(seasonal_years, PRIOR_YEARS, PRIOR_SEASONAL_SHARE)
    split = share * np.log(seasonal + SMALLEST_SHARE) + (1 - share) * np.log(
        hybrid + SMALLEST_SHARE
    )
    learnt = np.interp(weeks, PRIOR_WEEKS, PRIOR_LOG_ODDS) * (hybrid + seasonal)
    return learnt + np.interp(weeks, PRIOR_WEEKS, PRIOR_STRENGTH) * split


@cache
def _mixtures(has_seasonal: bool) -> Floats:
    steps = np.array(list(product(range(STEPS + 1), repeat=len(MEMBERS))))
    is_allowed = has_seasonal | (steps[:, MEMBERS.index("seasonal")] == 0)
    return steps[(steps.sum(axis=1) == STEPS) & is_allowed] / STEPS
