"""Reads CSV and similar text as a grid. Rows of any length are kept, with their row numbers."""

import csv
import io
import re
from collections import Counter
from contextlib import suppress
from itertools import islice
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv as arrow_csv

from epiforecast.errors import InputError
from epiforecast.ingest import size_limits
from epiforecast.ingest.tables.grid import Grid
from epiforecast.ingest.tables.table import kind_of

_SEPARATORS = "\t;,|"
_SAMPLE_BYTES = 1_000_000
_SAMPLE_ROWS = 100


class Delimited(NamedTuple):
    grid: Grid
    separator: str
    widths: np.ndarray  # how many fields each row had


def read_delimited(data: bytes, origin: str) -> Delimited:
    if data.find(b"\r\r\n", 0, _SAMPLE_BYTES) >= 0:
        data = data.replace(b"\r\r\n", b"\n")
    if not data.endswith((b"\n", b"\r")):
        data += b"\n"
    try:
        separator, width = _dialect(data[:_SAMPLE_BYTES].decode(errors="ignore"))
        if separator == " ":
            data = re.sub(rb"(?m)^ +| +(?= |\r?$)", b"", data)
        if separator != " " and f'{separator} "'.encode() in data[:_SAMPLE_BYTES]:
            data = re.sub(rb'(%s) +"(?=[^"\n]*")' % re.escape(separator).encode(), rb'\1"', data)
        lines = max(data.count(b"\n"), data.count(b"\r"))
        size_limits.check(origin, lines * width, size_limits.CELLS, "cells")
        grid, widths = _parse(data, separator, width, origin)
    except (csv.Error, pa.ArrowInvalid):
        raise InputError(
            f"{origin} is not a table, or has a quotation mark that is never closed. "
            "Check the file."
        ) from None
    if len(grid.cells) < lines or data.count(b'"') % 2:
        _refuse_open_quote(grid, separator, width, origin)
    return Delimited(grid, separator, widths)


def _dialect(sample: str) -> tuple[str, int]:
    """The separator that cuts the most rows to one width, and that width."""
    fits = {separator: _fit(sample, separator) for separator in _SEPARATORS}
    best = max(fits, key=fits.__getitem__)
    if not fits[best][0] and (spaced := _fit(sample, " "))[0]:
        return " ", spaced[1]
    return (best, fits[best][1]) if fits[best][0] else (",", 1)


def _fit(sample: str, separator: str) -> tuple[int, int]:
    """A score, 0 if the separator cuts nothing, and the commonest width."""
    if separator not in sample:
        return 0, 1
    rows: list[list[str]] = []
    with suppress(csv.Error):  # an enormous field: the wrong separator, or an open quote
        text = io.StringIO(sample, newline="")
        reader = csv.reader(text, delimiter=separator, skipinitialspace=True)
        rows.extend(islice(reader, _SAMPLE_ROWS))
    # Titles and footnotes have commas too, but seldom a cell that is a date or a number.
    valued = [row for row in rows if any(map(_is_value, row[:20]))]
    widths = Counter(len(row) for row in valued or rows if len(row) > 1)
    width, count = max(widths.items(), key=lambda item: item[::-1], default=(1, 0))
    if count <= sum(kind_of(separator.join(row)) == "date" for row in rows):
        return 0, 1  # one column, of dates such as March 4, 2021
    has_header = any(len(row) == width and not any(map(_is_value, row[:2])) for row in rows)
    return (count * (2 + has_header) if valued else 1), width


def _is_value(cell: str) -> bool:
    return kind_of(cell.strip()) in ("number", "date")


def _parse(data: bytes, separator: str, width: int, origin: str) -> tuple[Grid, np.ndarray]:
    ragged: dict[int, str] = {}

    def set_aside(row: arrow_csv.InvalidRow) -> str:
        ragged[row.number - 1] = row.text
        return "skip"

    names = [str(number) for number in range(width)]
    regular = arrow_csv.read_csv(
        pa.BufferReader(data),
        # Rows are numbered only without threads.
        arrow_csv.ReadOptions(column_names=names, use_threads=False, block_size=1 << 24),
        arrow_csv.ParseOptions(
            delimiter=separator,
            newlines_in_values=True,
            ignore_empty_lines=False,
            invalid_row_handler=set_aside,
        ),
        arrow_csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string())),
    )
    widths = np.full(len(regular) + len(ragged), width, np.int32)
    if not ragged:
        return Grid.from_texts(regular.columns), widths

    rows = [next(csv.reader([text], delimiter=separator), []) for text in ragged.values()]
    widths[list(ragged)] = [len(row) for row in rows]
    size_limits.check(origin, len(widths) * int(widths.max()), size_limits.CELLS, "cells")
    blank = pa.chunked_array([pa.repeat("", len(regular))])
    columns = [
        pa.chunked_array(
            [
                *(regular.column(i) if i < width else blank).chunks,
                pa.array([row[i] if i < len(row) else "" for row in rows], pa.string()),
            ]
        )
        for i in range(widths.max())
    ]
    grid = Grid.from_texts(columns)
    positions = np.concatenate([np.delete(np.arange(len(widths)), list(ragged)), list(ragged)])
    return Grid(grid.cells[np.argsort(positions, kind="stable")], grid.texts), widths


def _refuse_open_quote(grid: Grid, separator: str, width: int, origin: str) -> None:
    """An unclosed quotation mark makes the following rows part of one cell."""
    for code in np.flatnonzero(pc.match_substring_regex(grid.texts, "[\r\n]")):
        later_rows = [line.split(separator) for line in grid.texts[code].as_py().splitlines()[1:]]
        if any(len(row) == width and any(map(_is_value, row)) for row in later_rows):
            row = np.argmax((grid.cells == code).any(axis=1)) + 1
            raise InputError(
                f"{origin}, row {row}: a quotation mark is never closed. Close or remove it."
            )
