"""Options and output that the commands share."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date
from pathlib import Path
from typing import Annotated, Any

import typer
from rich.console import Console

from epiforecast.errors import DataWarning
from epiforecast.phrases import as_option

# Markup is off: a location may be called "[red]".
results = Console(markup=False, highlight=False, emoji=False, soft_wrap=True)
messages = Console(markup=False, highlight=False, emoji=False, soft_wrap=True, stderr=True)

DEFAULT_DIR = Path("forecasts")
Dir = Annotated[
    Path,
    typer.Option(
        "--dir",
        envvar="EPIFORECAST_DIR",
        metavar="FOLDER",
        help="The folder that holds the settings, the data and the results.",
    ),
]
Disease = Annotated[
    str | None,
    typer.Option(
        metavar="PRESET",
        help="The disease: covid-19, influenza, rsv, measles, pertussis, mpox, ebola, dengue or "
        "cholera.",
    ),
]


def date_option(name: str, help: str) -> Any:
    return typer.Option(name, parser=_parse_date, metavar="DATE", help=help)


def _parse_date(text: str) -> date:
    try:
        return date.fromisoformat(text)
    except ValueError:
        raise typer.BadParameter(f"{text!r} is not a date. Write it as YYYY-MM-DD.") from None


def dir_option(directory: Path) -> str:
    """For a command that a message suggests, so that the user can copy it."""
    return as_option("--dir", str(directory))


def print_warning(message: str) -> None:
    messages.print(f"Warning: {message}", style="yellow")


@contextmanager
def warnings_as_messages() -> Iterator[None]:
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", DataWarning)
        yield
    for text in dict.fromkeys(str(each.message) for each in caught):
        print_warning(text)
