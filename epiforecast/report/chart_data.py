"""The numbers behind each location's charts, packed so that the page unpacks only the one chosen.

A location is a JSON object of tables, and a table an object of columns. Dates are counted in days
from the page's origin.
"""

import base64
import zlib
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

from epiforecast.report.detail import MOST_HISTORY_DAYS, MOST_PAST_WEEKS, Detail
from epiforecast.report.locations import UNREPAIRED_CASES
from epiforecast.store.published import Published
from epiforecast.surveillance import TOTAL

# Repairs that can cover most days of a healthy source: counted on the page, but not marked.
ROUTINE_FLAGS = ("accumulated", "weekly", "absorbed")
_SUMMARY_OUTCOMES = (
    *("total_cases", "cases_averted", "total_deaths"),
    *("peak_hospital_occupancy", "peak_icu_occupancy"),
    *("hospital_occupancy_over_capacity_probability", "icu_occupancy_over_capacity_probability"),
)


class _Table(NamedTuple):
    name: str
    order: str
    query: str


@dataclass(frozen=True)
class ChartData:
    origin: date  # The forecast date or, before there is one, the day after the newest report.
    run_id: int | None
    detail: Detail

    def packed(self, published: Published) -> dict[str, str]:
        """By location: JSON, deflated, in base 64. No name can end the element that holds it."""
        members = defaultdict(list)
        for table in self._tables(published):
            for location, columns in published.rows(_as_columns(table)):
                members[location].append(f'"{table.name}":{columns}')
        return {
            location: base64.b64encode(zlib.compress(f"{{{','.join(its)}}}".encode(), 5)).decode()
            for location, its in members.items()
        }

    def _tables(self, published: Published) -> Iterator[_Table]:
        yield from self._past(published)
        if self.run_id is not None:
            yield from self._estimates()
            yield from self._forecasts()
            yield from self._scenarios()

    @property
    def _origin(self) -> str:
        return f"DATE '{self.origin}'"

    def _since(self, column: str, days: int, days_for_total: int) -> str:
        kept = f"CASE WHEN location = '{TOTAL}' THEN {days_for_total} ELSE {days} END"
        return f"{column} >= {self._origin} - {kept}"

    @property
    def _in_history(self) -> str:
        return self._since("date", self.detail.history_days, MOST_HISTORY_DAYS)

    def _past(self, published: Published) -> Iterator[_Table]:
        yield _Table(
            "cases",
            "day",
            f"""SELECT location, date - {self._origin} AS day, reported, {_rounded("used")}
            FROM {UNREPAIRED_CASES if self.run_id is None else "latest_cases"}
            WHERE {self._in_history}""",
        )
        runs = _weekly_runs(published, self.origin)
        oldest = min((day for _, _, day in runs), default=self.origin)
        days_for_total = max((self.origin - oldest).days + 28, 84)
        days = min(days_for_total, 7 * self.detail.past_weeks + 28)
        yield _Table(
            "weeks",
            "day",
            f"""SELECT location, week_end - {self._origin} AS day, cases FROM weekly_cases
            WHERE {self._since("week_end", days, days_for_total)}
                AND week_end < {self._origin} + 28""",
        )
        if runs:
            yield _Table("past", "horizon, day", self._past_forecasts(runs))

    def _past_forecasts(self, runs: list[tuple[int, str, date]]) -> str:
        selections = []
        for view, kind in (("forecasts", "daily"), ("backtest_forecasts", "backtest")):
            ids = [run_id for run_id, its_kind, _ in runs if its_kind == kind]
            recent = [run_id for run_id, _, _ in runs[: self.detail.past_weeks]]
            if ids:
                selections.append(
                    f"""SELECT *, {kind == "backtest"} AS replayed FROM {view}
                    WHERE run_id IN {ids} AND (run_id IN {recent} OR location = '{TOTAL}')
                        AND model = 'ensemble' AND target = 'weekly cases'"""
                )
        levels = {"lower_95": 0.025, "lower_50": 0.25, "median": 0.5}
        levels |= {"upper_50": 0.75, "upper_95": 0.975}
        quantiles = ", ".join(
            f"round(max(value) FILTER (quantile = {level}), 2) AS {name}"
            for name, level in levels.items()
        )
        return f"""SELECT location, horizon, target_date - {self._origin} AS day,
                forecast_date - {self._origin} AS made, replayed, {quantiles}
            FROM ({" UNION ALL ".join(selections)}) GROUP BY ALL"""

    def _estimates(self) -> Iterator[_Table]:
        yield _Table(
            "flags",
            "day",
            f"""SELECT location, date - {self._origin} AS day, kind FROM data_flags
            WHERE run_id = {self.run_id} AND kind NOT IN {ROUTINE_FLAGS} AND {self._in_history}""",
        )
        yield _Table(
            "rt",
            "day",
            f"""SELECT location, date - {self._origin} AS day, status, round(mean, 2) AS mean,
                round(q025, 2) AS lower, round(q975, 2) AS upper
            FROM latest_rt WHERE {self._in_history}""",
        )
        yield _Table(
            "parameters",
            "parameter",
            f"""SELECT location, parameter, {_rounded("estimate", "lower", "upper", places=3)}
            FROM calibrations WHERE forecast_date = {self._origin} AND estimate IS NOT NULL
                AND parameter = 'effective_R'""",
        )

    def _forecasts(self) -> Iterator[_Table]:
        quantiles = _rounded("median", "lower_50", "upper_50", "lower_95", "upper_95")
        yield _Table(
            "forecast",
            "weekly, day",
            f"""SELECT location, target = 'weekly cases' AS weekly,
                target_date - {self._origin} AS day, {quantiles}
            FROM latest_forecast""",
        )
        yield _Table(
            "corrections",
            "horizon",
            f"""SELECT location, horizon, target_date - {self._origin} AS day,
                {_rounded("compartmental", "hybrid")},
                {_rounded("log_correction", "trust", places=3)}
            FROM corrections WHERE forecast_date = {self._origin}""",
        )
        yield _Table(
            "reasons",
            "horizon, feature = 'other', -abs(contribution), feature",
            f"""SELECT location, horizon, feature, description, {_rounded("contribution", places=3)}
            FROM correction_reasons
            WHERE forecast_date = {self._origin} AND abs(contribution) >= 0.0005""",
        )

    def _scenarios(self) -> Iterator[_Table]:
        chosen = f"""forecast_date = {self._origin} AND location IN (
            SELECT location FROM location_status WHERE forecast_date = {self._origin}
            ORDER BY location <> '{TOTAL}', last_week_cases DESC, location
            LIMIT {self.detail.scenario_locations}
        )"""
        interval = _rounded("median", "lower", "upper", places=2)
        yield _Table(
            "scenarios",
            "outcome, scenario, day",
            f"""SELECT location, outcome, scenario, date - {self._origin} AS day, {interval}
            FROM scenario_results
            WHERE {chosen} AND outcome <> 'infections'
                AND (day % {self.detail.scenario_step_days} = 0 OR location = '{TOTAL}')""",
        )
        yield _Table(
            "totals",
            "outcome, scenario",
            f"""SELECT location, outcome, scenario, {interval} FROM scenario_summary
            WHERE {chosen} AND outcome IN {_SUMMARY_OUTCOMES}""",
        )
        yield _Table(
            "capacities",
            "outcome",
            f"SELECT location, outcome, {_rounded('capacity')} FROM scenario_capacities WHERE {chosen}",
        )


