"""Rows by age, sex and the like, which are added up without counting an "all" row twice."""

import re

import numpy as np
import pandas as pd

from epiforecast.age_bands import Band, parse_band
from epiforecast.ingest.row_groups import combine, count_distinct
from epiforecast.ingest.tables.table import Column, Mask
from epiforecast.ingest.text.vocabulary import is_total, meaning

_GROUPS = ("sexes", "local", "imported")
_MOST_LABELS = 150
_OTHER_AGES = re.compile(r"(?i)(<|under )\s*\d+.*|\d+(대|代|s)")


def is_stratum_label(text: str) -> bool:
    """Whether the text is an age band, a sex, or local or imported."""
    said = meaning(text)
    is_group = said.has(*_GROUPS) and said.only(*_GROUPS, "cases", "count", "new")
    return is_group or _ages(text) is not None or bool(_OTHER_AGES.fullmatch(text))


def find_strata(columns: list[Column], *keys: np.ndarray) -> list[Column]:
    """The columns that break down rows with the same keys, such as place and date."""
    candidates = [column for column in columns if is_stratum(column)]
    return [
        column
        for column in candidates
        if column.says.only("age", "sex")
        or count_distinct(*keys, column.codes) > count_distinct(*keys)
    ]


def is_stratum(column: Column) -> bool:
    if column.kind == "number" and not column.says.has("age", "sex"):
        return False
    if column.kind == "number" and column.says.has("cases", "positive", "deaths", "rate", "other"):
        return False
    if column.kind == "date" or not 1 < len(column.labels) <= _MOST_LABELS:
        return False
    if column.says.has("age", "sex", "stratum", "imported"):
        return True
    return 2 * sum(map(is_stratum_label, column.labels)) >= len(column.labels)


def imported_rows(columns: list[Column]) -> Mask | None:
    for column in columns:
        if column.kind == "text" and len(column.labels) <= 10:
            marks = [
                meaning(text).has("imported") and is_stratum_label(text) for text in column.labels
            ]
            if any(marks):
                return column.where(marks)
    return None


def widest_rows(reports: pd.DataFrame, strata: list[Column]) -> Mask:
    """Where a row covers others of its place and date, as "all ages" does, it alone is kept."""
    keep = np.ones(len(reports), bool)
    rows = reports["row"].to_numpy()
    cell = combine(reports["place"].to_numpy(), reports["day"].to_numpy() - reports["day"].min())
    for column in strata:
        codes = column.codes[rows]
        for wide, inside in _coverings(
            column, codes[keep], cell[keep], reports["cases"].to_numpy()[keep]
        ):
            has_wide = np.bincount(cell, keep & (codes == wide)) > 0
            keep &= ~(has_wide[cell] & np.isin(codes, inside))
    return keep


def _coverings(
    column: Column, codes: np.ndarray, cell: np.ndarray, cases: np.ndarray
) -> list[tuple[int, list[int]]]:
    """Each label that covers others, with those others."""
    labels = column.labels
    totals = [
        code for code, label in enumerate(labels) if is_total(label) or _ages(label) == Band(0)
    ]
    totals = totals[:1] or _sum_of_the_rest(labels, codes, cell, cases)
    found = [(total, [code for code in range(len(labels)) if code != total]) for total in totals]
    bands = {code: ages for code, label in enumerate(labels) if (ages := _ages(label))}
    for code, band in bands.items():
        inside = [other for other, ages in bands.items() if band.covers(ages) and ages != band]
        found += [(code, inside)] if inside else []
    return found


def _sum_of_the_rest(
    labels: list[str], codes: np.ndarray, cell: np.ndarray, cases: np.ndarray
) -> list[int]:
    """Finds a code such as 0 or T whose values show that it is the total."""
    largest = int(np.bincount(codes, np.abs(cases)).argmax())
    own, rest = (np.bincount(cell, cases * side) for side in (codes == largest, codes != largest))
    if len(np.unique(codes)) < 3 or is_stratum_label(labels[largest]):
        return []
    # Cases of unknown age are often in the total alone.
    is_sum = np.mean(own >= rest) > 0.95 and 0.85 * own.sum() <= rest.sum() <= 1.01 * own.sum()
    return [largest] if is_sum else []


def _ages(text: str) -> Band | None:
    """A single number is not accepted, because it may not be an age."""
    band = parse_band(text)
    return band if band and (band.first < band.last or text.startswith("<")) else None
