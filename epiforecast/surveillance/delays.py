"""How complete a day of each age is: a chain ladder over the revisions of recent editions."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import uniform_filter1d

from epiforecast.surveillance.arrays import last_rows, trailing_sums
from epiforecast.surveillance.kernel_options import kernel
from epiforecast.surveillance.panel import Floats
from epiforecast.surveillance.revisions import FEWEST_REVISIONS, LONGEST_DELAY_DAYS, Revisions

# Days, weeks and months of delay have different causes, so each group is tested separately.
AGE_GROUP_STARTS = np.array([0, 14, 42])
PLACEHOLDER_COUNT = 10.0  # an unusual 0 that becomes this much was a missing report
# Each revision is limited to this multiple of the size that the largest eighth of revisions reach.
LARGEST_REVISION = 2.0
ORDINARY_ADDITION = 5.0  # this many cases are never unusual
POOLED_COUNT = 10.0  # of the pattern of all locations, added to each day of each location
POOLED_ADDITIONS = 30.0  # with more late cases than this, a location's own delays dominate
FULL_WEIGHT_COUNT = 10.0  # from this daily count, a location has full weight in that pattern
# In standard errors over the revisions: a rise is applied in part from the first, and fully from
# the second. A single large revision is one standard error, whatever its size.
SIGNIFICANT_RISE = (1.5, 2.5)
NEARLY_COMPLETE = 0.995
WEEK_BEFORE_COUNT = 10.0  # with more expected so far, a day's count outweighs the week before
SMALLEST_MISSED_REPORT = 3.0
_TRACE = 1e-3  # of a case, so that a count which always starts at 0 has a finite factor


@dataclass(frozen=True)
class Delays:
    revisions: Revisions
    complete: Floats  # (edition's weekday, ages, locations): the share of its final count

    @classmethod
    def of(cls, revisions: Revisions) -> "Delays":
        before, after = revisions.by_age(), revisions.by_age(editions_later=1)
        weekdays = revisions.weekdays
        applies = np.arange(7)[:, None] == weekdays[:-1]
        applies[applies.sum(axis=1) < FEWEST_REVISIONS] = True
        is_usually_zero = np.array([(before[its] == 0).mean(axis=0) > 0.5 for its in applies])
        is_placeholder = (before == 0) & (after >= PLACEHOLDER_COUNT)
        is_usable = (
            (before >= 0) & (after >= 0) & (~is_placeholder | is_usually_zero[weekdays[:-1]])
        )
        held, added = np.where(is_usable, before, 0), np.where(is_usable, after - before, 0)
        if not added.any():
            return cls.none(revisions)
        added *= _by_age(_without_single_events(held, added), held)
        held, added = _with_pooled_pattern(held, added)
        added *= _by_age(_significance(held, added), held)
        held += _TRACE * is_usable
        gaps = np.diff(revisions.published).astype(int)
        factor = _chain_ladder(held, held + added, applies, gaps, weekdays[1:])
        # A weekly row is as complete as its seven days are on average.
        span = revisions.days_in_row
        complete = uniform_filter1d(1 / np.maximum(factor, 1), span, 1, origin=-(span // 2))
        return cls(revisions, np.where(complete > NEARLY_COMPLETE, 1, complete))

    @classmethod
    def none(cls, revisions: Revisions) -> "Delays":
        return cls(revisions, np.ones((7, LONGEST_DELAY_DAYS, revisions.seen.shape[-1])))

    def of_edition(self, chosen: int | slice) -> Floats:
        """(days, editions if several, locations): for the days before it, oldest first."""
        return np.moveaxis(self.complete[self.revisions.weekdays[chosen]], -2, 0)[::-1]


def expected_final(held: Floats, complete: Floats) -> Floats:
    """Divides a large count by its completeness. A small count also uses the week before."""
    is_known = held >= 0
    count, share = (
        trailing_sums(last_rows(np.where(is_known, v, 0), len(held) + 1, missing=0), 7)[:-1]
        for v in (held, complete)
    )
    usual = count / np.maximum(share, 1e-9)
    prior = WEEK_BEFORE_COUNT * (usual > 0)
    level = (held + prior) / np.maximum(complete + prior / np.maximum(usual, 1e-9), 1e-9)
    # If most cases are reported at once, a 0 where several are expected is a missing report.
    is_silent = (held == 0) & (complete >= 0.5) & (usual * complete >= SMALLEST_MISSED_REPORT)
    return np.where(is_known & ~is_silent, held + (1 - complete) * level, held)


def _by_group(values: Floats) -> Floats:
    return np.add.reduceat(values, AGE_GROUP_STARTS, axis=-2)


def _by_age(by_group: Floats, like: Floats) -> Floats:
    return np.repeat(by_group, np.diff(AGE_GROUP_STARTS, append=like.shape[1]), axis=-2)


def _without_single_events(held: Floats, added: Floats) -> Floats:
    """(revisions, groups, locations): the share to keep of each revision."""
    held, size = _by_group(held) + 1, np.abs(_by_group(added))
    usual = np.sort(size / held, axis=0)[-max(len(held) // 8, 2)]
    allowed = np.maximum(LARGEST_REVISION * usual * held, ORDINARY_ADDITION)
    return allowed / np.maximum(size, allowed)


def _with_pooled_pattern(held: Floats, added: Floats) -> tuple[Floats, Floats]:
    """Small locations use the pattern of all locations, scaled to the size of their delays."""
    level = held.sum(axis=(0, 1)) / np.maximum((held > 0).sum(axis=(0, 1)), 1)
    weight = FULL_WEIGHT_COUNT / np.maximum(level, FULL_WEIGHT_COUNT)
    all_held, all_added = (
        np.einsum("ral,l->ra", part, weight)[..., None] for part in (held, added)
    )
    due = held * all_added / (all_held + 1e-9)
    own, due = (np.maximum(_by_group(v).sum(axis=0), 0) + POOLED_ADDITIONS for v in (added, due))
    share = POOLED_COUNT / np.maximum(all_held, POOLED_COUNT)
    return held + share * all_held, added + share * all_added * _by_age(own / due, held)


def _significance(held: Floats, added: Floats) -> Floats:
    """(groups, locations): from 0, where revisions show no steady rise, to 1."""
    rise = _by_group(added) / (_by_group(held) + 1)
    standard_error = rise.std(axis=0, ddof=1) / np.sqrt(len(rise))
    return np.interp(rise.mean(axis=0) / (standard_error + 1e-12), SIGNIFICANT_RISE, (0, 1))


def _chain_ladder(
    before: Floats,
    after: Floats,
    applies: NDArray[np.bool_],
    gaps: NDArray[np.int_],
    next_weekdays: NDArray[np.int_],
) -> Floats:
    """(weekdays, ages, locations): the final count divided by the count so far."""
    _, ages, places = before.shape
    factor = np.ones((7, ages + gaps.max(), places))
    _fill_factors(before, after, applies, gaps, next_weekdays, factor, *np.empty((2, places)))
    return factor[:, :ages]


@kernel
def _fill_factors(
    before: Floats,
    after: Floats,
    applies: NDArray[np.bool_],
    gaps: NDArray[np.int_],
    next_weekdays: NDArray[np.int_],
    factor: Floats,
    held: Floats,
    final: Floats,
) -> None:
    """Works from the oldest age to the newest. `held` and `final` are scratch space."""
    revisions, ages, places = before.shape
    for age in range(ages - 1, -1, -1):
        for weekday in range(7):
            for place in range(places):
                held[place] = final[place] = 0.0
            for one in range(revisions):
                if applies[weekday, one]:
                    later = factor[next_weekdays[one], age + gaps[one]]
                    for place in range(places):
                        held[place] += before[one, age, place]
                        final[place] += after[one, age, place] * later[place]
            for place in range(places):
                older = factor[weekday, age + 1, place]
                factor[weekday, age, place] = final[place] / held[place] if held[place] else older
