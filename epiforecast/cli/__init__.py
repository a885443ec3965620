"""The command line: arguments in, text out.

Commands import heavy libraries only when they run, so that `--help` is quick.
"""

import gc
import sys
from typing import Annotated

import typer

from epiforecast.cli import (
    accept_and_retract,
    new_folder,
    rt,
    running,
    serve_and_status,
    simulate,
    simulate_random,
    sql_and_export,
)
from epiforecast.cli.common import messages
from epiforecast.cli.help_pages import Command, Group
from epiforecast.cli.reading_options import ReadingCommand
from epiforecast.cli.unicode import use_utf8
from epiforecast.errors import EpiforecastError, InputError

app = typer.Typer(
    cls=Group,
    help="Epidemic forecasts, R_t and scenarios from files of cases, admissions or other signals.",
    epilog="To start, try `epiforecast demo`. For details, run `epiforecast COMMAND --help`.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,  # Rich's tables leave too little room for the text at 80 columns.
)
_models = typer.Typer(
    cls=Group,
    help="Run and study compartmental models such as SIR. These commands need no data.",
    no_args_is_help=True,
)
app.add_typer(_models, name="model")


def _add_commands() -> None:
    for module in (running, accept_and_retract, rt, new_folder, sql_and_export, serve_and_status):
        for command in module.commands.registered_commands:
            command.cls = ReadingCommand if command.cls is ReadingCommand else Command
        app.add_typer(module.commands)
    for name, function in (simulate.COMMANDS | simulate_random.COMMANDS).items():
        _models.command(name, cls=Command)(function)
        # Scripts that were written for the first release call these without `model`.
        released_name = "ensemble" if name == "stochastic" else name
        app.command(released_name, cls=Command, hidden=True)(function)
    _models.command("ensemble", cls=Command, hidden=True)(simulate_random.stochastic)


_add_commands()


def _show_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(f"epiforecast {version('epiforecast')}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version and exit.")
    ] = False,
) -> None:
    pass


def main() -> None:
    gc.set_threshold(20_000)  # Imports make many objects and no garbage.
    use_utf8()
    try:
        app(windows_expand_args=False)  # Expansion would change *, ?, $ and % in SQL and URLs.
    except EpiforecastError as error:
        messages.print(f"Error: {error}")
        sys.exit(2 if isinstance(error, InputError) else 1)
    except OSError as error:
        messages.print(f"Error: {error.filename}: {error.strerror}." if error.filename else error)
        sys.exit(1)
    finally:
        gc.freeze()  # Python then exits without searching those objects for garbage.
