"""Checks whether a new edition is a plausible update of the stored data."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from itertools import compress, pairwise

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from epiforecast.phrases import counted, quoted, quoted_list
from epiforecast.settings.locations import how_to_join
from epiforecast.signals import Signal
from epiforecast.surveillance.panel import Floats, days_to_last_row
from epiforecast.surveillance.sudden_rises import FEW_EVENTS, find_sudden_rise, sizes

Mask = NDArray[np.bool_]

_RECENT_WEEKS = 4
_LEAST_REVISION = 1.0  # relative to the smaller value, so a week has doubled or halved
_LEAST_LOCAL_REVISION = 7.0  # in one location, for example from an extra digit
_TIMES_USUAL = 3.0
_LEAST_DROPPED_SHARE = 0.01
_LEAST_LATE_SHARE = 0.25  # in a file of new days only, where a location may only be late
_LEAST_ADDED_SHARE = 0.25


@dataclass(frozen=True)
class Comparison:
    """The values before and after an edition, as (days, locations) with NaN where unknown."""

    signal: Signal
    start: date
    locations: Sequence[str]
    before: Floats
    after: Floats
    first_day: int  # of the file
    last_day: int
    was_listed: Mask  # by the previous edition
    is_listed: Mask
    earlier: Sequence[Floats] = ()  # the last days of the earlier states, oldest first
    lists_only_changes: bool = False


@dataclass(frozen=True)
class Doubts:
    reasons: tuple[str, ...] = ()  # each continues a sentence that starts with the edition
    swaps_locations: bool = False


def find_doubts(edition: Comparison) -> Doubts:
    known_days = days_to_last_row(edition.before)
    if not known_days:
        return Doubts()
    is_new = edition.is_listed & np.isnan(edition.before).all(axis=0)
    dropped = _dropped(edition, known_days, is_swap=bool(is_new.any()))
    is_common = edition.is_listed & ~is_new
    reasons = (
        *_about_locations(edition, dropped, is_new, known_days),
        *_about_ending(edition, known_days),
        *_about_revisions(edition, is_common, known_days),
        *_about_first_day(edition, is_common, known_days),
        *_about_new_days(edition, is_common, known_days),
    )
    return Doubts(reasons[:2], swaps_locations=bool(dropped.any() and is_new.any()))


def _few(edition: Comparison, typical: float | Floats) -> float | Floats:
    return FEW_EVENTS if edition.signal.unit.adds_up else 0.25 * typical + 1e-12


def _dropped(edition: Comparison, known_days: int, is_swap: bool) -> Mask:
    """The missing locations that matter. A few small ones may disappear from a valid edition."""
    repeats_days = edition.first_day < known_days and not edition.lists_only_changes
    span = edition.before[
        edition.first_day if repeats_days else max(known_days - 14, 0) : known_days
    ]
    size, rows = sizes(span), np.isfinite(span).sum(axis=0)
    had_rows = edition.was_listed & (rows > 0)
    is_regular = rows >= 0.9 * np.isfinite(span).any(axis=1).sum()
    is_large = (size > FEW_EVENTS) | (not edition.signal.unit.adds_up)
    # In a file of new days only, a location counts as missing only if it reports regularly.
    lists_all = edition.last_day >= known_days and not edition.lists_only_changes
    is_due = is_regular & (is_swap or (is_large & lists_all))
    gone = had_rows & ~edition.is_listed & (is_regular | is_large if repeats_days else is_due)
    if is_swap and repeats_days and (gone & is_regular & is_large).any():
        return gone  # A renamed location would be counted twice, however small it is.
    share = max(size[gone].sum() / max(size.sum(), 1e-12), gone.sum() / max(had_rows.sum(), 1))
    return gone & (
        share >= (_LEAST_DROPPED_SHARE if repeats_days or is_swap else _LEAST_LATE_SHARE)
    )


def _about_locations(
    edition: Comparison, dropped: Mask, is_new: Mask, known_days: int
) -> Iterator[str]:
    gone, added = (list(compress(edition.locations, mask)) for mask in (dropped, is_new))
    lacks = (
        f"lacks {counted(len(gone), 'location')} of the previous edition ({quoted_list(gone, 4)})"
    )
    adds = f"adds {counted(len(added), 'location')} ({quoted_list(added, 4)})"
    if gone and added:
        advice = f" {how_to_join(gone[0], added[0])}" if len(gone) == len(added) == 1 else ""
        yield f"{lacks}, and {adds}.{advice}"
    elif gone:
        yield f"{lacks}."
    elif added and edition.signal.unit.adds_up:
        known = slice(edition.first_day, known_days)
        more, stored = sizes(edition.after[known, is_new]).sum(), sizes(edition.before[known]).sum()
        if more > _LEAST_ADDED_SHARE * stored + FEW_EVENTS:
            yield (
                f"{adds}. The added values sum to {more:,.0f}, and the stored values of the same "
                f"dates sum to {stored:,.0f}."
            )


def _about_ending(edition: Comparison, known_days: int) -> Iterator[str]:
    """A publisher may withdraw its newest, incomplete rows."""
    later_dates = np.isfinite(edition.before[edition.last_day + 1 :]).any(axis=1).sum()
    if later_dates > 2 and not edition.lists_only_changes:
        ends, stored = (_date(edition, day) for day in (edition.last_day, known_days - 1))
        yield f"ends on {ends}, but the stored data continues until {stored}."


def _about_revisions(edition: Comparison, is_common: Mask, known_days: int) -> Iterator[str]:
    if not is_common.any():
        return
    before, after, changed = _by_week(edition.before, edition.after, is_common, known_days)
    usual, usual_locally = _usual_revisions(edition, is_common)
    overall, local = _revisions(edition, before, after, changed)
    overall[_are_corrections(before.sum(axis=1), after.sum(axis=1))] = 0
    local[(_are_corrections(before, after) | _near_usual_share(before, after))[:_RECENT_WEEKS]] = 0
    if overall.max() > max(_LEAST_REVISION, _TIMES_USUAL * usual):
        week, place, where = int(overall.argmax()), slice(None), ""
    elif local.max() > max(_LEAST_LOCAL_REVISION, _TIMES_USUAL * usual_locally):
        week, column = map(int, np.unravel_index(local.argmax(), local.shape))
        place = slice(column, column + 1)
        where = f" in {quoted(list(compress(edition.locations, is_common))[column])}"
    else:
        return
    was, now, moved = (values[week, place].sum() for values in (before, after, changed))
    how = f"with changes that sum to {moved:,.0f}, where the stored total is {was:,.0f}"
    if not edition.signal.unit.adds_up:
        how = f"to {now / was:,.3g} times the stored values" if was else "from zero to other values"
    elif abs(now - was) > moved / 2:
        how = f"from {was:,.0f} to {now:,.0f}"
    last_day = _date(edition, known_days - 1 - 7 * week)
    yield (
        f"changes the week that ends on {last_day}{where} {how}. This change is much larger "
        "than the usual revisions."
    )


def _by_week(before: Floats, after: Floats, places: Mask, known_days: int) -> list[Floats]:
    """Sums before, after, and of the changes: (weeks, places), the newest week first."""
    was, now = (values[:known_days, places][::-1] for values in (before, after))
    # A day that a location had not yet reported is new data, not a revision.
    was, now = np.nan_to_num(was), np.where(np.isnan(was), 0, np.nan_to_num(now))
    weeks = np.arange(0, known_days, 7)
    return [np.add.reduceat(values, weeks) for values in (was, now, np.abs(now - was))]


def _revisions(
    edition: Comparison, before: Floats, after: Floats, changed: Floats
) -> tuple[Floats, Floats]:
    """Each week's change as a multiple of its smaller value: overall, and recently by location."""
    smaller, typical = np.minimum(before, after).clip(min=0), np.abs(before).mean(axis=0)
    is_old = np.arange(len(before)) >= _RECENT_WEEKS
    # An old week matters less, so its change must also be large compared with an average week.
    margin = _few(edition, typical.sum()) + is_old * typical.sum()
    local = (np.abs(after - before) / (smaller + _few(edition, typical)))[:_RECENT_WEEKS]
    overall = np.minimum(before.sum(axis=1), after.sum(axis=1)).clip(min=0)
    return changed.sum(axis=1) / (overall + margin), local


