"""Tidy tables and regional workbooks to rows."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd

from epiforecast.ingest.known import known_places as known_places
from epiforecast.settings.reading import ReadOptions

Source = str | Path | pd.DataFrame
DETECT = ReadOptions()


@dataclass(frozen=True)
class CaseFile:
    rows: pd.DataFrame
    population: dict[str, float] = field(default_factory=dict)
    aliases: dict[str, tuple[str, ...]] = field(default_factory=dict)
    cumulative: bool = False
    description: str = ""
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True)
class Matched:
    values: dict[str, float]
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True)
class MatchedMobility:
    rows: pd.DataFrame
    warnings: tuple[str, ...] = ()


def redact(source: str | Path) -> str:
    return str(source)


def _table(source: Source) -> pd.DataFrame:
    return source.copy() if isinstance(source, pd.DataFrame) else pd.read_csv(source)


def read_cases(source: Source, options: ReadOptions = DETECT) -> CaseFile:
    if not isinstance(source, pd.DataFrame) and str(source).endswith(".xlsx"):
        book = pd.ExcelFile(source, engine="calamine")
        sheet = next(name for name in book.sheet_names if name.startswith("시도별"))
        wide = book.parse(sheet, header=4).iloc[1:].drop(columns="계(명)").replace("-", 0)
        rows = wide.rename(columns={"일자": "date"}).melt("date", None, "location", "cases")
    else:
        rows = _table(source).dropna(subset="cases")
    if "location" not in rows:
        rows["location"] = "All"
    for name in {"date", "as_of"} & set(rows):
        rows[name] = pd.to_datetime(rows[name]).astype("datetime64[s]")
    rows["cases"] = rows["cases"].astype("int64")
    return CaseFile(rows.reset_index(drop=True), description=f"Read {len(rows):,} rows.")


def read_population(
    source: Source, locations: Sequence[str], aliases: Mapping[str, Sequence[str]] | None = None
) -> Matched:
    rows = _table(source).to_numpy()
    return Matched({row[0]: float(row[1]) for row in rows if row[0] in locations})


def read_mobility(
    source: Source, locations: Sequence[str], aliases: Mapping[str, Sequence[str]] | None = None
) -> MatchedMobility:
    rows = _table(source).set_axis(["origin", "destination", "amount"], axis=1)
    return MatchedMobility(rows[rows.origin.isin(locations) & rows.destination.isin(locations)])
