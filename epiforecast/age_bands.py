"""Age bands: how people write them, and the years of age that they cover."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

OLDEST = 130
UNKNOWN_AGE = "unknown"

_UNIT = r"(?:years?(?: old| of age)?|yrs?|y|ans|años|anos|anni|jahre|jaar|세|살|歳|岁|才)?"
_AGE = rf"(?:ages?d?[ _]?|[ay]|만 ?)?(\d{{1,3}})(?:\.0)?\s*{_UNIT}"
_SINGLE = re.compile(_AGE)
_CLOSED = re.compile(rf"(?:de |\[)?{_AGE}\s*(?:[-–—−~〜_]|to|a|à|bis)\s*{_AGE}\]?")
_HALF_OPEN = re.compile(r"\[(\d{1,3}), ?(?:(\d{1,3})|inf)[)\]]")
_AND_OVER = (
    r"\+|_?plus|이상|以上|(?:and|or|&) ?(?:over|older|above|more|up)|y más|et plus|und älter"
)
_OPEN = re.compile(rf"(?:[>≥]=?|over|y_ge)\s*{_AGE}|{_AGE}\s*(?:{_AND_OVER})\D*")
_UNDER = re.compile(rf"(?:<|under|less than|unter|y_lt)\s*{_AGE}|{_AGE}\s*(?:미만|未満)")
_UP_TO = re.compile(rf"(?:<=|≤)\s*{_AGE}|{_AGE}\s*(?:이하|以下|(?:and|or) (?:under|younger))")
_DECADE = re.compile(r"(\d?\d?0) ?(?:대|代|'?s)")
_DECADE_AND_OVER = re.compile(r"(?<=\d0)[대代](?= ?(?:이상|以上))")


class Band(NamedTuple):
    """Whole years of age, both ends included."""

    first: int
    last: int = OLDEST

    @property
    def label(self) -> str:
        if self.last == OLDEST:
            return f"{self.first}+"
        return str(self.first) if self.first == self.last else f"{self.first}-{self.last}"

    def covers(self, other: "Band") -> bool:
        return self.first <= other.first and other.last <= self.last


def parse_band(text: str) -> Band | None:
    """Reads text such as 7, 0-4, 60+, <5, 20s or 80세 이상. None for any other text."""
    text = _DECADE_AND_OVER.sub("", unicodedata.normalize("NFKC", text).strip().casefold())
    for pattern, ends in (
        (_SINGLE, lambda age: (age, age)),
        (_CLOSED, lambda first, last: (first, min(last, OLDEST))),
        (_HALF_OPEN, lambda first, end=OLDEST + 1: (first, min(end - 1, OLDEST))),
        (_OPEN, lambda first: (first, OLDEST)),
        (_UNDER, lambda end: (0, end - 1)),
        (_UP_TO, lambda last: (0, last)),
        (_DECADE, lambda first: (first, first + 9)),
    ):
        if found := pattern.fullmatch(text):
            band = Band(*ends(*(int(age) for age in found.groups() if age)))
            return band if band.first <= band.last <= OLDEST else None
    return None


def required_band(given: object) -> Band:
    """The band that a value in a TOML file names. Raises a ValueError for any other value."""
    if isinstance(given, str) and (band := parse_band(given)):
        return band
    raise ValueError(f'{given!r} is not an age band. Write one in quotes, as "0-19" or "60+".')


def bands_from(first_ages: Iterable[int]) -> list[Band]:
    """Each band ends where the next band begins. The last band has no upper limit."""
    return [Band(first, end - 1) for first, end in pairwise([*sorted(first_ages), OLDEST + 1])]


def check_cover_all_ages(bands: Iterable[Band]) -> None:
    """Raises a ValueError unless every age is in exactly one band."""
    in_order = sorted(bands)
    for one, following in pairwise(in_order):
        if following.first <= one.last:
            raise ValueError(
                f"the age bands {one.label} and {following.label} overlap. Each age must be in "
                "one band only."
            )
    ends = [Band(0, -1), *in_order, Band(OLDEST + 1)]
    for one, following in pairwise(ends):
        if following.first > one.last + 1:
            gap = Band(one.last + 1, following.first - 1)
            remedy = f", or write the last band as {one.first}+" * (gap.last == OLDEST)
            raise ValueError(f"the age band {gap.label} is missing. Add it{remedy}.")


def years_in(bands: Sequence[Band]) -> NDArray[np.bool_]:
    """(bands, years): whether each year of age is in each band."""
    first, last = np.reshape(bands, (-1, 2)).T[..., None]
    return (first <= np.arange(OLDEST + 1)) & (np.arange(OLDEST + 1) <= last)
