"""The flags of every command that reads a file. They are made from the fields of `ReadOptions`."""

from functools import cache
from inspect import Parameter, Signature
from typing import Annotated, Any, get_args

import typer

from epiforecast.cli.help_pages import Command
from epiforecast.signals import Unit


def _option(*names: str, help: str | None, metavar: str) -> Any:
    return typer.Option(
        *names, help=help, metavar=metavar, show_default=False, rich_help_panel="Reading the file"
    )


SignalName = Annotated[
    str | None,
    _option(
        "--signal",
        metavar="NAME",
        help="What the file holds, such as admissions or deaths. Default: cases.",
    ),
]
SignalUnit = Annotated[
    Unit | None,
    _option(
        "--unit",
        metavar="UNIT",
        help=f"The signal's unit: {', '.join(Unit)}. Default: count, or rate if the values have "
        "fractions.",
    ),
]


class ReadingCommand(Command):
    """Takes the reading flags, and gives them to its function as `ReadOptions` in `context.obj`.

    The flags are made on first use, so that the other commands and the main help page start
    without importing the settings.
    """

    def get_params(self, ctx: Any) -> list[Any]:
        return [*super().get_params(ctx), *_flags()]

    def invoke(self, ctx: Any) -> Any:
        from epiforecast.settings.reading import ReadOptions

        given = {name: ctx.params.pop(name) for name in ReadOptions.model_fields}
        ctx.obj = ReadOptions().replacing(given)
        return super().invoke(ctx)


@cache
def _flags() -> list[Any]:
    from epiforecast.settings.reading import Flag, ReadOptions

    parameters = []
    for name, field in ReadOptions.model_fields.items():
        (flag,) = (marker for marker in field.metadata if isinstance(marker, Flag))
        names = "--" + name.replace("_", "-") + (f"/{flag.opposite}" if flag.opposite else "")
        # ReadOptions checks the values, so Typer only needs to know how many there are.
        is_repeatable = tuple[str, ...] in get_args(field.annotation)
        kind = bool if flag.opposite else list[str] if is_repeatable else str
        text = f"{field.description}{' Repeatable.' if is_repeatable else ''}"
        annotation = Annotated[kind | None, _option(names, help=text, metavar=flag.label)]  # type: ignore[valid-type]
        parameters.append(
            Parameter(name, Parameter.KEYWORD_ONLY, default=None, annotation=annotation)
        )

    # Typer makes options only from the signature of a function.
    def takes_flags() -> None: ...

    vars(takes_flags)["__signature__"] = Signature(parameters)
    takes_flags.__annotations__ = {one.name: one.annotation for one in parameters}
    app = typer.Typer(add_completion=False)
    app.command()(takes_flags)
    return typer.main.get_command(app).params
