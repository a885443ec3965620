"""The options that describe a model's run, shared by the commands under `model`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from epiforecast.errors import InputError

_PLOT_FORMATS = (".png", ".svg", ".pdf", ".jpg", ".jpeg")


def _parse_number(text: str | float) -> float:
    from epiforecast.models.expression import number

    try:
        value = number(str(text))
    except InputError:
        raise typer.BadParameter(
            f"{text!r} is not a number. Write it as 0.25, 1/4 or 5e7."
        ) from None
    return int(value) if value.is_integer() else value


def number_option(name: str, help: str) -> Any:
    """An option that also takes 1/14 and 5e7."""
    return typer.Option(name, parser=_parse_number, metavar="NUMBER", help=help)


def _plot_file(path: Path | None) -> Path | None:
    if path and path.suffix.lower() not in _PLOT_FORMATS:
        raise InputError(f"--plot {path}: end the name with one of {', '.join(_PLOT_FORMATS)}.")
    if path and not path.parent.is_dir():
        raise InputError(f"--plot {path}: there is no folder {path.parent}. Make it first.")
    return path


ModelName = Annotated[
    str, typer.Argument(metavar="MODEL", help="sir, seir, sirs, seirs, sird, mseir or a TOML file.")
]
Population = Annotated[float, number_option("--population", "The number of people, N.")]
Initial = Annotated[
    list[str],
    typer.Option(
        "--initial",
        metavar="NAME=PEOPLE",
        help="The people in a compartment on day 0, such as I=6. Repeatable. All other people "
        "are susceptible.",
    ),
]
Assignments = Annotated[
    list[str] | None,
    typer.Option(
        "--set",
        metavar="NAME=VALUE",
        help="A parameter. Give a value (gamma=1/14 or R0=2.5), a new value from a given day "
        "(R0@30=0.8), or a formula of the day t ('R0=1.6+1.4*exp(-t/50)'). Repeatable.",
    ),
]
Days = Annotated[int, typer.Option(help="The last day of the run.")]
Runs = Annotated[int, typer.Option(metavar="COUNT", help="The number of random runs.")]
Seed = Annotated[int, typer.Option(metavar="NUMBER", help="The same seed gives the same runs.")]
Threads = Annotated[
    int | None,
    typer.Option(metavar="COUNT", help="The number of threads. Default: one for each core."),
]
EachRun = Annotated[
    bool, typer.Option("--each-run", help="Print every run instead of the quantiles.")
]
Plot = Annotated[
    Path | None,
    typer.Option(metavar="FILE", callback=_plot_file, help="Also draw a PNG, SVG or PDF chart."),
]


def parse_run(model: str, assignments: list[str] | None, initial: list[str]) -> dict[str, Any]:
    """The `model`, `parameters` and `initial` arguments of the model functions."""
    from epiforecast.models import load_model
    from epiforecast.models.expression import number

    loaded = load_model(model)
    given = _pairs("--set", assignments or [], "gamma=1/14")
    parameters: dict[str, Any] = {name: value for name, value in given.items() if "@" not in name}
    for key, value in given.items():
        name, at, day = key.partition("@")
        if at:
            earlier = parameters.get(name, loaded.defaults.get(name, {}))
            steps = earlier if isinstance(earlier, dict) else {0: earlier}
            parameters[name] = steps | {day: value}
    people = {name: number(value) for name, value in _pairs("--initial", initial, "I=6").items()}
    return {"model": loaded, "parameters": parameters, "initial": people}


def _pairs(option: str, texts: list[str], example: str) -> dict[str, str]:
    pairs: dict[str, str] = {}
    for text in texts:
        name, _, value = (part.strip() for part in text.partition("="))
        if not name or not value or "=" in value:
            raise InputError(
                f"{option} {text}: write one NAME=VALUE each time, such as {option} {example}."
            )
        if name in pairs:
            raise InputError(f"{option} gives {name} twice. Keep one.")
        pairs[name] = value
    return pairs
