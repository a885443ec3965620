"""The share of cases that die or need a bed: estimated where it is reported, else assumed."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from itertools import product
from typing import Literal

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtri, softmax

from epiforecast.inference.drifting_share import DriftingShare, fit_share
from epiforecast.inference.even_draws import even_draws, mirrored_normals
from epiforecast.inference.observation import Observation
from epiforecast.inference.progression import Progression, Singles
from epiforecast.surveillance.arrays import last_rows
from epiforecast.surveillance.panel import Floats

WEEKS = 52  # that are fitted
PAST_DAYS = 7 * WEEKS + 180  # of cases, so that the first of those weeks has its patients
RECENT_WEEKS = 13  # older reports alone do not make an estimate
FEWEST_EVENTS = 5  # in those weeks, reported or expected
PRESET_LOG_SD = 1.0  # of the odds. Severity changes tenfold with variants, vaccines and testing
# Delays and stays that the user has not set are tried at these multiples of the preset's.
FACTORS = 2 ** np.linspace(-1.5, 1.5, 7)
FACTOR_LOG_SD = 0.35
EVIDENCE_WEIGHT = 0.5  # the weeks' errors are not independent
AGREEMENT_LOG_SD = 0.15  # of the shares that admissions and a census give
OLDEST_CENSUS_DAYS = 21
LONGEST_DRIFT_WEEKS = 26  # after that the doubt stops growing

Stated = Literal["share", "delay", "stay"]


@dataclass(frozen=True)
class Reported:
    """One signal on the days of the cases, NaN where unknown."""

    name: str
    values: Floats  # (days, locations), or (days, 1) for all locations together


@dataclass(frozen=True)
class Evidence:
    """What is known of one severe outcome."""

    prior: Observation
    stated: Collection[Stated] = ()  # the parts of `prior` that are not in doubt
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
    signals: tuple[str, ...] = ()  # that the share is estimated from; none if it is assumed
    is_stated: bool = False
    has_census: bool = False  # the beds start from a reported one
    is_reported: NDArray[np.bool_] | None = None  # (locations,): which have reports of their own

    def share_on(self, day: int) -> Singles:
        """Its doubt grows as that of a random walk does."""
        if self.drift is None:
            return self.share
        weeks = np.float32(min(day / 7, LONGEST_DRIFT_WEEKS))
        return np.minimum(self.share * np.exp(self.drift * weeks**0.5), np.maximum(self.share, 1))

    @property
    def overall_share(self) -> Floats:
        """(draws,): weighted by the cases whose outcome is still to come."""
        weights = self.progression.waiting.sum(axis=1, dtype=float) + 1e-12
        return np.average(self.share, axis=0, weights=weights)


def draw_severity(
    cases: Floats, evidence: Evidence, draws: int, random: np.random.Generator
) -> Severity | None:
    """`cases` (days, locations) run to the eve, with no NaN. None if no share is known."""
    prior, is_stated = evidence.prior, "share" in evidence.stated
    events, census = (_recent(one) for one in (evidence.events, evidence.census))
    is_wide = not (is_stated or evidence.counts_the_cases)
    candidates, log_weights = _candidates(
        evidence, are_in_doubt=not is_wide or bool(events or census)
    )
    past = _Past.of(cases, candidates, events, census)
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
        is_reported=np.isfinite(used[-1].values[-7 * RECENT_WEEKS :]).sum(axis=0) > 0
        if used
        else None,
    )


def _recent(reported: Reported | None) -> Reported | None:
    if reported is None or np.isnan(reported.values[-7 * RECENT_WEEKS :]).all():
        return None
    return replace(reported, values=last_rows(reported.values, 7 * WEEKS))


def _candidates(evidence: Evidence, are_in_doubt: bool) -> tuple[list[Observation], Floats]:
    """Delays and stays, with their log prior weights. The middle one is the prior itself."""
    prior, stated = evidence.prior, evidence.stated
    delays = FACTORS if are_in_doubt and prior.delay_days and "delay" not in stated else [1.0]
    stays = FACTORS if are_in_doubt and prior.stay_days > 1 and "stay" not in stated else [1.0]
    factors = np.array(list(product(stays, delays)))
    candidates = [prior.slower(delay, stay) for stay, delay in factors]
    return candidates, -0.5 * ((np.log(factors) / FACTOR_LOG_SD) ** 2).sum(axis=1)


@dataclass(frozen=True)
class _Past:
    """What each candidate makes of the past cases, if every case had the outcome."""

    progression: Progression  # on the eve
    weeks: dict[str, tuple[Floats, Floats]]  # by signal: the arguments of `fit_share`
    at_newest_census: Floats  # (locations or 1, candidates)

    @classmethod
    def of(
        cls,
        cases: Floats,
        candidates: list[Observation],
        events: Reported | None,
        census: Reported | None,
    ) -> "_Past":
        progression = Progression.empty(candidates, cases.shape[1])
        pairs = [(events, progression.arrived), (census, progression.present)]
        given = [(one, np.isfinite(one.values), model) for one, model in pairs if one]
        sums = [np.zeros((WEEKS, known.shape[1], len(candidates))) for _, known, _ in given]
        newest = np.zeros((1, 1))
        for day in progression.follow(_with_earlier_days(cases)):
            if (row := day - PAST_DAYS + 7 * WEEKS) < 0:
                continue
            for (one, known, model), total in zip(given, sums, strict=True):
                today = _as_reported(model, one)
                total[row // 7] += today * known[row, :, None]
                if one is census:
                    newest = np.where(known[row, :, None], today, newest)
        weeks = {}
        for (one, known, _), total in zip(given, sums, strict=True):
            # A census counts the same people day after day, so its week is worth one day.
            days = np.maximum(_by_week(known), 1) if one is census else np.ones((1, 1))
            weeks[one.name] = _by_week(np.nan_to_num(one.values)) / days, total / days[..., None]
        return cls(progression, weeks, newest)

    def fits(self, prior_share: float | None) -> dict[str, DriftingShare]:
        """Of the signals that have enough to go on; a census comes last."""
        fits = {}
        for name, (observed, delayed) in self.weeks.items():
            typical = delayed[..., delayed.shape[-1] // 2]
            # Events with no cases before them show only that cases are missing.
            observed = observed * (typical > 0)
            events, cases = observed[-RECENT_WEEKS:].sum(), typical[-RECENT_WEEKS:].sum()
            if cases >= FEWEST_EVENTS and max(events, cases * (prior_share or 0)) >= FEWEST_EVENTS:
                fits[name] = fit_share(observed, delayed)
        return fits

    def today(
        self, lanes: NDArray[np.intp], share: Floats, census: Reported | None
    ) -> tuple[Progression, bool]:
        """Each draw's state on the eve, and whether a reported census has set it."""
        progression = self.progression.take(lanes)
        growth = _as_reported(progression.present, census) if census else np.ones((1, 1))
        growth = (growth + 1e-9) / (self.at_newest_census.take(lanes, axis=1, mode="clip") + 1e-9)
        progression.present[:] *= share
        if census is None:
            return progression, False
        recent = census.values[-OLDEST_CENSUS_DAYS:]
        newest = np.take_along_axis(recent[::-1], np.isfinite(recent[::-1]).argmax(0)[None], 0).T
        beds = progression.present + 1e-9
        reported = newest * np.minimum(growth, 10) * beds / _as_reported(beds, census)
        progression.present[:] = np.where(np.isnan(reported), progression.present, reported)
        return progression, bool(np.isfinite(newest).any())


def _with_earlier_days(cases: Floats) -> Floats:
    """A file may start in the middle of a wave, whose earlier cases still die or need beds."""
    first, second = cases[:7].mean(axis=0), cases[:14][-7:].mean(axis=0)
    weekly_growth = max((second.sum() + 1e-9) / (first.sum() + 1e-9), 1)
    days_back = np.arange(PAST_DAYS - len(cases), 0, -1)[:, None] + 3
    return np.concatenate([first * weekly_growth ** (-days_back / 7), cases[-PAST_DAYS:]])


def _as_reported(values: Singles, reported: Reported) -> Singles:
    return values if reported.values.shape[1] > 1 else values.sum(axis=0, keepdims=True)


def _by_week(days: np.ndarray) -> Floats:
    return days.reshape(WEEKS, 7, -1).sum(axis=1)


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
