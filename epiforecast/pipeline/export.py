"""Forecasts as files for a spreadsheet or another program."""

from dataclasses import dataclass
from datetime import date
from pathlib import Path

import pandas as pd

from epiforecast.errors import InputError, did_you_mean
from epiforecast.phrases import quoted_list
from epiforecast.signals import Signal
from epiforecast.spreadsheets import as_plain_cell
from epiforecast.store.files import atomic_file, make_folder
from epiforecast.store.published import open_published


@dataclass(frozen=True)
class Selection:
    """Which forecasts to export; None means all."""

    backtest: bool = False
    forecast_date: date | None = None
    model: str | None = None
    signal: str | None = None

    @property
    def table(self) -> str:
        return "backtest_forecasts" if self.backtest else "forecasts"


def weekly_signal(target: str) -> str | None:
    """The signal of a weekly target, or None for a daily target."""
    name = target.partition(" ")[2]
    return name if Signal(name).weekly_target == target else None


def export_table(directory: Path, selection: Selection, out: Path, file_format: str) -> Path:
    """One csv or parquet file. If `out` is a folder, the file goes in it."""
    forecasts = select_forecasts(directory, selection)
    path = out / f"{selection.table}.{file_format}" if out.is_dir() else out
    if path.suffix == ".duckdb":
        raise InputError(f"--out {path} names a database. Choose a .{file_format} file.")
    make_folder(path.parent)
    with atomic_file(path) as draft:
        if file_format == "csv":
            # Without the byte-order mark, Excel shows wrong characters in names that are not ASCII.
            write_csv(forecasts, draft, "utf-8-sig")
        else:
            days = {name: forecasts[name].dt.date for name in ("forecast_date", "target_date")}
            forecasts.assign(**days).to_parquet(draft, index=False)
    return path


def select_forecasts(directory: Path, selection: Selection) -> pd.DataFrame:
    signal = None if selection.signal is None else Signal(selection.signal)
    with open_published(directory) as published:
        forecasts = published.frame(
            f"""FROM {selection.table}
            WHERE forecast_date = coalesce($1::DATE, forecast_date) AND model = coalesce($2, model)
                AND coalesce(target = $3 OR target = $4, true)
            ORDER BY forecast_date, model, location, target, horizon, quantile""",
            selection.forecast_date,
            selection.model,
            *((signal.weekly_target, signal.daily_target) if signal else (None, None)),
        )
        if len(forecasts):
            return forecasts
        models = [
            name for (name,) in published.rows(f"SELECT DISTINCT model FROM {selection.table}")
        ]
        targets = published.rows(f"SELECT DISTINCT target FROM {selection.table} ORDER BY 1")
        signals = [name for (target,) in targets if (name := weekly_signal(target))]
    if not models:
        remedy = (
            "Run a backtest first." if selection.backtest else "Use `run` first, or --backtest."
        )
        raise InputError(f"{directory} has nothing in `{selection.table}`. {remedy}")
    if selection.model and selection.model not in models:
        remedy = (
            did_you_mean(selection.model, models) or f" Use one of {', '.join(sorted(models))}."
        )
        raise InputError(f"--model {selection.model!r} is not a model.{remedy}")
    if selection.signal and selection.signal not in signals:
        raise InputError(
            f"--signal {selection.signal!r} has no forecasts. Use one of {quoted_list(signals)}."
        )
    raise InputError(f"No forecast is dated {selection.forecast_date}. The dates are in `runs`.")


def write_csv(rows: pd.DataFrame, path: Path, encoding: str) -> None:
    if "location" in rows:
        rows = rows.assign(location=rows["location"].astype("category").map(as_plain_cell))
    rows.to_csv(path, index=False, encoding=encoding)
