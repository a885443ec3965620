"""The commands for running unattended."""

from typing import Annotated

import typer

from epiforecast.cli.common import DEFAULT_DIR, Dir
from epiforecast.cli.printing import print_table
from epiforecast.cli.terminal import terminal_runner
from epiforecast.signals import CASES

commands = typer.Typer()


@commands.command()
def serve(
    directory: Dir = DEFAULT_DIR,
    host: Annotated[
        str, typer.Option(help="Where the UI listens. Beyond loopback it needs a password.")
    ] = "127.0.0.1",
    port: Annotated[int, typer.Option(min=0, max=65535, help="0 picks a free one.")] = 4200,
) -> None:
    """Run the daily flow on its schedule, with the Prefect UI, until stopped."""
    from epiforecast import flows

    with terminal_runner() as runner:
        flows.serve(directory, host, port, runner, lambda text: print(text, flush=True))


@commands.command()
def status(
    directory: Dir = DEFAULT_DIR,
    runs: Annotated[int, typer.Option(min=0, help="How many runs to list.")] = 8,
) -> None:
    """Show how fresh the forecast is. Exits with 1 if it is overdue, or anything is failing."""
    from epiforecast.pipeline.health import blocked_publication, check_health
    from epiforecast.pipeline.schedule import Timetable
    from epiforecast.settings import load_settings
    from epiforecast.store.published import open_published

    schedule = load_settings(directory).schedule
    timetable = Timetable.of(schedule)
    now = timetable.now()
    with open_published(directory) as published:
        health = check_health(published, schedule, now)
        last_runs = published.rows(
            """SELECT run_id, kind, forecast_date, status, started_at,
                round(epoch(finished_at - started_at))::BIGINT
            FROM runs WHERE kind <> 'backtest' ORDER BY run_id DESC LIMIT ?""",
            runs,
        )
    problems = [*blocked_publication(directory), *health.problems]
    print(*problems or ["OK: the forecast is up to date."], "", sep="\n")
    for label, value in {
        "Newest forecast": health.forecast_date,
        "Newest edition": health.newest_edition,
        **{f"Newest {_row_of(name)}": day for name, day in health.newest_rows.items()},
        "Source": health.source,
        "Next run due": f"{timetable.next_after(now):%Y-%m-%d %H:%M} {timetable.zone}",
    }.items():
        print(f"{label + ':':<16} {value or 'none'}")
    if last_runs:
        print()
        print_table(
            ["run", "kind", "forecast date", "status", "started", "seconds"],
            [(*run[:4], f"{timetable.local(run[4]):%Y-%m-%d %H:%M}", run[5]) for run in last_runs],
        )
    raise typer.Exit(1 if problems else 0)


def _row_of(signal: str) -> str:
    return "case" if signal == CASES.name else signal
