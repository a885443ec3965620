"""Whether the published forecast can still be relied on, for people and for monitors."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date, datetime, timedelta
from pathlib import Path
from typing import Any

from epiforecast.errors import EpiforecastError, InputError
from epiforecast.pipeline.edition_notices import undecided_editions
from epiforecast.pipeline.schedule import Timetable, has_run_since
from epiforecast.settings import SCENARIOS_FILE, load_settings
from epiforecast.settings.operations import ScheduleSettings
from epiforecast.signals import CASES
from epiforecast.store.database import check_store_opens
from epiforecast.store.files import (
    ask_to_close,
    blocked_path,
    published_path,
    refuse_overview,
    report_path,
)
from epiforecast.store.published import Published, open_published
from epiforecast.store.united_database import unreadable

_NO_FORECAST = "Overdue: no forecast has been made."


@dataclass(frozen=True)
class Health:
    """The state of a published database."""

    forecast_date: date | None
    newest_edition: date | None
    newest_rows: dict[str, date | None]  # by signal, the targets first
    source: str | None
    next_run: datetime
    problems: tuple[str, ...]


@dataclass(frozen=True)
class Status:
    """What `status` prints for a folder."""

    problems: tuple[str, ...]
    health: Health | None = None  # None if the folder has no readable results
    last_runs: tuple[tuple[Any, ...], ...] = ()  # id, kind, forecast date, status, start, seconds


def read_status(directory: Path, most_runs: int = 0) -> Status:
    """Raises an error if the settings or the published database cannot be read."""
    schedule = load_settings(directory).schedule
    timetable = Timetable.of(schedule)
    with open_published(directory) as published:
        health = check_health(published, schedule, timetable.now())
        runs = published.rows(
            """SELECT run_id, kind, forecast_date, status, started_at,
                round(epoch(finished_at - started_at))::BIGINT
            FROM runs WHERE kind <> 'backtest' ORDER BY run_id DESC LIMIT ?""",
            most_runs,
        )
    last_runs = ((*run[:4], f"{timetable.local(run[4]):%Y-%m-%d %H:%M}", run[5]) for run in runs)
    return Status((*_blocked(directory), *health.problems), health, tuple(last_runs))


def status_among_several(directory: Path, most_runs: int = 0) -> Status:
    """Reports every fault as a problem, so that one folder cannot hide the others."""
    try:
        refuse_missing_folder(directory)
        refuse_overview(directory)
        load_settings(directory)
        # During the first run there is a store, but nothing has been published yet.
        has_published = published_path(directory).exists() or report_path(directory).exists()
        status = read_status(directory, most_runs) if has_published else Status((_NO_FORECAST,))
        later_faults = tuple(_next_run_would_fail(directory))
    except Exception as error:  # A damaged database can cause an error of almost any type.
        return Status((unreadable(error),))
    if any(problem.startswith("Failing") for problem in status.problems):
        return status
    return replace(status, problems=(*later_faults, *status.problems))


def refuse_missing_folder(directory: Path) -> None:
    if not directory.is_dir():
        raise InputError(f"There is no folder {directory}. Check --dir.")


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
    next_run = Timetable.of(settings).next_after(now)
    return Health(forecast_date, newest_edition, dict(newest_rows), source, next_run, problems)


def _blocked(directory: Path) -> Iterator[str]:
    if blocked_path(directory).exists():
        yield f"Blocked: there are newer results, but {ask_to_close(directory)}"


def _next_run_would_fail(directory: Path) -> Iterator[str]:
    """Faults that no run has met yet, or that a run could not record."""
    try:
        check_store_opens(directory)
        if (directory / SCENARIOS_FILE).exists():
            # The import takes seconds, and `status` needs it only here.
            from epiforecast.pipeline.scenarios import read_scenarios

            read_scenarios(directory)
    except EpiforecastError as error:
        yield _on_one_line(f"Failing: the daily run cannot succeed. {error}")


def _on_one_line(text: str) -> str:
    return " ".join(text.splitlines())


def _failing(published: Published, forecast_date: date | None) -> Iterator[str]:
    # A run for a past date does not show whether the source works.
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
        yield _NO_FORECAST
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
            "nothing newer. Is it still being updated? For a weekly source, set "
            "schedule.quiet_days = 7."
        )


def _stale(published: Published, forecast_date: date | None) -> Iterator[str]:
    """A source can keep changing, by revisions, while it has no new days."""
    for (signal,) in published.rows(
        """SELECT signal FROM target_summary WHERE forecast_date = ? AND location <> 'Total'
        GROUP BY signal HAVING bool_or(status = 'stale') AND NOT bool_or(status = 'ok')
        ORDER BY min(target_position)""",
        forecast_date,
    ):
        reports = "reports" if signal == CASES.name else f"reports of {signal}"
        yield f"Stale: no location had recent {reports} for the forecast of {forecast_date}."
