"""Whether a new edition can be a later state of the stored data, or looks like a fault."""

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
from epiforecast.surveillance.panel import Floats

Mask = NDArray[np.bool_]

_FEW_EVENTS = 30  # a week's change of this size is never suspect
_RECENT_WEEKS = 4
_LEAST_REVISION = 1.0  # of the smaller of a week's two values: it has doubled, or halved
_LEAST_LOCAL_REVISION = 7.0  # in one location, as from a misplaced digit
_TIMES_USUAL = 3.0
_LEAST_DROPPED_SHARE = 0.01
_LEAST_LATE_SHARE = 0.25  # in a file of new days only, where a location may merely be late
_LEAST_ADDED_SHARE = 0.25
_LEAST_JUMP = 5.0  # beyond the growth of the week before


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
    was_listed: Mask  # by the edition before
    is_listed: Mask
    earlier: Sequence[Floats] = ()  # the last days of the states before, oldest first


@dataclass(frozen=True)
class Doubts:
    reasons: tuple[str, ...] = ()  # each continues a sentence that starts with the edition
    swaps_locations: bool = False


def find_doubts(edition: Comparison) -> Doubts:
    known_days = _known_days(edition.before)
    if not known_days:
        return Doubts()
    is_new = edition.is_listed & np.isnan(edition.before).all(axis=0)
    dropped = _dropped(edition, known_days, is_swap=bool(is_new.any()))
    is_common = edition.is_listed & ~is_new
    reasons = (
        *_about_locations(edition, dropped, is_new, known_days),
        *_about_ending(edition, known_days),
        *_about_revisions(edition, is_common, known_days),
        *_about_new_days(edition, is_common, known_days),
    )
    return Doubts(reasons[:2], swaps_locations=bool(dropped.any() and is_new.any()))


def _known_days(values: Floats) -> int:
    return int(np.flatnonzero(~np.isnan(values).all(axis=1)).max(initial=-1)) + 1


def _size(values: Floats) -> Floats:
    return np.nansum(np.abs(values), axis=0)


def _few(edition: Comparison, typical: float | Floats) -> float | Floats:
    return _FEW_EVENTS if edition.signal.unit.adds_up else 0.25 * typical + 1e-12


def _dropped(edition: Comparison, known_days: int, is_swap: bool) -> Mask:
    """A list of cases may lose a place that had only a few, and a large table one small place."""
    overlaps = edition.first_day < known_days
    span = edition.before[edition.first_day if overlaps else max(known_days - 7, 0) : known_days]
    size, had_rows = _size(span), edition.was_listed & ~np.isnan(span).all(axis=0)
    gone = had_rows & ~edition.is_listed
    is_regular = np.isfinite(span).sum(axis=0) >= 0.9 * np.isfinite(span).any(axis=1).sum()
    gone &= (size > _FEW_EVENTS) | (is_regular & overlaps) | (not edition.signal.unit.adds_up)
    share = max(size[gone].sum() / max(size.sum(), 1e-12), gone.sum() / max(had_rows.sum(), 1))
    least = _LEAST_DROPPED_SHARE if overlaps or is_swap else _LEAST_LATE_SHARE
    return gone & (share >= least)


def _about_locations(
    edition: Comparison, dropped: Mask, is_new: Mask, known_days: int
) -> Iterator[str]:
    gone, added = (list(compress(edition.locations, mask)) for mask in (dropped, is_new))
    lacks = f"lacks {counted(len(gone), 'location')} of the edition before ({quoted_list(gone, 4)})"
    adds = f"adds {counted(len(added), 'location')} ({quoted_list(added, 4)})"
    if gone and added:
        advice = f" {how_to_join(gone[0], added[0])}" if len(gone) == len(added) == 1 else ""
        yield f"{lacks}, and {adds}.{advice}"
    elif gone:
        yield f"{lacks}."
    elif added and edition.signal.unit.adds_up:
        known = slice(edition.first_day, known_days)
        more, stored = _size(edition.after[known, is_new]).sum(), _size(edition.before[known]).sum()
        if more > _LEAST_ADDED_SHARE * stored + _FEW_EVENTS:
            yield f"{adds}, with {more:,.0f} on days that had {stored:,.0f} in all."


def _about_ending(edition: Comparison, known_days: int) -> Iterator[str]:
    """A publisher may take back its newest, incomplete rows."""
    if np.isfinite(edition.before[edition.last_day + 1 :]).any(axis=1).sum() > 2:
        ends, stored = (_date(edition, day) for day in (edition.last_day, known_days - 1))
        yield f"ends on {ends}, but the stored data goes on to {stored}."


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
    how = f"by {moved:,.0f} in all, of {was:,.0f}"
    if not edition.signal.unit.adds_up:
        how = f"to {now / was:,.3g} times its values" if was else "from zero"
    elif abs(now - was) > moved / 2:
        how = f"from {was:,.0f} to {now:,.0f}"
    last_day = _date(edition, known_days - 1 - 7 * week)
    yield f"rewrites the week to {last_day}{where} {how}, far beyond the usual revisions."


