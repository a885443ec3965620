"""The options that settle how a file is read, where detection cannot decide."""

import inspect
from collections.abc import Callable
from functools import wraps
from typing import Annotated, Any

import typer

from epiforecast.signals import Unit


def _option(*names: str, help: str, metavar: str | None = None) -> Any:
    return typer.Option(
        *names, help=help, metavar=metavar, show_default=False, rich_help_panel="Reading the file"
    )


SignalName = Annotated[
    str | None, _option("--signal", help="The signal that the file holds. Default: cases.")
]
SignalUnit = Annotated[
    Unit | None, _option(help="Its unit. Default: a count, or a rate if it has fractions.")
]

# One for each field of ReadOptions, which checks the values.
_OPTIONS = {
    "signal_column": (str, _option(help="Load one signal for each value of this column.")),
    "date_column": (str, _option(help="The column of dates.")),
    "location_column": (str, _option(help="The column of locations.")),
    "cases_column": (str, _option(help="The column of cases, or of --signal's values.")),
    "where": (
        list[str],
        _option(help="Read only the rows with this value. Repeatable.", metavar="COLUMN=VALUE"),
    ),
    "as_of_column": (str, _option(help="The column that says when each row was reported.")),
    "triangle": (
        str,
        _option(
            help="cumulative if a date's later reports give its total so far; incremental if they "
            "give only the additions.",
            metavar="KIND",
        ),
    ),
    "cumulative": (bool, _option("--cumulative/--incident", help="Running totals, or new events.")),
    "day_first": (
        bool,
        _option("--day-first/--month-first", help="Whether 03/04 is in April or March."),
    ),
    "weeks": (
        str,
        _option(help="Weeks from Monday (ISO) or from Sunday (MMWR).", metavar="iso|mmwr"),
    ),
    "time_zone": (str, _option(help="The time zone for timestamps in UTC, such as Asia/Seoul.")),
    "sheet": (str, _option(help="The sheet of a workbook.")),
    "encoding": (str, _option(help="The text encoding, such as cp949.")),
}


def with_reading_options(command: Callable[..., None]) -> Callable[..., None]:
    """Adds the options to a command, which gets them together as its parameter `reading`."""

    @wraps(command)
    def run(**arguments: Any) -> None:
        from epiforecast.settings.reading import ReadOptions

        reading = ReadOptions().replacing({name: arguments.pop(name) for name in _OPTIONS})
        command(reading=reading, **arguments)

    own = [p for p in inspect.signature(command).parameters.values() if p.name != "reading"]
    added = [
        inspect.Parameter(
            name,
            inspect.Parameter.KEYWORD_ONLY,
            default=None,
            annotation=Annotated[kind | None, option],
        )
        for name, (kind, option) in _OPTIONS.items()
    ]
    vars(run)["__signature__"] = inspect.Signature([*own, *added])
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in (*own, *added)}
    return run