def _are_corrections(before: Floats, after: Floats) -> Mask:
    """Whether a week was far from the week before and is now near it. Then the old value was wrong.

    The newest week comes first. Each week is compared only with a week that was not revised much.
    """
    was, now = _log(before), _log(after)
    is_steady = np.abs(now - was) < np.log(1.25)
    earlier = pd.DataFrame(np.where(is_steady, now, np.nan)).shift(-1).bfill(limit=_RECENT_WEEKS)
    measure = earlier.to_numpy().reshape(now.shape)
    return np.abs(now - measure) < np.minimum(np.abs(was - measure), np.log(3))


def _near_usual_share(before: Floats, after: Floats) -> Mask:
    """Whether a location that was wrong for weeks moves toward its usual share of the total."""
    others = before.sum(axis=1, keepdims=True) - before
    share = np.median(before / others.clip(min=1e-9), axis=0)
    was, now = (np.abs(_log(values) - _log(share * others)) for values in (before, after))
    return (now < was) & (was > np.log(5)) & (after < before) & (len(before) > 26)


def _log(values: Floats) -> Floats:
    return np.log(values.clip(min=1e-9))


def _usual_revisions(edition: Comparison, places: Mask) -> tuple[float, float]:
    """The second largest revision in recent editions, so that one error does not look usual."""
    seen = [(0.0, 0.0)]
    for before, after in pairwise(edition.earlier):
        if known_days := days_to_last_row(before):
            weeks = _by_week(before, after, places, known_days)
            overall, local = _revisions(edition, *weeks)
            seen.append((overall.max(), local.max()))
    overall, local = np.sort(seen, axis=0)[-2 if len(seen) > 2 else -1]
    return float(overall), float(local)


def _about_first_day(edition: Comparison, places: Mask, known_days: int) -> Iterator[str]:
    """If a list with the newest cases first is cut off, its oldest day is incomplete."""
    first = edition.first_day
    if (
        edition.lists_only_changes
        or first + 2 >= known_days
        or not np.isfinite(edition.before[:first]).any()
    ):
        return
    was, now = (
        np.nansum(values[first : first + 3, places], axis=1)
        for values in (edition.before, edition.after)
    )
    falls = was - now
    if (
        falls[0] > max(was[0] / 3, FEW_EVENTS, 5 * np.abs(falls[1:]).max())
        and edition.signal.unit.adds_up
    ):
        yield (
            f"starts on {_date(edition, first)} with a count of {now[0]:,.0f}, but the stored "
            f"count for that date is {was[0]:,.0f}. Some rows of that date may be missing."
        )


def _about_new_days(edition: Comparison, places: Mask, known_days: int) -> Iterator[str]:
    values = edition.after[: edition.last_day + 1, places]
    if rise := find_sudden_rise(values, known_days, edition.signal.unit):
        yield (
            f"has values that are {rise.factor:.0f} times those of the week before, starting on "
            f"{_date(edition, rise.first_day)}."
        )


def _date(edition: Comparison, day: int) -> date:
    return edition.start + timedelta(days=day)
