"""Rows to standard output: aligned for people, or as CSV or JSON."""

import csv
import json
import math
import sys
from collections.abc import Callable, Iterable, Sequence
from decimal import Decimal
from typing import TYPE_CHECKING, Any

from rich.cells import cell_len

from epiforecast.spreadsheets import as_plain_cell

if TYPE_CHECKING:
    import pandas as pd

Rows = Iterable[Sequence[Any]]


def print_table(columns: Sequence[str], rows: Rows, right: Sequence[int] = ()) -> None:
    """Nothing is cut to fit the screen. Numbers, and the columns in `right`, align right."""
    rows = list(rows)
    lines = [list(columns), *([_as_text(value) for value in row] for row in rows)]
    widths = [max(map(cell_len, column)) for column in zip(*lines, strict=True)]
    numeric = {i for row in rows for i, value in enumerate(row) if _is_number(value)} | set(right)
    lines.insert(1, ["-" * width for width in widths])
    for line in lines:
        gaps = [" " * (width - cell_len(text)) for text, width in zip(line, widths, strict=True)]
        cells = [gaps[i] + text if i in numeric else text + gaps[i] for i, text in enumerate(line)]
        print("  ".join(cells).rstrip())


def print_csv(columns: Sequence[str], rows: Rows) -> None:
    writer = csv.writer(sys.stdout, lineterminator="\n")
    writer.writerow(map(as_plain_cell, columns))
    writer.writerows([None if _is_nan(v) else as_plain_cell(v) for v in row] for row in rows)


def print_frame(frame: "pd.DataFrame", index: bool = True, digits: int = 12) -> None:
    frame.to_csv(sys.stdout, index=index, float_format=f"%.{digits}g", lineterminator="\n")


def print_json(columns: Sequence[str], rows: Rows) -> None:
    def plain(value: Any) -> Any:
        if isinstance(value, float | Decimal):
            return float(value) if math.isfinite(value) else None
        return [plain(item) for item in value] if isinstance(value, list) else value

    repeats = [columns[:place].count(name) for place, name in enumerate(columns)]
    keys = [f"{name}_{n}" if n else name for name, n in zip(columns, repeats, strict=True)]
    records = [dict(zip(keys, map(plain, row), strict=True)) for row in rows]
    print(json.dumps(records, ensure_ascii=False, default=str, indent=1))


def with_interval(
    value: float | None,
    lower: float,
    upper: float,
    as_text: Callable[[float], str] = "{:,.0f}".format,
) -> str:
    if value is None or math.isnan(value):
        return "-"
    return f"{as_text(value)} ({as_text(lower)} to {as_text(upper)})"


def _is_number(value: Any) -> bool:
    return isinstance(value, int | float | Decimal) and not isinstance(value, bool)


def _is_nan(value: Any) -> bool:
    return isinstance(value, float) and math.isnan(value)


def _as_text(value: Any) -> str:
    if value is None or _is_nan(value):
        return ""
    if isinstance(value, float):
        return f"{value:.2f}".rstrip("0").removesuffix(".") if abs(value) >= 100 else f"{value:.4g}"
    # A control character in a name would move the cursor or recolour the terminal.
    return "".join(c if c >= " " else repr(c)[1:-1] for c in str(value))
