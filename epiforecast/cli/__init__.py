"""The command line: arguments in, text out.

Every module here that defines `commands`, a `typer.Typer`, adds them to the program. They import
heavy libraries inside the command, so that `--help` is quick.
"""

import importlib
import pkgutil
import sys

import typer

from epiforecast.cli.common import messages
from epiforecast.errors import EpiforecastError, InputError

app = typer.Typer(
    help="Daily epidemic forecasts, R_t and scenarios from a file of confirmed cases.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)
for _module in (m for m in pkgutil.iter_modules(__path__) if m.name != "summaries"):
    _commands = getattr(importlib.import_module(f"{__name__}.{_module.name}"), "commands", None)
    if _commands:
        app.add_typer(_commands)


def main() -> None:
    try:
        app()
    except EpiforecastError as error:
        messages.print(f"Error: {error}")
        sys.exit(2 if isinstance(error, InputError) else 1)
