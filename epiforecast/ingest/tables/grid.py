"""The cells of a file, before the header row is found."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

Codes = NDArray[np.int32]

_PADDING = " \t\r\n\u00a0\u2007\u202f\u3000\u200b\u200e\u200f\ufeff\x1a"


@dataclass(frozen=True)
class Grid:
    """Each distinct text is stored and parsed only once."""

    cells: Codes  # (rows, columns), as indices into `texts`
    texts: pa.Array  # trimmed; the first is ""

    @classmethod
    def from_texts(cls, columns: Sequence[pa.ChunkedArray]) -> "Grid":
        chunks = [pa.array([""]), *(chunk for column in columns for chunk in column.chunks)]
        encoded = pa.chunked_array(chunks, pa.string()).dictionary_encode()
        composed = pc.utf8_normalize(encoded.chunks[-1].dictionary, "NFC")
        trimmed = pc.utf8_trim(composed, _PADDING).dictionary_encode()
        recode = trimmed.indices.to_numpy()
        cells = np.concatenate([recode[chunk.indices.to_numpy()] for chunk in encoded.chunks])
        return cls(cells[1:].reshape(len(columns), -1).T, trimmed.dictionary)

    @classmethod
    def from_values(cls, columns: Sequence[pd.Series]) -> "Grid":
        return cls.from_texts([_as_texts(column) for column in columns])

    @classmethod
    def from_rows(cls, rows: Sequence[Sequence[object]]) -> "Grid":
        columns = [
            pa.chunked_array(
                [[as_text(row[i]) if i < len(row) else "" for row in rows]], pa.string()
            )
            for i in range(max(map(len, rows)))
        ]
        return cls.from_texts(columns)

    def row(self, index: int, width: int | None = None) -> list[str]:
        return self.texts.take(self.cells[index, :width]).to_pylist()


def as_text(value: object) -> str:
    """A typed value, written so that it can be read back in only one way."""
    if isinstance(value, str):
        return value
    if isinstance(value, float | np.floating | Decimal):
        number = float(value)
        if number.is_integer():
            return str(int(number))
        text = "" if math.isnan(number) else repr(number)
        return text + "0" if text[-4:-3] == "." else text  # 1.234 could mean 1234
    if value is None or value is pd.NaT or value is pd.NA:
        return ""
    if isinstance(value, pd.Period):
        value = value.end_time
    return value.isoformat()[:10] if isinstance(value, date) else str(value)


def _as_texts(column: pd.Series) -> pa.ChunkedArray:
    try:
        codes, distinct = pd.factorize(column, use_na_sentinel=False)
    except TypeError:  # lists in cells
        codes, distinct = pd.factorize(column.map(str))
    return pa.chunked_array([pa.array(list(map(as_text, distinct)), pa.string()).take(codes)])
