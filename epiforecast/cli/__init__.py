"""The command line: arguments in, text out.

Commands import heavy libraries only when they run, so that `--help` is quick.
"""

import gc
import sys
from typing import Annotated

import typer

from epiforecast.cli import (
    editions,
    folder,
    rt,
    running,
    serve_and_status,
    simulate,
    simulate_random,
)
from epiforecast.cli.common import messages
from epiforecast.cli.unicode import use_utf8
from epiforecast.errors import EpiforecastError, InputError

app = typer.Typer(
    help="Epidemic forecasts, R_t and scenarios from files of cases, admissions or other signals.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)
for _module in (running, editions, rt, folder, serve_and_status, simulate, simulate_random):
    app.add_typer(_module.commands)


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
        app(windows_expand_args=False)  # It would rewrite the *, ?, $ and % of queries and URLs.
    except EpiforecastError as error:
        messages.print(f"Error: {error}")
        sys.exit(2 if isinstance(error, InputError) else 1)
    except OSError as error:
        messages.print(f"Error: {error.filename}: {error.strerror}." if error.filename else error)
        sys.exit(1)
    gc.freeze()  # Spares the exit a search of them all.
