"""Forecasts as the files of a hubverse forecast hub."""

import re
from collections.abc import Callable, Iterator
from functools import cache
from pathlib import Path

import pandas as pd

from epiforecast.errors import InputError
from epiforecast.forecast import LEVELS
from epiforecast.phrases import listed, quoted_list
from epiforecast.pipeline.export import Selection, select_forecasts, weekly_signal, write_csv
from epiforecast.pipeline.hub_config import read_hub_tasks
from epiforecast.pipeline.hub_locations import hub_codes
from epiforecast.pipeline.hub_rows import OUTPUT_COLUMNS, Submission, reference_dates
from epiforecast.signals import Signal, Unit
from epiforecast.store.files import atomic_file, make_folder
from epiforecast.store.published import Published, open_published

_COLUMNS = ["reference_date", "target", "horizon", "target_end_date", "location", *OUTPUT_COLUMNS]


def export_hubverse(
    directory: Path,
    selection: Selection,
    out: Path,
    team: str,
    target: str | None,
    hub_config: Path | None = None,
    warn: Callable[[str], None] = lambda message: None,
) -> list[Path]:
    """The weekly forecasts, in a file for each model and reference date.

    That date is the last day of the forecast date's week. `target` is a hub's name for one target.
    With `hub_config`, nothing is written unless the hub accepts every file.
    """
    if not re.fullmatch(r"[A-Za-z0-9_]+", team):
        raise InputError(f"--team {team!r} may hold only letters, digits and underscores.")
    weekly = select_forecasts(directory, selection)
    weekly = weekly[weekly["target"].isin(list(filter(weekly_signal, weekly["target"].unique())))]
    if (target or hub_config) and weekly["target"].nunique() > 1:
        raise InputError(
            f"--target names one target, but there are {quoted_list(weekly['target'].unique())}. "
            "Choose one with --signal."
        )
    rows = _in_hub_columns(weekly.rename(columns={"quantile": "output_type_id"}), "quantile")
    # A hub takes one file a week, so only the newest forecast of each week is used.
    rows = rows[
        rows["forecast_date"] == rows.groupby("reference_date")["forecast_date"].transform("max")
    ]
    if hub_config:
        with open_published(directory) as published:
            files = dict(_for_hub(published, rows, selection, hub_config, target, cache(warn)))
    else:
        rows = rows.assign(target=target or rows["target"])
        files = {key: part[_COLUMNS] for key, part in rows.groupby(["model", "reference_date"])}
    paths = []
    for (model, week_end), part in sorted(files.items()):
        path = out / "model-output" / f"{team}-{model}" / f"{week_end}-{team}-{model}.csv"
        make_folder(path.parent)
        with atomic_file(path) as draft:
            write_csv(part, draft, "utf-8")
        paths.append(path)
    return paths


def _in_hub_columns(rows: pd.DataFrame, output_type: str) -> pd.DataFrame:
    """The hubs' horizon 0 is our week 1."""
    horizon = rows["horizon"] - 1
    reference_date = rows["target_date"] - pd.to_timedelta(7 * horizon, unit="D")
    return rows.assign(
        reference_date=reference_date.dt.strftime("%Y-%m-%d"),
        target_end_date=rows["target_date"].dt.strftime("%Y-%m-%d"),
        horizon=horizon,
        output_type=output_type,
    )


def _for_hub(
    published: Published,
    rows: pd.DataFrame,
    selection: Selection,
    hub_config: Path,
    target: str | None,
    warn: Callable[[str], None],
) -> Iterator[tuple[tuple[str, str], pd.DataFrame]]:
    target, tasks = read_hub_tasks(hub_config, target)
    rounds = {day for task in tasks for day in reference_dates(task)}
    unknown = sorted(set(rows["reference_date"]) - rounds)
    if unknown:
        span = f" Its rounds are from {min(rounds)} to {max(rounds)}." if rounds else ""
        message = f"The hub has no round for the week to {listed(unknown)}.{span}"
        if rows["reference_date"].isin(unknown).all():
            raise InputError(message)
        warn(message)
    name = str(weekly_signal(rows["target"].iloc[0]))
    signal = Signal(name, Unit(published.value("SELECT unit FROM signals WHERE signal = ?", name)))
    aliases = dict(
        published.rows(
            """SELECT location, list(alias ORDER BY alias)
            FROM (FROM stored.aliases UNION FROM stored.codes) GROUP BY ALL"""
        )
    )
    for day, week in rows[~rows["reference_date"].isin(unknown)].groupby("reference_date"):
        round_tasks = [task for task in tasks if day in reference_dates(task)]
        allowed = dict.fromkeys(
            str(one) for task in round_tasks for one in task.allowed("location")
        )
        last_week, samples = _last_week_and_samples(published, week.iloc[0], selection.backtest)
        sizes = week.groupby("location")["value"].median()
        uncounted = set(sizes.index) - set(samples["location"]) if len(samples) else ()
        codes = hub_codes(sizes, aliases, list(allowed), warn, uncounted)
        submissions = [Submission(task, target, signal, codes, warn) for task in round_tasks]
        for model, quantiles in week.groupby("model"):
            ours = pd.concat([last_week, quantiles, samples if model == "ensemble" else None])
            ours = ours.sort_values(["output_type", "location", "horizon", "output_type_id"])
            accepted = pd.concat(one.rows(ours[_COLUMNS]) for one in submissions).drop_duplicates()
            # A value of the type integer must be written without a decimal point.
            yield (model, day), accepted.assign(value=accepted["value"].map("{:.10g}".format))


def _last_week_and_samples(
    published: Published, one: pd.Series, is_backtest: bool
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The quantiles of last week come from its nowcast, or else from its samples."""
    samples = published.frame(
        """SELECT * RENAME (sample AS output_type_id) FROM stored.sample_rows
        WHERE forecast_date = ?::DATE AND target = ? AND NOT ?""",
        *(one["forecast_date"], one["target"], is_backtest),
    )
    nowcasts = published.frame(
        f"""SELECT location, 0 AS horizon, target_date, quantile AS output_type_id, value
        FROM {"backtest_nowcasts" if is_backtest else "nowcasts"}
        WHERE forecast_date = ?::DATE AND signal = ? AND target_date = ?::DATE - 7""",
        *(one["forecast_date"], weekly_signal(one["target"]), one["reference_date"]),
    )
    rest = samples[(samples["horizon"] == 0) & ~samples["location"].isin(nowcasts["location"])]
    if len(rest):
        levels = rest.groupby(["location", "horizon", "target_date"])["value"].quantile(LEVELS)
        levels.index.names = [*levels.index.names[:-1], "output_type_id"]
        nowcasts = pd.concat([nowcasts, levels.reset_index()])
    return _in_hub_columns(nowcasts, "quantile"), _in_hub_columns(samples, "sample")
