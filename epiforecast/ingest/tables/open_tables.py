"""Opens a path, URL or data frame as tables. The content decides the format, not the name."""

import re
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import TypeAlias, TypeVar

import numpy as np
import pandas as pd

from epiforecast.errors import InputError, did_you_mean
from epiforecast.ingest import size_limits
from epiforecast.ingest.tables.delimited import Delimited, read_delimited
from epiforecast.ingest.tables.encodings import encoding_warnings, to_utf8
from epiforecast.ingest.tables.fetch import is_url, is_web_page, redact
from epiforecast.ingest.tables.header import find_table
from epiforecast.ingest.tables.paging import SOCRATA_DEFAULT_ROWS, fetch_whole
from epiforecast.ingest.tables.structured import frame_table, json_table, parquet_table, parse_json
from epiforecast.ingest.tables.table import Table, kind_of
from epiforecast.ingest.tables.unpack import OLD_EXCEL, ZIP, unpack
from epiforecast.ingest.tables.workbook import read_workbook
from epiforecast.phrases import quoted

Source: TypeAlias = str | Path | pd.DataFrame | pd.Series
Result = TypeVar("Result")

_XML = re.compile(rb"\s*<(\?xml|response>|OpenAPI_ServiceResponse>)")
_JSON = re.compile(rb'\s*(\{\s*["}]|\[\s*[{\[\]])')


def source_name(source: Source) -> str:
    return "The data frame" if isinstance(source, pd.DataFrame | pd.Series) else redact(source)


def open_tables(
    source: Source, sheet: str | None = None, encoding: str | None = None
) -> list[Table]:
    """One table, or one for each sheet of a workbook. Every table has at least one row."""
    origin = source_name(source)
    if isinstance(source, pd.DataFrame | pd.Series):
        return [frame_table(source, origin)]
    if is_url(source):
        content, pages = fetch_whole(str(source))
    else:
        content, pages = unpack(_read(Path(source)), origin), 0
    if isinstance(content, bytes):
        tables = [table for table in _tables_in(content, sheet, encoding, origin) if len(table)]
    else:
        tables = [json_table(content, origin)]
    if not tables:
        raise InputError(f"{origin} has no rows of data. Check that it is the right file.")
    if pages:
        remarks = [f"{pages:,} pages"] if pages > 1 else []
        tables = [replace(t, is_complete=True, remarks=[*t.remarks, *remarks]) for t in tables]
    return list(map(_with_size_warning, tables))


def _tables_in(data: bytes, sheet: str | None, encoding: str | None, origin: str) -> list[Table]:
    if data.startswith((ZIP, OLD_EXCEL)):
        return [
            replace(find_table(grid, f"{origin}, sheet {quoted(name)}")[0], sheet=name)
            for name, grid in read_workbook(data, sheet, origin).items()
        ]
    if data.startswith(b"PAR1"):
        return [parquet_table(data, origin)]
    data, found = to_utf8(data, encoding, origin)
    if not data:
        return []
    table = _text_table(data, origin)
    warnings = [] if encoding else encoding_warnings(data, found, origin)
    remarks = [] if found == "utf-8" else [f"{found} text"]
    return [replace(table, remarks=remarks, warnings=[*warnings, *table.warnings])]


def _with_size_warning(table: Table) -> Table:
    if len(table) != SOCRATA_DEFAULT_ROWS or table.is_complete:
        return table
    warning = (
        f"{table.origin} has exactly {len(table):,} rows. Many portals stop a download at that "
        "number, so check that the data is complete."
    )
    return replace(table, warnings=[*table.warnings, warning])


def first_readable(source: Source, read: Callable[[Table], Result]) -> Result:
    """The result for the first table that `read` accepts, or the error of the largest table."""
    failures = []
    for table in open_tables(source):
        try:
            return read(table)
        except InputError as error:
            failures.append((len(table), error))
    raise max(failures, key=lambda failure: failure[0])[1]


def _read(path: Path) -> bytes:
    try:
        full_path = path.expanduser()
        size_limits.check(str(path), full_path.stat().st_size, size_limits.BYTES, "bytes")
        with full_path.open("rb") as file:
            # A pipe has no size.
            data = file.read(-1 if full_path.is_file() else size_limits.BYTES + 1)
    except FileNotFoundError:
        neighbours = (file.name for file in path.parent.glob("*"))
        remedy = did_you_mean(path.name, neighbours) or " Check the path."
        raise InputError(f"{path} does not exist.{remedy}") from None
    except OSError as error:
        raise InputError(f"{path} cannot be read ({error.strerror}). Check the path.") from None
    size_limits.check(str(path), len(data), size_limits.BYTES, "bytes")
    return data


def _text_table(data: bytes, origin: str) -> Table:
    if is_web_page(data):
        raise InputError(
            f"{origin} is a web page (HTML), not a data file. It may be an error page or a sign-in "
            "page. Use the address of the download itself."
        )
    if _XML.match(data):
        raise InputError(
            f"{origin} is XML, which is not supported. Ask the portal for JSON or CSV. On "
            "data.go.kr, add _type=json or returnType=JSON to the address, and check the "
            "service key."
        )
    if data.startswith(b"version https://git-lfs"):
        raise InputError(f"{origin} is only a Git LFS pointer. Download the file itself.")
    if _JSON.match(data):
        return json_table(parse_json(data, origin), origin)
    text = read_delimited(data, origin)
    table, header = find_table(text.grid, origin)
    if header is not None:
        _refuse_long_rows(text, header, origin)
    return replace(table, decimal_mark="," if text.separator == ";" else ".")


def _refuse_long_rows(text: Delimited, header: int, origin: str) -> None:
    """An unquoted separator, as in 1,234, moves every later cell into the wrong column."""
    width = int(text.widths[header])
    for row in (header + np.flatnonzero(text.grid.cells[header:, width:].any(axis=1))).tolist():
        cells = text.grid.row(row)
        values = sum(kind_of(cell) in ("number", "date") for cell in cells)
        if values >= min(2, width):
            raise InputError(
                f"{origin}, row {row + 1}: it has {text.widths[row]} fields, but the header has "
                f"{width}. Put quotes around any value that contains {text.separator!r}."
            )
