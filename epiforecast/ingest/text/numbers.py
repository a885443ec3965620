"""Numbers as written in any country. The decimal mark is decided on the whole column."""

import re
import unicodedata
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from epiforecast.ingest.text.bad_text import BadText

_MISSING = {
    *("", ".", "..", "...", "…", ":", "?", "*", "na", "n/a", "n.a.", "#n/a", "<na>", "nan", "nat"),
    *("null", "none", "nd", "n.d.", "n/d", "k.a.", "\\n"),
}
_WITHHELD = re.compile(
    r"(?i)x|\*+|\.\.|n/a|\[[cx]\]|suppressed|withheld|masked|redacted|비공개"
    r"|([<≤＜]=?|less than) ?\d+([.,]\d+)?"
)
_ZERO = {"-", "--", "‐", "–", "—", "―", "ー"}
_ORNAMENTS = re.compile(r"^'|[*†‡]+$| ?[명건人例]$")
_SPACED_GROUP = re.compile(r"(?<=\d)[ '’](?=\d{3}(?!\d))")


def _pattern(decimal: str, group: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}(\{group}\d{{3}})+|[1-9]\d?(\{group}\d\d)+\{group}\d{{3}}"
    whole = rf"({grouped}|\d+)"
    return re.compile(rf"[-+]?({whole}(\{decimal}\d*)?|\{decimal}\d+)([eE][-+]?\d{{1,2}})?")


_BY_DECIMAL_MARK = {".": _pattern(".", ","), ",": _pattern(",", ".")}


def is_missing(text: str) -> bool:
    return text.casefold() in _MISSING


def is_withheld(text: str) -> bool:
    """Whether a cell of values marks one that the publisher has and does not show."""
    return bool(_WITHHELD.fullmatch(text))


def has_no_value(text: str) -> bool:
    return is_missing(text) or is_withheld(text)


def is_dash(text: str) -> bool:
    return text in _ZERO


def is_number(text: str) -> bool:
    if text.isdecimal():
        return True
    bare = _bare(text)
    return any(pattern.fullmatch(bare) for pattern in _BY_DECIMAL_MARK.values())


def parse_numbers(
    texts: Sequence[str], usual_mark: str = ".", may_have_fractions: bool = False
) -> NDArray[np.float64]:
    """The values of a column's distinct texts, NaN where missing. Raises BadText.

    `usual_mark` is the decimal mark that the rest of the file suggests. Where the texts fit
    both marks, it settles values that `may_have_fractions`; counts need more evidence.
    """
    values = np.array([float(text) if text.isdecimal() else np.nan for text in texts])
    others = np.flatnonzero(np.isnan(values)).tolist()
    written = {i: _bare(texts[i]) for i in others if not has_no_value(texts[i])}
    has_small_numbers = bool((np.abs(values) < 1000).any()) or "0" in written.values()
    mark = _decimal_mark(written, usual_mark, has_small_numbers, may_have_fractions)
    for index, text in written.items():
        values[index] = float(text.replace("," if mark == "." else ".", "").replace(mark, "."))
    return values


def _bare(text: str) -> str:
    text = _ORNAMENTS.sub("", unicodedata.normalize("NFKC", text))
    return "0" if text in _ZERO else _SPACED_GROUP.sub("", re.sub("^[−–]", "-", text))


def _decimal_mark(
    written: dict[int, str], usual: str, has_small_numbers: bool, may_have_fractions: bool
) -> str:
    misfits = {
        mark: [index for index, text in written.items() if not pattern.fullmatch(text)]
        for mark, pattern in _BY_DECIMAL_MARK.items()
    }
    if misfits["."] and misfits[","]:
        index = min(misfits.values(), key=len)[0]
        raise BadText(index, "is not a number. Correct it, or leave the cell empty.")
    if misfits["."] or misfits[","]:
        return "," if misfits["."] else "."

    # Every mark is followed by three digits, as in 1.234.
    marked = {index: text for index, text in written.items() if re.search(r"[.,]\d{3}$", text)}
    if not marked:  # but for exponents, as in 1.938E+03
        return "," if any("," in text for text in written.values()) else "."
    marks = {"." if "." in text else "," for text in marked.values()}
    if usual not in marks or (may_have_fractions and len(marks) == 1):
        return usual
    if len(marks) == 1 and has_small_numbers:  # 987 beside 1.234
        return "," if usual == "." else "."
    if len(marks) == 1 and len(marked) > 2 and all(t.endswith("000") for t in marked.values()):
        return usual
    raise BadText(
        next(iter(marked)),
        "could have a decimal mark or a thousands separator. "
        "Save the counts without thousands separators.",
    )
