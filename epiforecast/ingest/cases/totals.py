"""Finds the places that are sums of others in the same file, by name, position or value."""

import re
from collections import defaultdict

import numpy as np
from numpy.typing import NDArray

from epiforecast.ingest.built_in_places import korean_region
from epiforecast.ingest.cases.notes import Notes
from epiforecast.ingest.cases.place_names import Place
from epiforecast.ingest.text.names import fold
from epiforecast.ingest.text.vocabulary import is_total
from epiforecast.phrases import quoted

Floats = NDArray[np.float64]

_COUNTRY_GROUP = re.compile(
    r"africa|asia|europe|oceania|(north |south )?americas?|european union.*|eu/eea.*"
    r"|(high|low|(upper|lower).middle).income.*|.* excl\. .*|.* \(total\)"
)
_MANY_PLACES = 20
_MOST_PLACES_TO_SOLVE = 400
_FEWEST_DAYS = 7


def find_totals(cases: Floats, places: list[Place], origin: str, notes: Notes) -> set[int]:
    """`cases` is (dates, places), with 0 where nothing was reported."""
    totals = _regional_totals(cases, places)

    def rest() -> list[int]:
        return [index for index in range(len(places)) if index not in totals]

    totals |= _country_groups(places, rest())
    named = _named_totals(cases, places, rest())
    totals |= named
    if not named and _are_three_peers([places[index].name for index in rest()]):
        return totals
    totals |= _exact_sums(cases, rest())
    if not named:
        totals |= _near_sum(cases, places, rest(), origin, notes)
    return totals


def size_of_totals(cases: Floats, places: list[Place], totals: list[int]) -> float:
    """The count that the totals state, as a multiple of the sum of the other places."""
    sizes = cases.sum(axis=0)
    is_part = ~np.isin(np.arange(len(places)), totals)
    within: dict[str, float] = defaultdict(float)
    for index in np.flatnonzero(is_part):
        for around in set(filter(None, places[index].lineage[1:])):
            within[around] += sizes[index]
    regional = [index for index in totals if places[index].name in within]
    beyond_parts = sum(max(sizes[index] - within[places[index].name], 0) for index in regional)
    held = max(sizes[is_part].sum(), 1)
    return float(max(sizes[totals].max(initial=0), held + beyond_parts) / held)


def find_overall_rates(places: list[Place]) -> set[int]:
    """The rate of a whole is not the sum of its parts' rates, so only its name identifies it."""
    wider = {around for place in places if place.lineage[0] for around in place.lineage[1:]}
    overall = {
        index
        for index, place in enumerate(places)
        if is_total(place.name) or (_is_whole_region(place) and place.name in wider)
    }
    overall |= _country_groups(places, list(range(len(places))))
    return overall if len(overall) < len(places) else set()


def find_parts_of_given_wholes(places: list[Place]) -> set[int]:
    """If the wider places are the locations: the parts of those that also have an overall row."""
    given = {place.location for place in places if _is_whole_region(place)}
    return {
        index
        for index, place in enumerate(places)
        if place.location in given and not _is_whole_region(place)
    }


def _is_whole_region(place: Place) -> bool:
    """Its finest name is blank, or says all."""
    return place.name != place.lineage[0]


def _country_groups(places: list[Place], rest: list[int]) -> set[int]:
    groups = {index for index in rest if _COUNTRY_GROUP.fullmatch(fold(places[index].name))}
    return groups if len(rest) - len(groups) >= _MANY_PLACES else set()


def _are_three_peers(names: list[str]) -> bool:
    """Of A, B and C, or three Korean regions, none is a total even if it equals the other two."""
    if len(names) != 3:
        return False
    stems = {re.sub(r"(0*[1-9]\d*|\b[A-Za-z])$", "", name) for name in names}
    return len(stems) == 1 or all(map(korean_region, names))


