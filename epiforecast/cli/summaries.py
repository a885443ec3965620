"""What a command prints when its run is over, read from the published tables."""

from collections.abc import Sequence
from datetime import date
from pathlib import Path
from typing import Any

import pandas as pd

from epiforecast.cli.common import dir_option
from epiforecast.cli.printing import print_table, with_interval
from epiforecast.forecast.scoring import score_alerts
from epiforecast.report.scenario_figures import headline_figures
from epiforecast.report.wording import projected_interval
from epiforecast.scenarios import LABEL
from epiforecast.signals import Signal, Unit
from epiforecast.store.files import published_path, report_path
from epiforecast.store.published import open_published
from epiforecast.store.published_signals import read_run_signals

_MOST_LOCATIONS = 60
_STATUS_MEANINGS = {
    "limited": "the forecast reached its upper limit.",
    "fallback": "a simpler forecast is used, because there is little data or the fit failed.",
    "stale": "the reports have stopped.",
    "failed": "there is no forecast.",
}


def print_daily_summary(directory: Path, forecast_date: date) -> None:
    with open_published(directory) as published:
        generated = published.value("SELECT bool_or(generated) FROM editions")
        signals = read_run_signals(published, forecast_date)
        rows = published.frame(
            """FROM target_summary WHERE forecast_date = ?
            ORDER BY location <> 'Total', last_week DESC, location""",
            forecast_date,
        )
    origin = ", from generated data" if generated else ""
    print(f"\nForecast of {forecast_date}{origin}, with 95% intervals")
    for signal in signals.targets:
        print()
        fitted = signals.fitted if signal == signals.lead else None
        _print_target(rows[rows["signal"] == signal.name], signal, fitted)
    if statuses := [one for one in _STATUS_MEANINGS if (rows["status"] == one).any()]:
        print("", *(f"{one}: {_STATUS_MEANINGS[one]}" for one in statuses), sep="\n")
    print(f"\nReport:   {report_path(directory)}\nDatabase: {published_path(directory)}")
    print(f'Try:      epiforecast sql "FROM latest_forecast" {dir_option(directory)}')


def _print_target(rows: pd.DataFrame, signal: Signal, fitted: Signal | None) -> None:
    """`fitted` is the count that R_t was estimated from. Without it, R_t is not shown."""
    weeks = rows["next_week_end"].dropna()
    period = "on" if signal.unit is Unit.LEVEL else "week to"
    week = f", {period} {weeks.max():%Y-%m-%d}" if len(weeks) else ""
    rt_columns = (
        [] if fitted is None else ["R_t" if fitted == signal else f"R_t of {fitted.words}", "trend"]
    )

    def cells(row: Any) -> list[str]:
        rt = [with_interval(row.rt, row.rt_lower, row.rt_upper, "{:.2f}".format), row.trend]
        return [
            row.location,
            *(rt if fitted else []),
            with_interval(row.next_week, row.next_week_lower, row.next_week_upper, signal.format),
            _note(row.rt_status if fitted else "ok", row.alert, row.status),
        ]

    print_table(
        ["location", *rt_columns, f"{signal.words}{week}", "note"],
        map(cells, rows.head(_MOST_LOCATIONS).itertuples()),
        right=[1 + len(rt_columns)],
    )
    if len(rows) > _MOST_LOCATIONS:
        print(f"and {len(rows) - _MOST_LOCATIONS:,} more locations, in the view `target_summary`")


def print_backtest_summary(directory: Path, dates: Sequence[date]) -> None:
    with open_published(directory) as published:
        board = published.frame("SELECT * EXCLUDE (kind) FROM leaderboard WHERE kind = 'backtest'")
        alerts = published.frame("FROM alert_outcomes WHERE kind = 'backtest'")
    print(f"\nForecast dates: {len(dates)}, from {dates[0]} to {dates[-1]}.")
    if board.empty:
        print("None of the forecast weeks is complete yet, so there are no scores.")
    for target, scores in board.groupby("target"):
        print(f"\nScores of all the backtests of {target} in this folder; lower is better\n")
        scores = scores.drop(columns="target")
        print_table(list(scores), scores.itertuples(index=False))
        if len(weeks := alerts[alerts["target"] == target]):
            metrics = score_alerts(weeks["probability"], weeks["raised"], weeks["surged"])
            print(f"\nSurge alerts: {weeks['surged'].sum():,} surges in {len(weeks):,} weeks\n")
            print_table(["", *metrics.columns], metrics.itertuples())
    print(f"\nThe forecasts are in `backtest_forecasts` of {published_path(directory)}")


def print_scenario_summary(directory: Path, forecast_date: date) -> None:
    with open_published(directory) as published:
        figures = headline_figures(published, forecast_date)
        sweeps = published.rows(
            """SELECT sweep, rank, variant, location, outcome, median, lower, upper, note
            FROM scenario_sweeps WHERE forecast_date = ? AND outcome = ranked_by
            ORDER BY sweep, rank""",
            forecast_date,
        )
    if not figures:
        print(f"No location could be projected from {forecast_date}.")
        return
    print(f"\n{figures[0].location}, from {forecast_date}. {LABEL}\n")
    print_table(
        ["outcome", "scenario", "median", "95% interval", "note"],
        [[one.outcome, one.scenario, one.median, one.interval, one.note] for one in figures],
        right=[2, 3],
    )
    if sweeps:
        print()
        print_table(
            ["sweep", "rank", "variant", "location", "outcome", "median", "95% interval", "note"],
            [
                [*keys, outcome, *projected_interval(outcome, median, lower, upper), note]
                for *keys, outcome, median, lower, upper, note in sweeps
            ],
            right=[5, 6],
        )
    print(
        "\nBy location and day: `scenario_summary`, `scenario_results` and", report_path(directory)
    )


def _note(rt_status: str, alert: bool, status: str) -> str:
    notes = {
        "surge alert": alert,
        f"R_t: {rt_status.replace('_', ' ')}": rt_status not in ("ok", status),
        status: status != "ok",
    }
    return "; ".join(note for note, applies in notes.items() if applies)