def _by_week(before: Floats, after: Floats, places: Mask, known_days: int) -> list[Floats]:
    """Sums before, after, and of the changes: (weeks, places), the newest week first."""
    was, now = (values[:known_days, places][::-1] for values in (before, after))
    # A day that a location had not yet reported is news, and no revision.
    was, now = np.nan_to_num(was), np.where(np.isnan(was), 0, np.nan_to_num(now))
    weeks = np.arange(0, known_days, 7)
    return [np.add.reduceat(values, weeks) for values in (was, now, np.abs(now - was))]


def _revisions(
    edition: Comparison, before: Floats, after: Floats, changed: Floats
) -> tuple[Floats, Floats]:
    """Each week's change as a multiple of its smaller value: overall, and recently by location."""
    smaller, typical = np.minimum(before, after).clip(min=0), np.abs(before).mean(axis=0)
    is_old = np.arange(len(before)) >= _RECENT_WEEKS
    # An old week matters less, so its change must be large beside an average week too.
    margin = _few(edition, typical.sum()) + is_old * typical.sum()
    local = (np.abs(after - before) / (smaller + _few(edition, typical)))[:_RECENT_WEEKS]
    overall = np.minimum(before.sum(axis=1), after.sum(axis=1)).clip(min=0)
    return changed.sum(axis=1) / (overall + margin), local


def _are_corrections(before: Floats, after: Floats) -> Mask:
    """Whether a week that stood far from the one before it now lies near: its old value was wrong.

    The weeks are the newest first. Only a week that was not itself rewritten serves as the measure.
    """
    was, now = _log(before), _log(after)
    is_steady = np.abs(now - was) < np.log(1.25)
    earlier = pd.DataFrame(np.where(is_steady, now, np.nan)).shift(-1).bfill(limit=_RECENT_WEEKS)
    measure = earlier.to_numpy().reshape(now.shape)
    return np.abs(now - measure) < np.minimum(np.abs(was - measure), np.log(3))


def _near_usual_share(before: Floats, after: Floats) -> Mask:
    """Whether a location comes nearer to its usual share of the others, after weeks of errors."""
    others = before.sum(axis=1, keepdims=True) - before
    share = np.median(before / others.clip(min=1e-9), axis=0)
    was, now = (np.abs(_log(values) - _log(share * others)) for values in (before, after))
    return (now < was) & (was > np.log(5)) & (after < before) & (len(before) > 26)


def _log(values: Floats) -> Floats:
    return np.log(values.clip(min=1e-9))


def _usual_revisions(edition: Comparison, places: Mask) -> tuple[float, float]:
    """The second largest of recent editions, so that one fault does not excuse the next."""
    seen = [(0.0, 0.0)]
    for before, after in pairwise(edition.earlier):
        if known_days := _known_days(before):
            weeks = _by_week(before, after, places, known_days)
            overall, local = _revisions(edition, *weeks)
            seen.append((overall.max(), local.max()))
    overall, local = np.sort(seen, axis=0)[-2 if len(seen) > 2 else -1]
    return float(overall), float(local)


def _about_new_days(edition: Comparison, places: Mask, known_days: int) -> Iterator[str]:
    end = edition.last_day + 1
    days = min(end - known_days, 7)
    for first in dict.fromkeys((known_days, end - days)) if days > 0 else ():
        if first >= 14 and (
            jump := _jump(edition, edition.after[first - 14 : first + days, places])
        ):
            yield (
                f"has values from {_date(edition, first)} on that are {jump:.0f} times those of a "
                "week before."
            )
            return


def _jump(edition: Comparison, values: Floats) -> float | None:
    """Of the days after the first 14, if it looks like an error of units.

    That comes as one step, everywhere. An outbreak grows, and a backlog is local.
    """
    days = len(values) - 14
    has_rows = [np.isfinite(part).any(axis=0) for part in np.split(values, [7, 14])]
    values = values[:, np.logical_and.reduce(has_rows)]
    week_before, last_week, now = map(_size, np.split(values, [7, 14]))
    week_ago = _size(values[7 : 7 + days])
    growth = max((last_week.sum() + 1e-12) / (week_before.sum() + 1e-12), 1)
    expected = growth * np.maximum(week_ago, last_week * days / 7)
    # After a holiday, what was not reported comes at once.
    expected += np.maximum(week_before - last_week, 0) / _LEAST_JUMP
    few = _FEW_EVENTS * edition.signal.unit.adds_up
    if last_week.sum() <= 3 * few or not week_ago.sum():
        return None
    jumps = (now > _LEAST_JUMP / 2 * expected)[expected > few / 6]
    is_general = jumps.mean() >= 0.75 if len(jumps) >= 3 else _lasts(values, 14, days)
    is_large = now.sum() > _LEAST_JUMP * expected.sum() + few
    return now.sum() / week_ago.sum() if is_general and is_large else None


def _lasts(values: Floats, first: int, days: int) -> bool:
    """In one series, a single high day may be a backlog."""
    now, week_ago = (np.nansum(values[at : at + days], axis=1) for at in (first, first - 7))
    is_weekly = np.count_nonzero(np.nansum(values[first - 7 : first], axis=1)) == 1
    return is_weekly or (now > _LEAST_JUMP / 2 * week_ago).sum() >= 3


def _date(edition: Comparison, day: int) -> date:
    return edition.start + timedelta(days=day)
