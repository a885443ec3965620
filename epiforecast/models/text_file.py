"""The text of a model file or an edge list, however it was saved."""

import codecs
from pathlib import Path

from epiforecast.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_text(path: Path) -> str:
    """With "\\n" line ends. Bytes of a legacy code page become escapes, so names stay distinct."""
    try:
        raw = path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}). Check the path.") from None
    encoding = next((name for mark, name in _MARKS if raw.startswith(mark)), "utf-8-sig")
    text = raw.decode(encoding, errors="backslashreplace")
    if "\0" in text:
        raise InputError(f"{path}: is not plain text. Unpack it, or save it as UTF-8 text.")
    return text.replace("\r\n", "\n").replace("\r", "\n")
