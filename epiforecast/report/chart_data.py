"""The numbers behind each location's charts. Dates are counted in days from the page's origin."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date

from epiforecast.report.detail import MOST_PAST_WEEKS, Detail
from epiforecast.report.earlier_seasons import HALF_YEAR_DAYS, comparable_since
from epiforecast.report.evidence import ROUTINE_FLAGS
from epiforecast.report.packing import as_is, pack, people, rounded, significant, table
from epiforecast.report.queries import sql_text, unrepaired_rows
from epiforecast.report.scenario_tables import MAIN_OUTCOMES
from epiforecast.report.target_status import TargetStatus
from epiforecast.signals import Signal
from epiforecast.store.published import Published
from epiforecast.surveillance import TOTAL
from epiforecast.surveillance.weeks import WEEKDAYS, Calendar

_LEVELS = {"lower_95": 0.025, "lower_50": 0.25, "median": 0.5, "upper_50": 0.75, "upper_95": 0.975}
_BY_LEVEL = ", ".join(
    f"max(value) FILTER (quantile = {level}) AS {name}" for name, level in _LEVELS.items()
)
_CHANCE_DAYS = 56  # eight weeks fill the width of a table
_SUMMARY_OUTCOMES = (
    *MAIN_OUTCOMES,
    *("cases_averted", "admissions_averted"),
    *("hospital_occupancy_over_capacity_probability", "icu_occupancy_over_capacity_probability"),
)


@dataclass(frozen=True)
class ChartData:
    targets: list[TargetStatus]
    origin: date  # The forecast date or, before there is one, the day after the newest report.
    run_id: int | None
    detail: Detail

    def packed(self, published: Published) -> list[dict[str, str]]:
        """What all targets share, and then each target's own tables."""
        queries = [
            _Queries(target.signal, self.origin, self.run_id, self.detail)
            for target in self.targets
        ]
        shared = pack(published, queries[0].shared(self.targets[0].overall.name))
        return [shared, *(pack(published, its.of_target(published)) for its in queries)]


