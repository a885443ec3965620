"""Compressed bytes to plain ones, within the limit on unpacked size."""

import bz2
import gzip
import io
import lzma
import zipfile
import zlib
from collections.abc import Callable
from typing import Any

from epiforecast.errors import InputError
from epiforecast.ingest import size_limits
from epiforecast.phrases import quoted_list

ZIP, OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_STREAMS: dict[bytes, Callable[[io.BytesIO], Any]] = {
    b"\x1f\x8b": gzip.open,
    **{b"BZh%d1AY&SY" % level: bz2.open for level in range(1, 10)},
    b"\xfd7zXZ": lzma.open,
}
_WORKBOOK_PARTS = {"[Content_Types].xml", "content.xml"}
_DEEPEST_NESTING = 3


class CutShort(InputError):
    def __init__(self, origin: str) -> None:
        super().__init__(f"{origin} is damaged or cut short. Get a fresh copy.")


def is_packed(data: bytes) -> bool:
    return data.startswith((ZIP, OLD_EXCEL, *_STREAMS))


def unpack(data: bytes, origin: str) -> bytes:
    """The content of gzip, bzip2, xz or a zip of one file. A workbook stays as it is."""
    try:
        for _ in range(_DEEPEST_NESTING):
            data = _unzip(data, origin) if data.startswith(ZIP) else _decompress(data, origin)
    except InputError:
        raise
    except (EOFError, OSError, ValueError, zlib.error, lzma.LZMAError, zipfile.BadZipFile):
        raise CutShort(origin) from None
    return data


def _check_size(origin: str, size: int) -> None:
    size_limits.check(origin, size, size_limits.UNPACKED_BYTES, "bytes when unpacked")


def _decompress(data: bytes, origin: str) -> bytes:
    for signature, open_stream in _STREAMS.items():
        if data.startswith(signature):
            with open_stream(io.BytesIO(data)) as stream:
                _check_size(origin, stream.seek(size_limits.UNPACKED_BYTES + 1))  # uses no memory
                stream.seek(0)
                return stream.read()
    return data


def _unzip(data: bytes, origin: str) -> bytes:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        _check_size(origin, sum(member.file_size for member in archive.infolist()))
        names = archive.namelist()
        if _WORKBOOK_PARTS.intersection(names):
            return data
        names = [name for name in names if not name.endswith("/") and "__MACOSX" not in name]
        if len(names) != 1:
            raise InputError(
                f"{origin} holds {quoted_list(names) or 'no files'}. Unpack it, and give one file."
            )
        try:
            return archive.read(names[0])
        except RuntimeError:
            raise InputError(
                f"{origin} has a password or an unusual compression. Unpack it first."
            ) from None
