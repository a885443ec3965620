"""The morning report: one HTML file, drawn from the published tables alone."""

from pathlib import Path

from epiforecast.store.files import atomic_file
from epiforecast.store.published import open_published

__all__ = ["write_report"]


def write_report(directory: Path) -> Path:
    """Write `report.html` in `directory` from its published tables, and return its path."""
    with open_published(directory) as published:
        table = published.frame("FROM summary").to_html(index=False)
    path = directory / "report.html"
    with atomic_file(path) as draft:
        draft.write_text(f'<!doctype html><meta charset="utf-8">{table}', encoding="utf-8")
    return path