@dataclass(frozen=True)
class _Queries:
    signal: Signal
    origin: date
    run_id: int | None
    detail: Detail

    def shared(self, overall: str) -> Iterator[str]:
        yield self._all_signals(overall)
        if self.run_id is not None:
            yield from self._transmission()
            yield from self._scenarios()

    def of_target(self, published: Published) -> Iterator[str]:
        days = unrepaired_rows(self.signal) if self.run_id is None else "latest_observations"
        yield table(
            "series",
            f"{days} WHERE {self._is_signal} AND {self._in_history()}",
            day=self._day("date"),
            **self._values("reported", "used"),
        )
        yield table(
            "weeks",
            f"weekly_observations WHERE {self._is_signal} AND {self._in_history('week_end')}",
            day=self._day("week_end"),
            **self._values("value"),
        )
        if runs := _weekly_runs(published, self.origin, self.signal):
            yield self._past_forecasts(runs)
        if self.run_id is not None:
            since = (comparable_since(published, self.signal, self.origin) - self.origin).days
            yield table("comparable", f"(SELECT '{TOTAL}' AS location)", since=str(since))
            yield from self._forecasts()

    def _day(self, column: str) -> str:
        return f"({column} - DATE '{self.origin}')"

    @property
    def _is_current(self) -> str:
        return f"forecast_date = DATE '{self.origin}'"

    @property
    def _is_signal(self) -> str:
        return f"signal = {sql_text(self.signal.name)}"

    @property
    def _is_target(self) -> str:
        return f"target = {sql_text(self.signal.weekly_target)}"

    def _in_history(self, column: str = "date") -> str:
        return f"({self._day(column)} >= -{self.detail.history_days} OR location = '{TOTAL}')"

    def _values(self, *columns: str) -> dict[str, str]:
        """Columns in the signal's unit."""
        return people(*columns) if self.signal.unit.adds_up else significant(*columns)

    def _all_signals(self, overall: str) -> str:
        """A signal that has only one location is shown with the whole."""
        day = self._day("week_end")
        source = f"""(
            SELECT signal, week_end, value,
                if(locations = 1, {sql_text(overall)}, location) AS location,
                if(locations = 1, location, NULL) AS place
            FROM weekly_observations JOIN signals USING (signal)
            LEFT JOIN (
                SELECT signal, max(last_date) AS last_known FROM editions
                WHERE status = 'in force' AND {self._day("as_of")} <= 0 GROUP BY signal
            ) USING (signal)
            WHERE {day} BETWEEN -{HALF_YEAR_DAYS} AND -1 AND (SELECT count(*) > 1 FROM signals)
                AND coalesce(week_end <= last_known, true)
                AND {self._in_history("week_end")} AND isfinite(value)
        )"""
        value = f"if(abs(value) < 1000, {significant('value')['value']}, round(value))"
        return table("signals", source, signal="signal", day=day, value=value, place="place")

    def _past_forecasts(self, runs: list[int]) -> str:
        chosen = f"""run_id IN {runs} AND model = 'ensemble' AND {self._is_target}
            AND (run_id IN {runs[: self.detail.past_weeks]} OR location = '{TOTAL}')"""
        source = f"""(
            SELECT run_id, location, horizon, target_date, forecast_date, replayed, {_BY_LEVEL}
            FROM (
                SELECT *, false AS replayed FROM forecasts WHERE {chosen}
                UNION ALL SELECT *, true FROM backtest_forecasts WHERE {chosen}
            )
            WHERE quantile IN {list(_LEVELS.values())}
            GROUP BY ALL
        ) LEFT JOIN (SELECT run_id, location, horizon, observed FROM scores WHERE {chosen})
            USING (run_id, location, horizon)"""
        return table(
            "past",
            source,
            day=self._day("target_date"),
            made=self._day("forecast_date"),
            **as_is("horizon", "replayed"),
            **self._values("observed", *_LEVELS),
        )

    def _transmission(self) -> Iterator[str]:
        yield table(
            "rt",
            f"latest_rt WHERE {self._in_history()}",
            day=self._day("date"),
            status="status",
            mean="round(mean, 2)",
            lower="round(q025, 2)",
            upper="round(q975, 2)",
        )
        yield table(
            "fitted",
            f"""calibrations
            WHERE {self._is_current} AND parameter = 'effective_R' AND isfinite(upper)""",
            signal="signal",
            **{column: f"round({column}, 2)" for column in ("estimate", "lower", "upper")},
        )

    def _forecasts(self) -> Iterator[str]:
        yield table(
            "flags",
            f"""data_flags WHERE run_id = {self.run_id} AND kind NOT IN {ROUTINE_FLAGS}
                AND {self._is_signal} AND {self._in_history()}""",
            day=self._day("date"),
            kind="kind",
        )
        yield table(
            "forecast",
            f"""latest_forecast
            WHERE {self._is_target} OR target = {sql_text(self.signal.daily_target)}""",
            weekly=self._is_target,
            day=self._day("target_date"),
            **self._values(*_LEVELS),
        )
        yield table(
            "nowcast",
            f"""(
                SELECT location, target_date, reported, {_BY_LEVEL} FROM nowcasts
                WHERE {self._is_current} AND {self._is_signal} AND basis = 'editions' GROUP BY ALL
            )""",
            day=self._day("target_date"),
            **self._values("reported", *_LEVELS),
        )
        yield table(
            "corrections",
            f"corrections WHERE {self._is_current} AND {self._is_target}",
            horizon="horizon",
            day=self._day("target_date"),
            **self._values("compartmental", "hybrid"),
            **rounded("log_correction", "trust", places=3),
        )
        yield table(
            "reasons",
            f"""correction_reasons
            WHERE {self._is_current} AND {self._is_target} AND abs(contribution) >= 0.0005""",
            horizon="horizon",
            rest="feature = 'other'",
            description="description",
            **rounded("contribution", places=3),
        )

    def _scenarios(self) -> Iterator[str]:
        chosen = f"""{self._is_current} AND location IN (
            SELECT location FROM location_status WHERE {self._is_current} AND {self._is_signal}
            ORDER BY location <> '{TOTAL}', last_week_cases DESC, location
            LIMIT {self.detail.scenario_locations}
        )"""
        on_step = f"{self._day('date')} % {self.detail.scenario_step_days} = 0"
        interval = rounded("median", "lower", "upper", places=2)
        yield table(
            "scenarios",
            f"""scenario_results
            WHERE {chosen} AND outcome <> 'infections' AND ({on_step} OR location = '{TOTAL}')""",
            **as_is("outcome", "scenario"),
            day=self._day("date"),
            **interval,
        )
        yield table(
            "totals",
            f"scenario_summary WHERE {chosen} AND outcome IN {_SUMMARY_OUTCOMES}",
            **as_is("outcome", "scenario", "note", "base", "median", "lower", "upper"),
        )
        yield table(
            "ages",
            f"scenario_ages WHERE {chosen} AND outcome IN {MAIN_OUTCOMES}",
            **as_is("outcome", "scenario", "age_group", "note", "median", "lower", "upper"),
        )
        yield table("severity", f"severity WHERE {chosen}", **as_is("outcome", "source", "basis"))
        yield table(
            "overflows",
            f"capacity_chances WHERE {chosen} AND {self._day('week_end')} < {_CHANCE_DAYS}",
            **as_is("outcome", "scenario"),
            day=self._day("week_end"),
            probability="round(probability, 3)",
        )
        yield table(
            "capacities",
            f"scenario_capacities WHERE {chosen}",
            outcome="outcome",
            **rounded("capacity"),
        )


def _weekly_runs(published: Published, origin: date, signal: Signal) -> list[int]:
    """One run for each of the newest weeks that have any, newest first.

    A daily run comes before a replayed one, and then the week's first, which knew least.
    """
    runs = published.rows(
        """SELECT run_id, forecast_date FROM runs
        WHERE status = 'complete' AND kind IN ('daily', 'backtest') AND forecast_date <= ?
            AND list_contains(targets, ?)
        ORDER BY kind <> 'daily', forecast_date, run_id DESC""",
        *(origin, signal.name),
    )
    weekday = published.value("SELECT weeks_end_on FROM signals WHERE signal = ?", signal.name)
    calendar = Calendar(last_weekday=WEEKDAYS.index(weekday))
    by_week = {calendar.week_end(day): run_id for run_id, day in reversed(runs)}
    return [by_week[week] for week in sorted(by_week, reverse=True)[:MOST_PAST_WEEKS]]
