"""Keeping users' text as text in CSV, which spreadsheets would otherwise run as a formula."""

from typing import Any

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def as_plain_cell(value: Any) -> Any:
    """Text that starts like a formula gets a leading apostrophe; anything else is unchanged."""
    return f"'{value}" if isinstance(value, str) and value.startswith(_FORMULA_STARTS) else value
