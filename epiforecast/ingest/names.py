"""Names as people spell them, reduced to what can be compared."""

import re
import unicodedata


def name_key(name: str) -> str:
    """The same for spellings that differ only in case, accents, spaces or punctuation."""
    plain = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", name)).casefold()
    return re.sub(r"[\W_]+", "", plain) or name
