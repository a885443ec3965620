"""The uncertainty of a nowcast: how far a recent week's final total may be from it."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from epiforecast.surveillance.arrays import last_rows, trailing_sums
from epiforecast.surveillance.delays import Delays, expected_final
from epiforecast.surveillance.panel import Floats

NOWCAST_DAYS = 29
# Past nowcasts can be checked only against an edition that is itself incomplete, and delays change.
# So the uncertainty includes these shares of all missing reports, and of the very late ones.
DELAY_DRIFT, LATE_DRIFT = 0.15, 1.0
LATE_AGE = 28
MEAN_DEVIATION = 0.8  # of Poisson noise, in standard deviations
LARGEST_ERROR = 0.7  # so that one data error does not widen three months of nowcasts
OWN_ERRORS_SHARE = 0.7  # the rest is from the errors of all locations
LARGEST_FALLS = 0.1  # as a share of the rises; up to this, a source counts as only rising
ASSUMED_DOUBT, ASSUMED_HALF_LIFE_DAYS = 0.03, 7  # where no editions show the revisions


@dataclass(frozen=True)
class NowcastDoubt:
    """With several locations, the last column is their sum."""

    # (NOWCAST_DAYS, locations): the mean absolute log error of the week up to each newest day
    of_weeks: Floats
    only_rises: NDArray[np.bool_]  # (locations,)
    is_learnt: bool

    def of_week_before(self, days: NDArray[np.int_]) -> Floats:
        """(locations,): for the week that ends before each location's newest `days` days."""
        return self.of_weeks[np.maximum(NOWCAST_DAYS - 1 - days, 0), np.arange(len(days))]

    @classmethod
    def assumed(cls, held: Floats) -> "NowcastDoubt":
        has_row = ~np.isnan(last_rows(held, NOWCAST_DAYS)).all(axis=1)
        age = np.maximum(np.arange(NOWCAST_DAYS)[::-1] - has_row[::-1].argmax(), 0)
        doubt = ASSUMED_DOUBT * 0.5 ** (age / ASSUMED_HALF_LIFE_DAYS)
        places = _with_sum(held[:0]).shape[1]
        return cls(np.tile(doubt[:, None], places), np.zeros(places, bool), is_learnt=False)

    @classmethod
    def learnt(cls, delays: Delays, days_since: int, held: Floats, final: Floats) -> "NowcastDoubt":
        """`held` and `final` extend `days_since` days beyond the last edition."""
        held, final = _weeks(held), _weeks(final)
        errors = _past_errors(delays)
        errors = errors[np.minimum(np.arange(NOWCAST_DAYS) + days_since, NOWCAST_DAYS - 1)]
        late = 1 - delays.complete[:, LATE_AGE].mean(axis=0)
        size = final[:, : len(late)].sum(axis=0) + 1
        late = _with_sum(late * size) / _with_sum(size)
        # A location with few late reports so far may yet behave like the others.
        late = np.sqrt(late * np.maximum(late, np.median(late)))
        drift = np.hypot(DELAY_DRIFT * (final - held) / (final + 1), LATE_DRIFT * late)
        doubt = np.sqrt(errors**2 + drift**2 + _count_noise(held, final) ** 2)
        changes = np.nan_to_num(np.diff(delays.revisions.seen[:, -2 * NOWCAST_DAYS :], axis=0))
        falls, rises = (_with_sum(np.maximum(v, 0).sum(axis=(0, 1))) for v in (-changes, changes))
        return cls(doubt, falls <= LARGEST_FALLS * rises, is_learnt=True)


def _past_errors(delays: Delays) -> Floats:
    """The errors of earlier nowcasts against the newest one, beyond the noise of counts."""
    revisions, days = delays.revisions, NOWCAST_DAYS + 14
    then = revisions.by_age(ages=days).swapaxes(0, 1)[::-1] / revisions.days_in_row
    made = expected_final(then, delays.of_edition(slice(-1))[-days:])
    last = revisions.seen[-1] / revisions.days_in_row
    now = expected_final(last, last_rows(delays.of_edition(-1), len(last), missing=1))
    now = now[len(now) - revisions.days_before_last[:-1] + np.arange(-days, 0)[:, None]]
    then, made, now = (_weeks(np.where(np.isnan(then), np.nan, v)) for v in (then, made, now))
    sizes = np.minimum(np.abs(np.log1p(now) - np.log1p(made)), LARGEST_ERROR).mean(axis=1)
    own = np.sqrt(np.maximum(sizes**2 - _count_noise(then, made).mean(axis=1) ** 2, 0))
    return OWN_ERRORS_SHARE * own + (1 - OWN_ERRORS_SHARE) * np.median(own, axis=1, keepdims=True)


def _count_noise(held: Floats, final: Floats) -> Floats:
    return MEAN_DEVIATION * np.sqrt(np.maximum(final - held, 0) / (final + 1) / (held + 1))


def recent_week_totals(daily: Floats) -> Floats:
    """(NOWCAST_DAYS, ...): the sum of the known values in the week up to each newest day."""
    return trailing_sums(np.nan_to_num(last_rows(daily, NOWCAST_DAYS + 6)), 7)[6:]


def _weeks(daily: Floats) -> Floats:
    return np.maximum(_with_sum(recent_week_totals(daily)), 0)


def _with_sum(values: Floats) -> Floats:
    if values.shape[-1] == 1:
        return values
    return np.concatenate([values, values.sum(axis=-1, keepdims=True)], axis=-1)
