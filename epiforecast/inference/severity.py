"""The share of cases that die or need a bed: estimated where it is reported, else assumed."""

from collections.abc import Collection
from dataclasses import dataclass
from itertools import product
from typing import Literal

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtri, softmax

from epiforecast.inference.delayed_cases import DelayedCases, Reported
from epiforecast.inference.drifting_share import DriftingShare
from epiforecast.inference.even_draws import even_draws, mirrored_normals
from epiforecast.inference.observation import Observation
from epiforecast.inference.progression import Progression, Singles
from epiforecast.surveillance.panel import Floats

PRESET_LOG_SD = 1.0  # of the odds. Severity changes tenfold with variants, vaccines and testing
# Delays and stays that the user has not set are tried at these multiples of the preset's.
FACTORS = 2 ** np.linspace(-1.5, 1.5, 7)
FACTOR_LOG_SD = 0.35
EVIDENCE_WEIGHT = 0.5  # the weeks' errors are not independent
AGREEMENT_LOG_SD = 0.15  # of the shares that admissions and a census give
LONGEST_DRIFT_WEEKS = 26  # after this time, the uncertainty stops growing

Stated = Literal["share", "delay", "stay"]


@dataclass(frozen=True)
class Evidence:
    """What is known of one severe outcome."""

    prior: Observation
    stated: Collection[Stated] = ()  # the parts of `prior` that the user has set
    events: Reported | None = None  # deaths or admissions
    census: Reported | None = None
    counts_the_cases: bool = False  # the fitted count is this outcome's own events


@dataclass(frozen=True)
class Severity:
    """Draws of one severe outcome, at the start of the forecast date."""

    share: Singles  # (locations, draws)
    drift: Singles | None  # (locations, draws): the change in its log after a week
    progression: Progression  # a lane for each draw
    delay_days: float
    stay_days: float
    has_census: NDArray[np.bool_]  # (locations,): whose beds start from their own report
    highest: float = np.inf  # the upper limit of the share
    signals: tuple[str, ...] = ()  # that the share is estimated from; none if it is assumed
    is_stated: bool = False
    is_reported: NDArray[np.bool_] | None = None  # (locations,): which have reports of their own

    def share_on(self, day: int) -> Singles:
        """The share on a day of the projection. Its uncertainty grows as in a random walk."""
        if self.drift is None:
            return self.share
        weeks = np.float32(min(day / 7, LONGEST_DRIFT_WEEKS))
        share = self.share * np.exp(self.drift * weeks**0.5)
        return share if share.max() <= self.highest else np.minimum(share, self.highest)

    @property
    def overall_share(self) -> Floats:
        """(draws,): weighted by the cases whose outcome is still to come."""
        weights = self.progression.waiting.sum(axis=1, dtype=float) + 1e-12
        return np.average(self.share, axis=0, weights=weights)


def draw_severity(
    cases: Floats, evidence: Evidence, draws: int, random: np.random.Generator
) -> Severity | None:
    """Returns None if no share is known.

    `cases` (days, locations) have no NaN, and end on the day before the forecast date.
    """
    prior, is_stated = evidence.prior, "share" in evidence.stated
    events, census = (
        one if one and one.is_recent.any() else None for one in (evidence.events, evidence.census)
    )
    is_wide = not (is_stated or evidence.counts_the_cases)
    candidates, log_weights = _candidates(
        evidence, are_uncertain=not is_wide or bool(events or census)
    )
    past = DelayedCases.of(cases, candidates, events, census)
    fits = {} if is_stated else past.fits(prior.share)
    if not fits and prior.share is None:
        return None
    if is_wide and not fits:
        log_weights = np.where(log_weights == log_weights.max(), 0, -np.inf)
    lanes = _choose(log_weights + _log_evidence(fits, evidence), draws, random)

    shape, drift = (cases.shape[1], draws), None
    if fits:
        share, drift = _drawn([*fits.values()][-1], lanes, shape, random)
    else:
        factor = np.exp(PRESET_LOG_SD * is_wide * ndtri(even_draws(draws, random)))
        given = prior.share or 0.0
        share = np.broadcast_to(given * factor / (1 + min(given, 1) * (factor - 1)), shape)
    # A share above 1 shows that cases are missed. If admissions are fitted, it corrects the stay.
    highest = 1.0 if np.median(share) < 1 and not evidence.counts_the_cases else np.inf
    share = np.minimum(share, highest)
    progression, has_census = past.today(lanes, share, census)
    used = [one for one in (events, census) if one and one.name in fits]
    return Severity(
        share=np.ascontiguousarray(share, np.float32),
        drift=drift,
        progression=progression,
        delay_days=float(np.median([candidates[lane].delay_days for lane in lanes])),
        stay_days=float(np.median([candidates[lane].stay_days for lane in lanes])),
        signals=tuple(fits),
        is_stated=is_stated,
        has_census=has_census,
        highest=highest,
        is_reported=used[-1].is_recent if used else None,
    )


def _candidates(evidence: Evidence, are_uncertain: bool) -> tuple[list[Observation], Floats]:
    """Delays and stays, with their log prior weights. The middle one is the prior itself."""
    prior, stated = evidence.prior, evidence.stated
    delays = FACTORS if are_uncertain and prior.delay_days and "delay" not in stated else [1.0]
    stays = FACTORS if are_uncertain and prior.stay_days > 1 and "stay" not in stated else [1.0]
    factors = np.array(list(product(stays, delays)))
    candidates = [prior.slower(delay, stay) for stay, delay in factors]
    return candidates, -0.5 * ((np.log(factors) / FACTOR_LOG_SD) ** 2).sum(axis=1)


def _log_evidence(fits: dict[str, DriftingShare], evidence: Evidence) -> Floats | float:
    """Admissions and a census agree on the share only at the true length of stay."""
    shares = [fit.common.median for fit in fits.values()]
    if evidence.counts_the_cases:
        shares.append(np.ones(1))
    gap = np.log(shares[0] / shares[-1]) if shares else 0.0
    fitted = sum(fit.log_evidence for fit in fits.values())
    return EVIDENCE_WEIGHT * fitted - 0.5 * (gap / AGREEMENT_LOG_SD) ** 2


def _choose(log_weights: Floats, draws: int, random: np.random.Generator) -> NDArray[np.intp]:
    return np.searchsorted(softmax(log_weights).cumsum(), even_draws(draws, random))


def _drawn(
    fit: DriftingShare, lanes: NDArray[np.intp], shape: tuple[int, int], random: np.random.Generator
) -> tuple[Floats, Singles]:
    """The share and its drift."""
    now, later = (ndtri(even_draws(len(lanes), random)) for _ in range(2))
    own_now, own_later = (mirrored_normals(*shape, random) for _ in range(2))
    share = fit.common.take(lanes).at(now) * fit.local.take(lanes).at(own_now)
    return share, (fit.common_drift[lanes] * later + fit.local_drift * own_later).astype(np.float32)
