"""Numbers of the scenario file that may be a range, such as strength = [0.2, 0.4]."""

from collections.abc import Callable
from functools import partial
from typing import Annotated, Any

from pydantic import BeforeValidator, Field

MOST_R = 30

Range = tuple[float, float]


def _as_share(given: Any) -> Any:
    if isinstance(given, str) or (isinstance(given, int | float) and not 0 <= given <= 1):
        raise ValueError(f"{given!r} is not a share. Give a number from 0 to 1: 0.3 for 30%.")
    return given


def _as_r(given: Any) -> Any:
    if isinstance(given, str) or (isinstance(given, int | float) and not 0 <= given <= MOST_R):
        raise ValueError(f"{given!r} is not a reproduction number. Give one from 0 to {MOST_R}.")
    return given


def _as_range(check: Callable[[Any], Any], given: Any) -> Range:
    ends = list(given) if isinstance(given, list | tuple) else [given, given]
    if len(ends) != 2 or not all(type(check(end)) in (int, float) for end in ends):
        raise ValueError(f"{given!r} is not a number or a range. Write a range as [0.2, 0.4].")
    if ends[0] > ends[1]:
        raise ValueError(f"the range {ends} starts above its end. Swap the two numbers.")
    return float(ends[0]), float(ends[1])


def in_words(ends: Range, write: Callable[[float], str]) -> str:
    low, high = map(write, sorted(ends))
    return low if low == high else f"between {low} and {high}"


Share = Annotated[float, BeforeValidator(_as_share)]
Reproduction = Annotated[float, Field(ge=0, le=MOST_R)]
ShareRange = Annotated[Range, BeforeValidator(partial(_as_range, _as_share))]
ReproductionRange = Annotated[Range, BeforeValidator(partial(_as_range, _as_r))]
