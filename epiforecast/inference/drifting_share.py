"""The ratio of an outcome to the delayed cases. It drifts, and differs between locations.

A Gamma-Poisson filter processes the weeks in order. The faster the ratio drifts, the less weight
old weeks get. The filter uses about two or three weeks if there are many events, and months if
there are few.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import gammaln, polygamma

from epiforecast.inference.excess_variation import LAG_WEEKS, excess_sd, lasting_change
from epiforecast.surveillance.panel import Floats

WEEKLY_NOISE = 0.07  # of a large count, on the log scale: holidays and batches of reports
PRIOR_DRIFT = 0.12  # the weekly sd of the log ratio
PRIOR_SPREAD, PRIOR_SPREAD_LOCATIONS = 0.3, 3  # the sd of the locations' log ratios, and its weight
LOCAL_DRIFT = 0.3  # a week, as a share of that sd: local differences last for months
HALF_LIFE_WEEKS = 26  # of the evidence on delays and stays
_WIDE_SHAPE = 0.5  # Jeffreys' prior


@dataclass(frozen=True)
class LogNormal:
    median: Floats
    log_sd: Floats

    def take(self, candidates: np.ndarray) -> "LogNormal":
        return LogNormal(self.median[..., candidates], self.log_sd[..., candidates])

    def at(self, normals: Floats) -> Floats:
        return self.median * np.exp(self.log_sd * normals)


@dataclass(frozen=True)
class DriftingShare:
    """Today's share is `common` times `local`. The last axis is the candidate delays and stays."""

    common: LogNormal  # (candidates,)
    local: LogNormal  # (locations, candidates)
    log_evidence: Floats  # (candidates,): how well each predicted the next week
    common_drift: Floats  # (candidates,): weekly sd on the log scale
    local_drift: float


def fit_share(observed: Floats, delayed: Floats) -> DriftingShare:
    """`observed` is (weeks, locations), and `delayed` (weeks, locations, candidates).

    Both are 0 where nothing is known. The middle candidate is the most likely one in the prior.
    """
    dispersion = _dispersion(observed, delayed[..., delayed.shape[-1] // 2])
    events, cases = observed.sum(axis=1), delayed.sum(axis=1)
    drift = np.array([_drift(events, candidate, dispersion) for candidate in cases.T])
    overall = (events.sum() + _WIDE_SHAPE) / cases.sum(axis=0)
    common, log_evidence = _filtered(
        events[:, None], cases, _WIDE_SHAPE, overall, drift, dispersion
    )
    expected = delayed * common.median[:, None]
    spread = _spread(observed, expected[..., log_evidence.argmax()], dispersion)
    # A single location is the whole, and cannot differ from it.
    spread = spread if observed.shape[1] > 1 else 1e-3
    local, _ = _filtered(
        observed[..., None], expected, spread**-2, np.ones(1), LOCAL_DRIFT * spread, dispersion
    )
    return DriftingShare(
        LogNormal(common.median[-1], np.hypot(common.log_sd[-1], drift)),  # it is a week old
        LogNormal(local.median[-1], local.log_sd[-1]),
        log_evidence,
        drift,
        LOCAL_DRIFT * spread,
    )


def _filtered(
    events: Floats,
    cases: Floats,
    shape: float,
    mean: Floats,
    drift: Floats | float,
    dispersion: float,
) -> tuple[LogNormal, Floats]:
    """The share after each week, and the log likelihood. Without data it returns to the prior."""
    weight = 1 / (dispersion + WEEKLY_NOISE**2 * events)
    a, b = np.full(cases.shape[1:], shape), shape / mean
    shapes, rates, log_evidence = [], [], np.zeros(cases.shape[1:])
    for y, x in zip(events * weight, np.maximum(cases * weight, 1e-12), strict=True):
        kept = 1 / (1 + a * drift**2)
        a, b = kept * a + (1 - kept) * shape, kept * b + (1 - kept) * shape / mean
        fit = gammaln(a + y) - gammaln(a) - a * np.log1p(x / b) - y * np.log1p(b / x)
        log_evidence = 0.5 ** (1 / HALF_LIFE_WEEKS) * log_evidence + fit
        a, b = a + y, b + x
        shapes.append(a)
        rates.append(b)
    a = np.array(shapes)
    # Wilson and Hilferty's approximation to the median of a Gamma distribution.
    median = a / np.array(rates) * (1 - 1 / (9 * a)) ** 3
    return LogNormal(median, np.sqrt(polygamma(1, a[-1:]))), log_evidence


def _dispersion(observed: Floats, delayed: Floats) -> float:
    """The variance divided by the mean, from how events are split between consecutive weeks."""
    events, cases = observed[1:] + observed[:-1], delayed[1:] + delayed[:-1]
    # In large counts the drift would hide the noise.
    usable = (events > 0) & (events < 200) & (delayed[1:] > 0) & (delayed[:-1] > 0)
    events, part = events[usable], np.clip(delayed[1:][usable] / cases[usable], 0.05, 0.95)
    squares = (observed[1:][usable] - events * part) ** 2 / (events * part * (1 - part))
    return max((np.minimum(squares, 25).sum() + 4) / (len(squares) + 4), 1.0)


def _drift(events: Floats, cases: Floats, dispersion: float) -> float:
    is_known = (events > 0) & (cases > 0)
    logs = np.log(np.where(is_known, events, np.nan) / np.where(is_known, cases, 1))
    noise = dispersion / np.maximum(events, 1) + WEEKLY_NOISE**2
    return lasting_change(logs, noise, PRIOR_DRIFT * LAG_WEEKS**0.5) / LAG_WEEKS**0.5


def _spread(observed: Floats, expected: Floats, dispersion: float) -> float:
    """The sd of the locations' log shares over the last 13 weeks, without the noise."""
    events, expected = observed[-13:].sum(axis=0), expected[-13:].sum(axis=0)
    deviations = np.where(expected > 0, np.log((events + 0.5) / (expected + 0.5)), np.nan)
    noise = dispersion / (expected + 0.5)
    return min(excess_sd(deviations, noise, PRIOR_SPREAD, PRIOR_SPREAD_LOCATIONS), 1.0)
