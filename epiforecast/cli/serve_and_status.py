"""The commands for running unattended, on one folder or on several."""

import os
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from epiforecast.cli.common import DEFAULT_DIR, print_warning
from epiforecast.cli.printing import print_table
from epiforecast.cli.terminal import terminal_runner
from epiforecast.signals import CASES

if TYPE_CHECKING:
    from epiforecast.pipeline.health import Status

commands = typer.Typer()

Dirs = Annotated[
    list[Path] | None,
    typer.Option(
        "--dir",
        metavar="FOLDER",
        help="The folder of a disease. Repeat it for several diseases. "
        f"Default: EPIFORECAST_DIR, else {DEFAULT_DIR}.",
    ),
]
Names = Annotated[
    list[str] | None,
    typer.Option(
        "--name",
        metavar="NAME",
        help="The name of a disease, once for each --dir. Default: the folder's name.",
    ),
]
OverviewDir = Annotated[
    Path | None,
    typer.Option(
        "--overview",
        metavar="FOLDER",
        help="The folder for the page and the database of all diseases. "
        "Default: a folder named overview beside the first --dir.",
    ),
]


@commands.command()
def serve(
    directories: Dirs = None,
    host: Annotated[
        str, typer.Option(help="Where the UI listens. Any address but loopback needs a password.")
    ] = "127.0.0.1",
    port: Annotated[int, typer.Option(min=0, max=65535, help="0 picks a free port.")] = 4200,
    overview_directory: OverviewDir = None,
    names: Names = None,
) -> None:
    """Run the daily flow of each folder on its schedule, with the Prefect UI, until stopped."""
    from epiforecast import flows

    def announce(text: str) -> None:
        print(text, flush=True)

    with terminal_runner() as runner:
        folders = _or_default(directories)
        flows.serve(folders, host, port, runner, announce, overview_directory, names or ())


@commands.command()
def status(
    directories: Dirs = None,
    runs: Annotated[int, typer.Option(min=0, help="How many runs to list.")] = 8,
    names: Names = None,
) -> None:
    """Show how fresh each folder's forecast is. Exits with 1 if any folder has a problem."""
    from epiforecast.phrases import listed
    from epiforecast.pipeline.health import read_status, status_among_several
    from epiforecast.pipeline.overview import name_folders

    directories = _or_default(directories)
    folders = name_folders(directories, names or ())
    if len(folders) == 1:
        only = read_status(directories[0], runs)
        _print_status(only)
        raise typer.Exit(1 if only.problems else 0)

    with_problems = []
    for name, directory in folders.items():
        found = status_among_several(directory, runs)
        print(f"== {name} ({directory})")
        _print_status(found)
        print()
        if found.problems:
            with_problems.append(name)
    if with_problems:
        print(
            f"Problems in {len(with_problems)} of {len(folders)} folders: {listed(with_problems)}."
        )
        raise typer.Exit(1)
    print(f"All {len(folders)} folders are up to date.")


@commands.command()
def overview(
    directories: Dirs = None, overview_directory: OverviewDir = None, names: Names = None
) -> None:
    """Write one page and one database for several diseases, from their published results."""
    from epiforecast.pipeline.overview import Overview, name_folders
    from epiforecast.store.files import published_path

    united = Overview.of(name_folders(_or_default(directories), names or ()), overview_directory)
    united.refuse_if_no_folder_exists()
    for name, problems in united.refresh().items():
        for problem in problems:
            print_warning(f"{name}: {problem}")
    print(united.page, published_path(united.directory), sep="\n")


def _or_default(directories: list[Path] | None) -> list[Path]:
    # Typer would split the variable of a repeatable option, but it names one folder.
    return directories or [Path(os.environ.get("EPIFORECAST_DIR") or DEFAULT_DIR)]


def _print_status(found: "Status") -> None:
    print(*found.problems or ["OK: the forecast is up to date."], sep="\n")
    if not (health := found.health):
        return
    print()
    facts = {
        "Newest forecast": health.forecast_date,
        "Newest edition": health.newest_edition,
        **{f"Newest {_row_of(name)}": day for name, day in health.newest_rows.items()},
        "Source": health.source,
        "Next run due": f"{health.next_run:%Y-%m-%d %H:%M} {health.next_run.tzinfo}",
    }
    width = max(map(len, facts)) + 1
    for label, value in facts.items():
        print(f"{label + ':':<{width}} {value or 'none'}")
    if found.last_runs:
        print()
        print_table(
            ["run", "kind", "forecast date", "status", "started", "seconds"], found.last_runs
        )


def _row_of(signal: str) -> str:
    return "case" if signal == CASES.name else signal
