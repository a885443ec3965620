"""The commands that read the published results, or write them again."""

from datetime import date
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from epiforecast.cli import printing
from epiforecast.cli.common import (
    DEFAULT_DIR,
    Dir,
    date_option,
    messages,
    print_warning,
)
from epiforecast.errors import InputError

commands = typer.Typer()


class RowFormat(StrEnum):
    TABLE = "table"
    CSV = "csv"
    JSON = "json"


class FileFormat(StrEnum):
    HUBVERSE = "hubverse"
    CSV = "csv"
    PARQUET = "parquet"


@commands.command()
def sql(
    query: Annotated[str, typer.Argument(help="DuckDB SQL, or the path of a .sql file.")],
    row_format: Annotated[
        RowFormat, typer.Option("--format", metavar="FORMAT", help="table, csv or json.")
    ] = RowFormat.TABLE,
    directory: Dir = DEFAULT_DIR,
) -> None:
    """Query the published database, read-only."""
    from epiforecast.store.published import open_published

    if query.endswith(".sql") and not query.lstrip().startswith("--"):
        from epiforecast.text_files import read_text

        query = read_text(Path(query))
    with open_published(directory) as published:
        columns, rows = published.ask(query)
    printers = {
        "table": printing.print_table,
        "csv": printing.print_csv,
        "json": printing.print_json,
    }
    printers[row_format](columns, rows)


@commands.command()
def export(
    file_format: Annotated[
        FileFormat, typer.Option("--format", metavar="FORMAT", help="hubverse, csv or parquet.")
    ],
    out: Annotated[
        Path,
        typer.Option(metavar="PATH", help="The file to write. For hubverse, the hub's folder."),
    ],
    forecast_date: Annotated[
        date | None, date_option("--date", "Only this forecast date. Default: all.")
    ] = None,
    model: Annotated[
        str | None, typer.Option(metavar="NAME", help="Only this model. Default: all.")
    ] = None,
    backtest: Annotated[bool, typer.Option("--backtest", help="Export the backtests.")] = False,
    team: Annotated[
        str, typer.Option(metavar="NAME", help="Your team's name at the hub.")
    ] = "epiforecast",
    target: Annotated[
        str | None,
        typer.Option(
            metavar="NAME", help="The hub's name for the target. Default: its name in `forecasts`."
        ),
    ] = None,
    signal: Annotated[
        str | None, typer.Option(metavar="NAME", help="Only this signal. Default: all.")
    ] = None,
    hub_config: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="The hub's tasks.json. The files then follow its rules."),
    ] = None,
    directory: Dir = DEFAULT_DIR,
) -> None:
    """Write the forecasts as files."""
    from epiforecast.pipeline.export import Selection, export_table
    from epiforecast.pipeline.hub_export import export_hubverse

    selection = Selection(backtest, forecast_date, model, signal)
    if file_format is FileFormat.HUBVERSE:
        print(
            *export_hubverse(directory, selection, out, team, target, hub_config, print_warning),
            sep="\n",
        )
    elif hub_config:
        raise InputError("--hub-config needs --format hubverse.")
    else:
        print(export_table(directory, selection, out, file_format))


@commands.command()
def report(directory: Dir = DEFAULT_DIR) -> None:
    """Write report.html again, from the published tables."""
    from epiforecast.report import write_report

    print(write_report(directory))


@commands.command()
def publish(directory: Dir = DEFAULT_DIR) -> None:
    """Write the published database again, if it was deleted, damaged or in use."""
    from epiforecast.pipeline import publishing
    from epiforecast.pipeline.runner import Runner
    from epiforecast.store.database import open_store
    from epiforecast.store.files import published_path

    with open_store(directory, messages.print) as store:
        publishing.publish(store, Runner())
    print(published_path(directory))
