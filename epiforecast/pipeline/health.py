"""Whether the published forecast can still be relied on, for people and for monitors."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from pathlib import Path

from epiforecast.pipeline.schedule import Timetable, has_run_since
from epiforecast.settings.operations import ScheduleSettings
from epiforecast.signals import CASES, Signal
from epiforecast.store.database import Store
from epiforecast.store.files import ask_to_close, blocked_path
from epiforecast.store.published import Published


@dataclass(frozen=True)
class Health:
    forecast_date: date | None
    newest_edition: date | None
    newest_rows: dict[str, date | None]  # by signal, the targets first
    source: str | None
    problems: tuple[str, ...]


def check_health(published: Published, settings: ScheduleSettings, now: datetime) -> Health:
    forecast_date = published.value("SELECT max(forecast_date) FROM summary")
    ((newest_edition, source),) = published.rows(
        """SELECT max(as_of), arg_max(source, (target_position IS NOT DISTINCT FROM 1, edition_id))
        FROM editions LEFT JOIN signals USING (signal) WHERE status = 'in force'"""
    )
    newest_rows = published.rows(
        """SELECT signal, last_date FROM signals
        WHERE target_position IS NOT NULL OR signal IN (SELECT signal FROM editions)
        ORDER BY target_position NULLS LAST, signal"""
    )
    problems = (
        *undecided_editions(published),
        *_failing(published, forecast_date),
        *_overdue(published, settings, forecast_date, now),
        *_stale(published, forecast_date),
    )
    return Health(forecast_date, newest_edition, dict(newest_rows), source, problems)


def blocked_publication(directory: Path) -> Iterator[str]:
    """The published database cannot say this of itself."""
    if blocked_path(directory).exists():
        yield f"Blocked: there are newer results, but {ask_to_close(directory)}"


def ask_for_decision(edition_id: int, signal: str, status: str, doubt: str | None) -> str:
    edition = f"edition {edition_id} of {Signal(signal).words}"
    accept, retract = (f"`epiforecast {verb} {edition_id}`" for verb in ("accept", "retract"))
    if status == "held":
        return (
            f"Held: {edition} is not used. {doubt} If it is right, run {accept}. If not, the next "
            "sound edition will be used."
        )
    return (
        f"Suspect: {edition} is in force, but looks wrong. {doubt} To take it out, run {retract}. "
        f"If it is right, run {accept}."
    )


def undecided_editions(published: Published | Store) -> list[str]:
    """Of those that were held together, only the last needs a decision."""
    query = """SELECT list([edition_id::VARCHAR, signal, status, doubt] ORDER BY edition_id) FROM (
        FROM editions WHERE needs_decision
        QUALIFY status <> 'held' OR edition_id = max(edition_id) OVER (PARTITION BY signal, status)
    )"""
    return [ask_for_decision(int(number), *rest) for number, *rest in published.value(query) or ()]


def _failing(published: Published, forecast_date: date | None) -> Iterator[str]:
    # A run for a past date says nothing about the source.
    for run_id, status, error in published.rows(
        """SELECT run_id, status, error FROM runs
        WHERE kind = 'daily' AND coalesce(forecast_date >= ?, true) ORDER BY run_id DESC LIMIT 1""",
        forecast_date,
    ):
        if status in ("failed", "interrupted"):
            yield f"Failing: the last daily run, number {run_id}, {_ended(status, error)}"


def _ended(status: str, error: str | None) -> str:
    return f"failed. {error}" if status == "failed" else "was interrupted."


def _overdue(
    published: Published, settings: ScheduleSettings, forecast_date: date | None, now: datetime
) -> Iterator[str]:
    due = Timetable.of(settings).last_before(now - timedelta(hours=settings.grace_hours))
    if forecast_date is None:
        yield "Overdue: no forecast has been made."
    elif forecast_date >= due.date():
        return
    elif not has_run_since(published, due):
        yield (
            f"Overdue: the newest forecast is of {forecast_date}, and the run due at "
            f"{due:%Y-%m-%d %H:%M} has not succeeded. Is `epiforecast serve` running?"
        )
    elif (due.date() - forecast_date).days > settings.quiet_days:
        yield (
            f"Overdue: the newest forecast is of {forecast_date}, and the source has had "
            "nothing newer. Is it still being updated?"
        )


def _stale(published: Published, forecast_date: date | None) -> Iterator[str]:
    """A source can keep changing, by revisions, while it gains no new days."""
    for (signal,) in published.rows(
        """SELECT signal FROM target_summary WHERE forecast_date = ? AND location <> 'Total'
        GROUP BY signal HAVING bool_or(status = 'stale') AND NOT bool_or(status = 'ok')
        ORDER BY min(target_position)""",
        forecast_date,
    ):
        reports = "reports" if signal == CASES.name else f"reports of {signal}"
        yield f"Stale: no location had recent {reports} for the forecast of {forecast_date}."
