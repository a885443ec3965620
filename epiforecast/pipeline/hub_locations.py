"""A hub's codes for our locations, and for their total."""

import re
from collections import Counter
from collections.abc import Callable, Collection, Mapping, Sequence

import pandas as pd

from epiforecast.errors import InputError
from epiforecast.phrases import listed
from epiforecast.surveillance import TOTAL

_NAMES_OF_THE_WHOLE = {"us", "total", "all", "national", "overall"}
# Total is written as the hub's total only if it lacks few hub locations, and has few others.
MOST_MISSING_SHARE, MOST_EXTRA_SHARE = 0.05, 0.02


def hub_codes(
    sizes: pd.Series,
    aliases: Mapping[str, Sequence[str]],
    allowed: Sequence[str],
    warn: Callable[[str], None],
    uncounted: Collection[str] = (),
) -> dict[str, str]:
    """`sizes` are typical values, by location. A location without a code is left out.

    `uncounted` locations have a forecast, but are not included in the forecast of Total.
    """
    if not allowed:
        return {TOTAL if len(sizes) > 1 else sizes.index[0]: TOTAL}
    by_key = {_key(code): code for code in allowed}
    parts = sizes.drop(TOTAL, errors="ignore") if len(sizes) > 1 else sizes
    codes = {}
    for name in parts.index:
        keys = (_key(one) for one in (name, *aliases.get(name, ())))
        if code := next((by_key[key] for key in keys if key in by_key), None):
            codes[name] = code
    if not codes:
        raise InputError(
            f"The hub knows none of the locations ({listed(list(parts.index))}). Its codes are "
            f"{listed(allowed)}. Load a population table that has a column of these codes."
        )
    for code, times in Counter(codes.values()).items():
        if times > 1:
            names = listed([name for name, other in codes.items() if other == code])
            raise InputError(f"{names} have the same code at the hub, {code}. Correct the source.")
    extra = parts.drop(list(codes))
    if len(extra):
        warn(f"The hub has no code for {listed(list(extra.index))}, so the files leave them out.")
    whole = _code_of_the_whole(allowed, set(codes.values()))
    if whole is None or len(parts) == len(sizes):
        return codes
    counted = {code for name, code in codes.items() if name not in uncounted}
    missing = [code for code in allowed if code != whole and code not in counted]
    if len(missing) > MOST_MISSING_SHARE * len(allowed):
        warn(f"Total is not written as {whole}, since it lacks {listed(missing)}.")
    elif extra.sum() > MOST_EXTRA_SHARE * parts.sum():
        warn(f"Total is not written as {whole}, since it includes {listed(list(extra.index))}.")
    else:
        codes[TOTAL] = whole
        if missing:
            warn(f"Total is written as {whole}, although it lacks {listed(missing)}.")
        is_prefix = all(code.startswith(whole) for code in allowed)
        if not (is_prefix or whole.casefold() in _NAMES_OF_THE_WHOLE):
            warn(f"Total is written as {whole}, the hub's only code of that form. Check this.")
    return codes


def _key(name: str) -> str:
    """Spreadsheets drop the leading zeros of a code."""
    return name.lstrip("0") if name.isdigit() else name.casefold()


def _code_of_the_whole(allowed: Sequence[str], used: set[str]) -> str | None:
    """A code that means "all", or the only code of its form, such as DE among DE-BY and DE-HE."""
    forms = {code: re.sub(r"\d", "9", re.sub(r"[^\W\d]+", "A", code)) for code in allowed}
    free, times = [code for code in allowed if code not in used], Counter(forms.values())
    named = [code for code in free if code.casefold() in _NAMES_OF_THE_WHOLE]
    odd = [code for code in free if times[forms[code]] == 1 and len(times) == 2 < len(allowed)]
    return next(iter(named or odd), None)
