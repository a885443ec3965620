"""Excel and OpenDocument workbooks to a grid for each sheet."""

import io
import re
import zipfile
import zlib

from python_calamine import (
    CalamineError,
    CalamineWorkbook,
    PasswordError,
    SheetTypeEnum,
    SheetVisibleEnum,
)

from epiforecast.errors import InputError, did_you_mean
from epiforecast.ingest import size_limits
from epiforecast.ingest.tables.grid import Grid
from epiforecast.ingest.tables.unpack import ZIP
from epiforecast.ingest.text.names import name_key
from epiforecast.phrases import quoted, quoted_list

_STATED_CORNER = re.compile(rb'<dimension ref="\w+:([A-Z]+)(\d+)"')
_FILLED_CELL = re.compile(rb'<c r="([A-Z]+)(\d+)"[^>]*(?<!/)><[vif]')


def read_workbook(data: bytes, sheet: str | None, origin: str) -> dict[str, Grid]:
    """The sheet that was asked for, or else every visible one that is not empty."""
    try:
        if data.startswith(ZIP):
            _check_extent(data, origin)
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        names = _visible(book) if sheet is None else [_find(sheet, book.sheet_names, origin)]
        sheets = {n: book.get_sheet_by_name(n).to_python(skip_empty_area=False) for n in names}
    except PasswordError:
        raise InputError(f"{origin} has a password. Save a copy without one.") from None
    except (CalamineError, zipfile.BadZipFile, zlib.error):
        raise InputError(f"{origin} is damaged, or not a workbook. Get a fresh copy.") from None
    return {name: Grid.from_rows(rows) for name, rows in sheets.items() if any(rows)}


def _visible(book: CalamineWorkbook) -> list[str]:
    return [
        sheet.name
        for sheet in book.sheets_metadata
        if sheet.visible == SheetVisibleEnum.Visible and sheet.typ == SheetTypeEnum.WorkSheet
    ]


def _find(sheet: str, names: list[str], origin: str) -> str:
    if sheet in names:
        return sheet
    for name in names:
        if name_key(name) == name_key(sheet):
            return name
    if sheet.isdecimal() and 1 <= int(sheet) <= len(names):
        return names[int(sheet) - 1]
    remedy = did_you_mean(sheet, names) or f" Its sheets are {quoted_list(names, 20)}."
    raise InputError(f"{origin} has no sheet {quoted(sheet)} for --sheet.{remedy}")


def _check_extent(data: bytes, origin: str) -> None:
    """A sheet is loaded as a full rectangle, so one distant cell could exhaust the memory."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        for name in archive.namelist():
            if not re.fullmatch(r"xl/worksheets/[^/]+\.xml", name):
                continue
            with archive.open(name) as part:
                stated = _STATED_CORNER.findall(part.read(4096))
            # The stated corner counts cells that are only formatted.
            if not stated or _area(stated) > size_limits.SHEET_CELLS:
                area = _area(_FILLED_CELL.findall(archive.read(name)))
                size_limits.check(
                    origin, area, size_limits.SHEET_CELLS, "cells in a sheet, including empty ones"
                )


def _area(cells: list[tuple[bytes, bytes]]) -> int:
    columns = (
        sum((letter - ord("@")) * 26**power for power, letter in enumerate(reversed(letters)))
        for letters in {letters for letters, _ in cells}
    )
    return max(columns, default=0) * max((int(row) for _, row in cells), default=0)
