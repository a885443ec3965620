"""Matches the locations of the cases to the places of another table."""

import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from difflib import get_close_matches
from typing import NamedTuple

from epiforecast.ingest.built_in_places import korean_region
from epiforecast.ingest.text.names import name_key
from epiforecast.ingest.text.vocabulary import is_total
from epiforecast.phrases import quoted

Aliases = Mapping[str, Sequence[str]]

_MOST_LISTED = 10
_TITLE = re.compile(r"(?i) (county|parish|province|prefecture|region|district)(?=,|$)")


class Entry(NamedTuple):
    names: tuple[str, ...]  # its name first, then its codes and longer names
    depth: int = 0  # how many places contain it


def match(
    entries: Sequence[Entry], locations: Iterable[str], aliases: Aliases
) -> dict[str, list[int]]:
    """The entries that each location could be: none, one, or several that fit equally."""
    index: dict[tuple[int, str], set[int]] = defaultdict(set)
    for number, entry in enumerate(entries):
        for name in entry.names:
            for key in _keys(name):
                index[key].add(number)

    def candidates(location: str) -> set[int]:
        found: set[int] = set()
        # "Washington, Oregon" comes first, as Washington alone may find the state.
        names = sorted((location, *aliases.get(location, ())), key=lambda name: ", " not in name)
        for name in names:
            named = next((index[key] for key in _keys(name) if key in index), set())
            found = (found & named or found) if found else named
        return found

    found = {location: candidates(location) for location in locations}
    # Among states Georgia is the state, and among countries the country.
    depths = Counter(entries[min(one)].depth for one in found.values() if len(one) == 1)

    def likeliest(numbers: set[int]) -> list[int]:
        fit = {n: (depths[entries[n].depth], -entries[n].depth) for n in numbers}
        best = max(fit.values(), default=None)
        return sorted(number for number in numbers if fit[number] == best)

    return {location: likeliest(numbers) for location, numbers in found.items()}


def same_locations(
    names: Sequence[str], locations: Sequence[str], aliases: Aliases
) -> dict[str, str]:
    """For the names that are another spelling or a code of one of the locations, returns it."""
    others = sorted(set(names) - set(locations))
    unclaimed = sorted(set(locations) - set(names))
    if len(names) == len(locations) == len(others) == 1 and any(
        map(is_total, (*names, *locations))
    ):
        return {names[0]: locations[0]}  # a file that names no location calls it All
    entries = [Entry((location, *aliases.get(location, ()))) for location in unclaimed]
    found = {name: at[0] for name, at in match(entries, others, aliases).items() if len(at) == 1}
    claims = Counter(found.values())
    return {name: unclaimed[at] for name, at in found.items() if claims[at] == 1}


def _keys(name: str) -> list[tuple[int, str]]:
    """From the strictest way of comparing to the loosest."""
    bare = re.sub(r"(?<=\S)\s*\(\d+\)$", "", name)
    if code := re.fullmatch(r"0*(\d+)(\.0)?", bare):
        return [(0, name), (1, code[1])]
    region = korean_region(bare)
    untitled = region.names if region else name_key(_TITLE.sub("", bare))
    return [(0, name), (1, name_key(bare)), (2, untitled)]


def with_nearest(names: Sequence[str], known: Iterable[str]) -> str:
    """'Seol' (nearest: 'Seoul'), 'Atlantis'; cut short with the number left out."""
    by_letters = {_letters(name): name for name in known if name}
    shown = []
    for name in names[:_MOST_LISTED]:
        near = get_close_matches(_letters(name), by_letters, cutoff=0.5)
        nearest = ", ".join(quoted(by_letters[letters]) for letters in near)
        shown.append(quoted(name) + (f" (nearest: {nearest})" if near else ""))
    more = len(names) - _MOST_LISTED
    return ", ".join(shown) + (f" and {more:,} more" if more > 0 else "")


def _letters(name: str) -> str:
    """Splits Korean syllables into letters, so that two-syllable names can be similar."""
    return unicodedata.normalize("NFD", name.casefold())