def _weekly_runs(published: Published, origin: date) -> list[tuple[int, str, date]]:
    """One earlier run for each of the newest weeks that have any, newest first.

    A run made at the time comes before a replayed one, and then the week's first: it knew least.
    """
    query = """SELECT run_id, kind, forecast_date FROM runs
        WHERE status = 'complete' AND (kind = 'backtest' AND forecast_date <= $1
            OR kind = 'daily' AND forecast_date < $1)
        QUALIFY row_number() OVER (
            PARTITION BY forecast_date - dayofweek(forecast_date)::INTEGER
            ORDER BY kind <> 'daily', forecast_date, run_id DESC
        ) = 1
        ORDER BY forecast_date DESC LIMIT $2"""
    return published.rows(query, origin, MOST_PAST_WEEKS)


def _rounded(*columns: str, places: int = 1) -> str:
    """Decimals only where they matter; NULL for what JSON cannot hold."""
    return ", ".join(
        f"""CASE WHEN abs({name}) < 10 THEN round({name}::DOUBLE, {places})
            WHEN isfinite({name}::DOUBLE) THEN round({name}::DOUBLE) END AS {name}"""
        for name in columns
    )


def _as_columns(table: _Table) -> str:
    return f"""SELECT location, to_json(struct_pack(*COLUMNS(* EXCLUDE (location)))) FROM (
        SELECT location, list(COLUMNS(* EXCLUDE (location)) ORDER BY {table.order})
        FROM ({table.query}) GROUP BY location
    )"""
