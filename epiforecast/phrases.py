"""Names and numbers inside the sentences that users read."""

import math
import re
import shlex
from collections.abc import Callable, Iterable

_LONGEST_QUOTE = 60


def quoted(text: str) -> str:
    return repr(text if len(text) <= _LONGEST_QUOTE else text[:_LONGEST_QUOTE] + "…")


def listed(names: Iterable[str], most: int = 8) -> str:
    """A, B and C. A long list is shortened, and says how many names are left out."""
    shown = list(names)
    if len(shown) > most + 1:
        shown[most:] = [f"{len(shown) - most:,} more"]
    return " and ".join(filter(None, [", ".join(shown[:-1]), *shown[-1:]]))


def quoted_list(names: Iterable[str], most: int = 8) -> str:
    """'a', 'b' and 'c', shortened as in `listed`."""
    return listed(map(quoted, names), most)


def as_option(name: str, value: str) -> str:
    """An option as the user would type it. Double quotes also work in Windows shells."""
    if re.fullmatch(r"[\w=.+/-]+", value):
        return f"{name} {value}"
    return f"{name} {shlex.quote(value)}" if re.search(r'["$`\\!]', value) else f'{name} "{value}"'


def counted(count: float, noun: str) -> str:
    return f"{round(count):,} {noun}{'' if round(count) == 1 else 's'}"


def _half_up(value: float) -> int:
    """Rounds as the report's JavaScript does, so that the terminal shows the same figure."""
    return math.floor(value + 0.5)


def two_digits(value: float, rounding: Callable[[float], int] = _half_up) -> str:
    """Two significant digits and at most one decimal. For a bound, pass `floor` or `ceil`."""
    unit = 10.0 ** (math.floor(math.log10(max(abs(value), 1))) - 1)
    return f"{rounding(round(value / unit, 6)) * unit:,.1f}".removesuffix(".0")


def rough_percent(share: float) -> str:
    return f"{float(f'{100 * share:.2g}'):g}%"
