"""What the Prefect UI shows of a run, read from the published views."""

import base64
import re
from datetime import date
from pathlib import Path
from typing import Any

import pandas as pd
from prefect.artifacts import create_image_artifact, create_markdown_artifact, create_table_artifact

from epiforecast.flows.chart import forecast_chart
from epiforecast.flows.shared_server import artifact_key_prefix, shared_server_of
from epiforecast.report.scenario_figures import headline_figures
from epiforecast.scenarios import LABEL
from epiforecast.signals import Signal
from epiforecast.store.published import Published, open_published
from epiforecast.store.published_signals import read_run_signals

_MOST_ROWS = 200

_SUMMARY = """SELECT location, format('{:.2f}', rt) AS "R_t", trend, last_week AS "last week",
        next_week AS "next week", next_week_lower, next_week_upper, next_week_end AS "week ending",
        status
    FROM target_summary WHERE forecast_date = ? AND signal = ?
    ORDER BY location <> 'Total', last_week DESC, location"""
_FLAGS = """SELECT date, signal, location, kind, printf('%.9g', reported) AS reported,
        printf(CASE WHEN used >= 10 THEN '%.1f' ELSE '%.3g' END, used) AS used
    FROM data_flags
    WHERE forecast_date = ? AND date >= forecast_date - 28 ORDER BY date DESC, signal, location"""
_ALERTS = """SELECT location, format('{:.0f}%', 100 * probability) AS "chance of a surge",
        last_week AS "last week", threshold AS surge, target_date AS "in the week ending"
    FROM alerts WHERE forecast_date = ? AND target = ? AND raised
    ORDER BY probability DESC, location"""
_LEADERBOARD = """SELECT target, kind, horizon, model, forecasts,
        format('{:.3f}', log_wis) AS "log WIS",
        format('{:.2f}', ratio_to_baseline) AS "ratio to baseline",
        format('{:.0f}%', 100 * coverage_50) AS "50% coverage",
        format('{:.0f}%', 100 * coverage_95) AS "95% coverage"
    FROM leaderboard ORDER BY target, kind DESC, horizon, log_wis"""


def show_forecast(directory: Path, day: date) -> None:
    with open_published(directory) as published:
        # The UI shows the last artifact under each key as the current one.
        is_newest = day == published.value("SELECT max(forecast_date) FROM summary")
        board = _Board(published, directory, "" if is_newest else "past-")
        signals = read_run_signals(published, day)
        for number, signal in enumerate(signals.targets, start=1):
            # A key cannot hold every character of a name, so targets are numbered.
            suffix = f"-{number}" if number > 1 else ""
            _show_target(board, published, day, signal, signals.fitted, suffix)
        board.table("data-flags", f"Repairs to the 28 days before {day}", _FLAGS, day)
    show_backtest(directory)


def show_held(directory: Path, reason: str) -> None:
    key_prefix, title_prefix = _prefixes(directory)
    key, title = f"{key_prefix}held-edition", f"{title_prefix}Data that looks wrong"
    create_markdown_artifact(_as_markdown(reason), key, title)


def show_backtest(directory: Path) -> None:
    with open_published(directory) as published:
        _Board(published, directory).table("leaderboard", "Scores of past forecasts", _LEADERBOARD)


def show_scenarios(directory: Path, day: date) -> None:
    with open_published(directory) as published:
        rows = pd.DataFrame(headline_figures(published, day))
        rows = rows.rename(columns={"interval": "95% interval"})
        _Board(published, directory).rows("scenarios", f"{LABEL} Scenarios from {day}", rows)


def _show_target(
    board: "_Board",
    published: Published,
    day: date,
    signal: Signal,
    fitted: Signal | None,
    suffix: str,
) -> None:
    def as_text(values: pd.Series) -> pd.Series:
        return values.map(signal.format, na_action="ignore").astype("string")

    name = _as_markdown(signal.words)
    summary = published.frame(_SUMMARY, day, signal.name)
    lower, upper = (as_text(summary.pop(f"next_week_{end}")) for end in ("lower", "upper"))
    summary.insert(5, "95% interval", lower + " to " + upper)
    alerts = published.frame(_ALERTS, day, signal.weekly_target)
    for rows, column in (
        (summary, "last week"),
        (summary, "next week"),
        (alerts, "last week"),
        (alerts, "surge"),
    ):
        rows[column] = as_text(rows[column])
    alerts["surge"] += " or more"
    title = f"Forecast of {day} for {name}"
    if fitted is None:
        summary = summary.drop(columns=["R_t", "trend"])
    elif fitted != signal:
        title += f", with R_t of {_as_markdown(fitted.words)}"
    board.rows(f"summary{suffix}", title, summary)
    if svg := forecast_chart(published, day, signal):
        board.image(f"forecast-chart{suffix}", f"Weekly {name} and the forecast of {day}", svg)
    board.rows(f"alerts{suffix}", f"Surge alerts of {day} for {name}", alerts)


def _prefixes(directory: Path) -> tuple[str, str]:
    """For keys and for titles. The UI lists artifacts by key, so each disease needs other keys."""
    if shared := shared_server_of(directory):
        return artifact_key_prefix(shared.disease), f"{_as_markdown(shared.disease)}: "
    return "", ""


def _as_markdown(text: str) -> str:
    """Escapes with numeric references, which are plain text in both Markdown and HTML."""
    return re.sub(r"[^\w ]|_", lambda mark: f"&#{ord(mark[0])};", text)


class _Board:
    """Titles are Markdown, so users' text in them must be escaped."""

    def __init__(self, published: Published, directory: Path, key_prefix: str = "") -> None:
        self._published = published
        of_disease, self._title_prefix = _prefixes(directory)
        self._key_prefix = of_disease + key_prefix
        generated = published.value("SELECT bool_or(generated) FROM editions")
        self._origin = ", from generated data" if generated else ""

    def table(self, key: str, title: str, query: str, *parameters: Any) -> None:
        self.rows(key, title, self._published.frame(query, *parameters))

    def rows(self, key: str, title: str, frame: pd.DataFrame) -> None:
        key, title = self._key_and_title(key, title)
        if frame.empty:
            create_markdown_artifact(f"{title}: none.", key, title)
            return
        if len(frame) > _MOST_ROWS:
            title += f" (the first {_MOST_ROWS} of {len(frame):,} rows)"
        cells = frame.head(_MOST_ROWS).astype("string").fillna("")
        create_table_artifact(cells.to_dict("records"), key, title)

    def image(self, key: str, title: str, svg: bytes) -> None:
        image = f"data:image/svg+xml;base64,{base64.b64encode(svg).decode()}"
        create_image_artifact(image, *self._key_and_title(key, title))

    def _key_and_title(self, key: str, title: str) -> tuple[str, str]:
        return self._key_prefix + key, self._title_prefix + title + self._origin