def _regional_totals(cases: Floats, places: list[Place]) -> set[int]:
    """A region's row among its districts' rows, unless it holds only unassigned cases."""
    within: dict[str, set[int]] = defaultdict(set)
    for index, place in enumerate(places):
        for around in filter(None, place.lineage[1:]):
            within[around].add(index)
    totals: set[int] = set()
    sizes = cases.sum(axis=0)
    for index in map(int, np.argsort(sizes, kind="stable")):
        own, *wider = places[index].lineage
        says_total = is_total(own)
        # Either the finer name is blank, or a continent is in the column of countries.
        region = next((text for text in wider if text and not is_total(text)), "")
        if own and not says_total:
            region = "" if any(wider) else own
        if not (parts := list(within.get(region, set()) - totals - {index})):
            continue
        if own or _gap(cases[:, index], cases[:, parts].sum(axis=1)) < 0.15:
            totals |= {index} if sizes[index] >= 0.9 * sizes[parts].max() else set()
    return totals


def _named_totals(cases: Floats, places: list[Place], rest: list[int]) -> set[int]:
    """A total is at least as large as each part. So Distrito Nacional stays a province."""
    named = [index for index in rest if is_total(places[index].name)]
    parts = [index for index in rest if index not in named]
    if not parts:
        return set()
    sizes = cases.sum(axis=0)
    reported = cases != 0
    return {
        index
        for index in named
        if sizes[index] >= 0.9 * cases[reported[:, index]].sum(axis=0)[parts].max()
    }


def _exact_sums(cases: Floats, rest: list[int]) -> set[int]:
    """Places that equal the sum of some smaller ones on every day, such as a capital area."""
    active = cases[:, rest].any(axis=0)
    order = np.array(rest)[active][np.argsort(cases[:, rest].sum(axis=0)[active], kind="stable")]
    grid = cases[cases.any(axis=1)][:, order]
    if not 3 <= len(order) <= min(_MOST_PLACES_TO_SOLVE, len(grid) - _FEWEST_DAYS):
        return set()
    # A column that lies in the span of those before it leaves nothing on the diagonal.
    left = np.abs(np.diagonal(np.linalg.qr(grid, mode="r")))
    dependent = left < 1e-9 * np.linalg.norm(grid, axis=0)
    if not dependent.any():
        return set()
    basis = grid[:, ~dependent]
    weights = np.round(np.linalg.lstsq(basis, grid[:, dependent], rcond=None)[0])
    return {
        int(index)
        for index, total, weight in zip(
            order[dependent], grid[:, dependent].T, weights.T, strict=True
        )
        if set(weight) <= {0, 1}
        and np.array_equal(basis @ weight, total)
        and _is_no_coincidence(total, basis[:, weight == 1])
    }


def _near_sum(
    cases: Floats, places: list[Place], rest: list[int], origin: str, notes: Notes
) -> set[int]:
    """The largest place, if it is the sum of the others, except for a few days or cases."""
    if len(rest) < 3:
        return set()
    largest = max(rest, key=cases.sum(axis=0).__getitem__)
    total, parts = cases[:, largest], cases[:, [index for index in rest if index != largest]]
    days = total != 0
    if not days.any():
        return set()
    summed = parts.sum(axis=1)
    agrees = days & (total == summed)
    if agrees.sum() >= 0.7 * days.sum() and _is_no_coincidence(total[agrees], parts[agrees]):
        return {largest}
    gap = _gap(total[days], summed[days])
    if gap < 0.1 and parts.any(axis=0).sum() >= 8 and total.sum() >= 0.97 * summed[days].sum():
        return {largest}
    if gap < 0.05:
        notes.warnings.append(
            f"{origin}: {quoted(places[largest].location)} is close to the sum of the other "
            "locations, but is kept as one of them. If it is their total, rename it to Total."
        )
    return set()


def _is_no_coincidence(total: Floats, parts: Floats) -> bool:
    """Requires enough days and cases, and parts that are not multiples of one curve."""
    parts = parts[:, parts.any(axis=0)]
    days = np.count_nonzero(total)
    if parts.shape[1] < 2 or days * (parts.shape[1] - 1) < _FEWEST_DAYS or total.sum() < 50:
        return False
    in_proportion = np.outer(total, parts.sum(axis=0) / total.sum())
    return bool(np.abs(parts - in_proportion).max() > 1.5)


def _gap(total: Floats, summed: Floats) -> float:
    """How far apart two series are, as a share. Sums of seven rows allow for a day's delay."""
    apart = np.add.reduceat(total - summed, np.arange(0, len(total), 7))
    return float(np.abs(apart).sum() / max(np.abs(total).sum(), 1))
