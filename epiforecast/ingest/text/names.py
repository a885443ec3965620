"""Names as people spell them: how they are compared, and how they are listed in messages."""

import re
import unicodedata
from collections.abc import Iterable

_LONGEST_QUOTE = 60


def fold(text: str) -> str:
    """In lower case and without accents."""
    bare = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", text))
    return unicodedata.normalize("NFC", bare).casefold()


def name_key(name: str) -> str:
    """The same for spellings that differ only in case, accents, spaces or punctuation."""
    return re.sub(r"[\W_]+", "", fold(name)) or name


def quoted(text: str) -> str:
    return repr(text if len(text) <= _LONGEST_QUOTE else text[:_LONGEST_QUOTE] + "…")


def listed(names: Iterable[str], most: int = 8) -> str:
    """'a', 'b' and 'c', cut short with the number left out."""
    shown = [quoted(name) for name in names]
    if len(shown) > most + 1:
        shown[most:] = [f"{len(shown) - most:,} more"]
    return " and ".join(filter(None, [", ".join(shown[:-1]), *shown[-1:]]))


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"
