"""Bytes to text, for every file that users give."""

import codecs
from pathlib import Path

from epiforecast.errors import InputError

# UTF-32's little-endian mark begins with UTF-16's, so it is tried first.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}


def marked_encoding(data: bytes) -> str | None:
    """The encoding that a byte-order mark states."""
    return next((name for mark, name in _MARKS.items() if data.startswith(mark)), None)


def decode(data: bytes, encoding: str, errors: str = "strict") -> str:
    """The text, without its byte-order mark."""
    return data.decode(encoding, errors).lstrip("\ufeff")


def read_text(path: Path, any_code_page: bool = False) -> str:
    """A file that a person typed, in any Unicode encoding, with "\\n" line ends.

    With `any_code_page`, invalid bytes become escapes, so that different names stay different.
    """
    try:
        data = path.read_bytes()
        errors = "backslashreplace" if any_code_page else "strict"
        text = decode(data, marked_encoding(data) or "utf-8", errors)
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}. Check the path.") from None
    except UnicodeDecodeError:
        raise InputError(f"{path} is not UTF-8 text. Save it as UTF-8.") from None
    if "\0" in text:
        raise InputError(f"{path} is not plain text. Unpack it, or save it as UTF-8 text.")
    return text.replace("\r\n", "\n").replace("\r", "\n")
