"""Formats that name their own columns: data frames, Parquet and JSON."""

import json
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from epiforecast.errors import InputError
from epiforecast.ingest import size_limits
from epiforecast.ingest.tables.grid import Grid, as_text
from epiforecast.ingest.tables.portals import Page, page_of, refuse_stated_error, with_names
from epiforecast.ingest.tables.table import HEADER_JOIN, Column, Table, kind_of
from epiforecast.ingest.tables.unpack import CutShort
from epiforecast.ingest.text.date_formats import is_date


def frame_table(data: pd.DataFrame | pd.Series, origin: str) -> Table:
    """An index of dates or names becomes a column. An index of row numbers does not."""
    if isinstance(data, pd.Series):
        data = data.to_frame("cases" if data.name is None else data.name)
    if data.empty:
        raise InputError(f"{origin} has no rows. Check the source.")
    named = [(_header(name), data.iloc[:, i]) for i, name in enumerate(data.columns)]
    for level, name in reversed(list(enumerate(data.index.names))):
        values = pd.Series(data.index.get_level_values(level))
        is_column = name is not None and name in list(data.columns)
        if not is_column and (name is not None or not pd.api.types.is_integer_dtype(values)):
            named.insert(0, (as_text(name), values))
    grid = Grid.from_values([values for _, values in named])
    columns = [Column(name, grid.cells[:, i], grid.texts) for i, (name, _) in enumerate(named)]
    return Table(origin, columns, np.arange(1, len(data) + 1))


def _header(name: object) -> str:
    parts = name if isinstance(name, tuple) else (name,)
    return HEADER_JOIN.join(filter(None, (as_text(part).strip() for part in parts)))


def parquet_table(data: bytes, origin: str) -> Table:
    from pyarrow import parquet

    try:
        file = parquet.ParquetFile(pa.BufferReader(data))
        about = file.metadata
        size_limits.check(origin, about.num_rows * about.num_columns, size_limits.CELLS, "cells")
        size = sum(about.row_group(i).total_byte_size for i in range(about.num_row_groups))
        size_limits.check(origin, size, size_limits.UNPACKED_BYTES, "bytes when unpacked")
        frame = file.read().to_pandas(date_as_object=False)
    except (pa.ArrowException, OSError):
        raise CutShort(origin) from None
    return frame_table(frame, origin)


def parse_json(data: bytes, origin: str) -> Any:
    """One JSON document, or a list of the documents on each line."""
    try:
        return _parse(data)
    except json.JSONDecodeError as error:
        raise InputError(
            f"{origin}, line {error.lineno}: the JSON is broken or cut short. Get a fresh copy."
        ) from None
    except RecursionError:
        raise _no_records(origin) from None


def json_table(document: Any, origin: str) -> Table:
    try:
        refuse_stated_error(document, origin)
        if page := page_of(document):
            _refuse_one_page(page, origin)
            # A list of fields may be longer than a short list of records.
            document = with_names(document, page.rows) if page.total else document
        frame = _as_frame(document)
    except RecursionError:
        raise _no_records(origin) from None
    if frame.empty and _is_figures_by_name(document):
        frame = pd.DataFrame({"location": list(document), "value": list(document.values())})
    if frame.empty:
        raise _no_records(origin)
    table = frame_table(frame, origin)
    if page and (key := page.unclear_total):
        warning = (
            f"{origin} has {len(page.rows):,} rows, but its {key} is {int(page.about[key]):,}. "
            "One column adds up to that number, so the answer is read as complete. If "
            f"{key} is the number of rows, some are missing: use the publisher's full download."
        )
        return replace(table, warnings=[warning])
    return replace(table, is_complete=bool(page and page.total))


def _no_records(origin: str) -> InputError:
    return InputError(
        f'{origin} holds no records. Give a list such as [{{"date": ..., "cases": ...}}].'
    )


def _parse(data: bytes) -> Any:
    try:
        return json.loads(data)
    except json.JSONDecodeError as error:
        if error.msg != "Extra data":
            raise
        return json.loads(b"[%s]" % b",\n".join(line for line in data.splitlines() if line.strip()))


def _refuse_one_page(page: Page, origin: str) -> None:
    if not page.is_last(len(page.rows)):
        of_total = f" ({len(page.rows):,} of {page.total:,} rows)" if page.total else ""
        raise InputError(
            f"{origin} is only one page of a longer answer{of_total}. Give its URL, so that all "
            "pages are fetched, or use the publisher's full download."
        )


def _as_frame(node: Any) -> pd.DataFrame:
    """The largest table anywhere in a document."""
    if _is_records(node):
        return _from_records(node)
    if _is_rows_under_header(node):
        return pd.DataFrame(node[1:], columns=node[0], dtype=object)
    if not isinstance(node, dict) or not node:
        return pd.DataFrame()
    values = list(node.values())
    if list(node) == [str(row) for row in range(len(node))] and _is_records(values):
        return _from_records(values)
    if isinstance(names := node.get("columns"), list) and _is_matrix(node.get("data"), len(names)):
        return pd.DataFrame(node["data"], node.get("index"), names, dtype=object)
    if all(map(_is_records, values)) and len(node) > 1 and _same_keys([v[0] for v in values]):
        return _from_records([{"location": key, **row} for key in node for row in node[key]])
    if _is_columns(values):
        return pd.DataFrame(node, dtype=object)
    if all(is_date(key) and not isinstance(value, dict | list) for key, value in node.items()):
        return pd.DataFrame({"date": list(node), "cases": values}, dtype=object)
    return max(map(_as_frame, values), key=lambda frame: frame.size)


def _is_records(node: Any) -> bool:
    return isinstance(node, list) and bool(node) and all(isinstance(row, dict) for row in node)


def _is_rows_under_header(node: Any) -> bool:
    if not (isinstance(node, list) and node and isinstance(header := node[0], list)):
        return False
    is_header = all(isinstance(name, str) and kind_of(name) == "text" for name in header)
    return is_header and _is_matrix(node, len(header))


def _is_figures_by_name(node: Any) -> bool:
    return isinstance(node, dict) and all(type(value) in (int, float) for value in node.values())


def _is_matrix(node: Any, width: int) -> bool:
    return isinstance(node, list) and all(isinstance(r, list) and len(r) == width for r in node)


def _same_keys(records: list[dict[str, Any]]) -> bool:
    return all(record.keys() == records[0].keys() for record in records)


def _is_columns(values: list[Any]) -> bool:
    """Lists of one length, or mappings with the same keys, of plain values."""
    if all(isinstance(value, dict) for value in values) and _same_keys(values):
        values = [list(value.values()) for value in values]
    if not isinstance(values[0], list) or not _is_matrix(values, len(values[0])):
        return False
    return not any(isinstance(cell, dict | list) for value in values for cell in value)


def _from_records(records: list[dict[str, Any]]) -> pd.DataFrame:
    if any(isinstance(value, dict) for value in records[0].values()):
        records = [_flat(record) for record in records]
    for key, value in records[0].items():
        if _is_records(value):  # a location with its own list of days
            return _from_records(
                [
                    {**{k: v for k, v in record.items() if k != key}, **row}
                    for record in records
                    if _is_records(record.get(key))
                    for row in record[key]
                ]
            )
    return pd.DataFrame(records, dtype=object)


def _flat(record: dict[str, Any], prefix: str = "") -> dict[str, Any]:
    flat = {}
    for key, value in record.items():
        if isinstance(value, dict):
            is_wrapper = key in ("attributes", "properties", "fields")
            flat.update(_flat(value, prefix if is_wrapper else f"{prefix}{key} "))
        else:
            flat[prefix + key] = value
    return flat
