"""What the Prefect UI shows of a run, read from the published views."""

import base64
from datetime import date
from pathlib import Path
from typing import Any

from prefect.artifacts import create_image_artifact, create_markdown_artifact, create_table_artifact

from epiforecast.flows.chart import forecast_chart
from epiforecast.scenarios import LABEL
from epiforecast.store.published import Published, open_published

_MOST_ROWS = 200

_SUMMARY = """SELECT location, format('{:.2f}', rt) AS "R_t", trend,
        format('{:,.0f}', last_week_cases) AS "last week",
        format('{:,.0f}', next_week_cases) AS "next week",
        format('{:,.0f} to {:,.0f}', next_week_lower, next_week_upper) AS "95% interval",
        next_week_end AS "week ending", status
    FROM summary WHERE forecast_date = ?
    ORDER BY location <> 'Total', last_week_cases DESC, location"""
_FLAGS = """SELECT date, location, kind, reported::BIGINT AS reported, round(used, 1) AS used
    FROM data_flags
    WHERE forecast_date = ? AND date >= forecast_date - 28 ORDER BY date DESC, location"""
_ALERTS = """SELECT location, format('{:.0f}%', 100 * probability) AS "chance of a surge",
        format('{:,.0f}', last_week) AS "last week",
        format('{:,.0f} or more', threshold) AS surge, target_date AS "in the week ending"
    FROM alerts WHERE forecast_date = ? AND raised ORDER BY probability DESC, location"""
_LEADERBOARD = """SELECT kind, horizon, model, forecasts, format('{:.3f}', log_wis) AS "log WIS",
        format('{:.2f}', ratio_to_baseline) AS "ratio to baseline",
        format('{:.0f}%', 100 * coverage_50) AS "50% coverage",
        format('{:.0f}%', 100 * coverage_95) AS "95% coverage"
    FROM leaderboard ORDER BY kind DESC, horizon, log_wis"""
_SCENARIOS = """SELECT location, scenario, outcome, format('{:,.0f}', median) AS median,
        format('{:,.0f} to {:,.0f}', lower, upper) AS "95% interval"
    FROM scenario_summary
    WHERE forecast_date = ?
        AND outcome IN ('total_cases', 'cases_averted', 'total_deaths', 'peak_hospital_occupancy')
    QUALIFY location = 'Total' OR count(DISTINCT location) OVER () = 1
    ORDER BY outcome <> 'total_cases', outcome, scenario <> 'no_change', scenario"""


def show_forecast(directory: Path, day: date) -> None:
    with open_published(directory) as published:
        # The UI shows the last artifact under each key as the current one.
        is_newest = day == published.value("SELECT max(forecast_date) FROM summary")
        board = _Board(published, "" if is_newest else "past-")
        board.table("summary", f"Forecast of {day}", _SUMMARY, day)
        board.chart("forecast-chart", f"Weekly cases and the forecast of {day}", day)
        board.table("alerts", f"Surge alerts of {day}", _ALERTS, day)
        board.table("data-flags", f"Repairs to the 28 days before {day}", _FLAGS, day)
    show_backtest(directory)


def show_backtest(directory: Path) -> None:
    with open_published(directory) as published:
        _Board(published).table("leaderboard", "Scores of past forecasts", _LEADERBOARD)


def show_scenarios(directory: Path, day: date) -> None:
    with open_published(directory) as published:
        _Board(published).table("scenarios", f"{LABEL} Scenarios from {day}", _SCENARIOS, day)


class _Board:
    """Titles are Markdown, so users' text goes only into table cells and the chart."""

    def __init__(self, published: Published, key_prefix: str = "") -> None:
        self._published = published
        self._prefix = key_prefix
        generated = published.value("SELECT bool_or(generated) FROM editions")
        self._origin = ", from generated data" if generated else ""

    def table(self, key: str, title: str, query: str, *parameters: Any) -> None:
        key, title = self._prefix + key, title + self._origin
        frame = self._published.frame(query, *parameters)
        if frame.empty:
            create_markdown_artifact(f"{title}: none.", key, title)
            return
        if len(frame) > _MOST_ROWS:
            title += f" (the first {_MOST_ROWS} of {len(frame):,} rows)"
        cells = frame.head(_MOST_ROWS).astype("string").fillna("")
        create_table_artifact(cells.to_dict("records"), key, title)

    def chart(self, key: str, title: str, day: date) -> None:
        if svg := forecast_chart(self._published, day):
            image = f"data:image/svg+xml;base64,{base64.b64encode(svg).decode()}"
            create_image_artifact(image, self._prefix + key, title + self._origin)
