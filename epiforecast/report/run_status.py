"""Which forecast the page shows, how fresh it is, and what its reader must be told first."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date, timedelta

from epiforecast.report.records import Record, records
from epiforecast.report.wording import long_date
from epiforecast.signals import Signal
from epiforecast.store.published import Published
from epiforecast.store.published_signals import RunSignals, read_run_signals

# The newest report may be this old: a long weekend or, for weekly reports, a week and a half.
_DAILY_GRACE_DAYS = 4
_WEEKLY_GRACE_DAYS = 10
_RUN_NAMES = {"daily": "run", "backtest": "backtest", "scenarios": "scenario run"}
_OUTCOMES = {
    "failed": "failed",
    "unchanged": "found no new data",
    "held": "held back data that looks wrong",
    "retracted": "was retracted with its data",
}


@dataclass(frozen=True)
class Notice:
    title: str
    text: str
    serious: bool = False


@dataclass(frozen=True)
class RunStatus:
    run: Record | None  # The daily run that is shown; None before the first forecast.
    notices: list[Notice]
    signals: RunSignals
    warnings: Sequence[str] = ()
    first_date: date | None = None  # Both dates are None if nothing could ever be loaded.
    data_date: date | None = None
    generated: bool = False
    facts: Record | None = None  # The first target's row of `signals`.
    grace_days: int = _DAILY_GRACE_DAYS

    @property
    def signal(self) -> Signal:
        """The one that the page leads with."""
        return self.signals.lead

    @property
    def forecast_date(self) -> date | None:
        return self.run.forecast_date if self.run else None


def read_run_status(published: Published) -> RunStatus:
    runs = records(
        published,
        """FROM runs WHERE kind = 'daily' AND status = 'complete'
        ORDER BY forecast_date DESC, run_id DESC LIMIT 1""",
    )
    run = next(iter(runs), None)
    signals = read_run_signals(published, run.forecast_date if run else None)
    described = records(
        published,
        """SELECT *,
            (SELECT max(loaded_at) FROM editions WHERE status = 'in force') AS loaded_at,
            (SELECT bool_or(generated) FROM editions) AS generated
        FROM signals WHERE signal = ? AND last_date IS NOT NULL""",
        signals.lead.name,
    )
    data = next(iter(described), None)
    notices = list(_unfinished_runs(published, run))
    if data is None:
        return RunStatus(None, notices, signals)
    data_date = run.last_case_date if run else data.last_date
    return RunStatus(
        run=run,
        signals=signals,
        facts=data,
        first_date=data.first_date,
        data_date=data_date,
        generated=data.generated,
        grace_days=_grace_days(published, run, signals.lead, data_date),
        notices=[*notices, *_newer_data(data, run)] if run else notices,
        warnings=_warnings(published, run) if run else [],
    )


def _unfinished_runs(published: Published, shown: Record | None) -> Iterator[Notice]:
    """The newest run of each kind, if it came after the forecast shown and gave nothing."""
    query = """FROM runs WHERE kind <> 'mcmc' AND run_id > ?
        QUALIFY run_id = max(run_id) OVER (PARTITION BY kind) AND status <> 'complete'
        ORDER BY kind <> 'daily', run_id"""
    for run in records(published, query, shown.run_id if shown else 0):
        name = f"The newest {_RUN_NAMES[run.kind]}, on {long_date(run.started_at)},"
        outcome = _OUTCOMES.get(run.status, "was interrupted")
        fallback = (
            f"This page still shows the forecast of {long_date(shown.forecast_date)}."
            if shown and run.kind == "daily"
            else None
        )
        text = " ".join(filter(None, (fallback, run.error)))
        yield Notice(f"{name} {outcome}.", text, serious=run.status != "unchanged")


def _newer_data(data: Record, run: Record) -> Iterator[Notice]:
    if data.last_date >= run.forecast_date:
        yield Notice(
            "This forecast does not use the newest data.",
            f"It looks ahead from {long_date(run.forecast_date)}, but there are reports up to "
            f"{long_date(data.last_date)}.",
        )
    elif data.loaded_at > run.started_at:
        yield Notice("Data was loaded after this forecast.", "The next run will use it.")


def _warnings(published: Published, run: Record) -> list[str]:
    """Those of the run, and of a later run of scenarios from the same date."""
    query = """SELECT note FROM run_notes WHERE level = 'warning' AND run_id IN ($1, (
        SELECT max(run_id) FROM runs
        WHERE kind = 'scenarios' AND status = 'complete' AND forecast_date = $2 AND run_id > $1
    ))"""
    return [note for (note,) in dict.fromkeys(published.rows(query, run.run_id, run.forecast_date))]


def _grace_days(published: Published, run: Record | None, signal: Signal, data_date: date) -> int:
    days_reported = published.value(
        f"""SELECT count(DISTINCT date) FROM {"latest_observations" if run else "observations"}
        WHERE signal = ? AND date > ? AND {"reported" if run else "value"} <> 0""",
        signal.name,
        data_date - timedelta(weeks=4),
    )
    return _WEEKLY_GRACE_DAYS if 1 < days_reported <= 4 else _DAILY_GRACE_DAYS
