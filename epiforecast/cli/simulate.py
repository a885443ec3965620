"""Deterministic runs of a model: `model simulate`, `compare-solvers` and `analyse`."""

from collections.abc import Callable
from typing import Annotated

import typer

from epiforecast.cli.common import messages, results, warnings_as_messages
from epiforecast.cli.model_options import (
    Assignments,
    Days,
    Initial,
    ModelName,
    Plot,
    Population,
    number_option,
    parse_run,
)
from epiforecast.cli.printing import print_frame


def simulate(
    model: ModelName,
    population: Population,
    initial: Initial,
    days: Days,
    assignments: Assignments = None,
    solver: Annotated[
        str, typer.Option(metavar="NAME", help="discrete, euler, rk4 or lsoda.")
    ] = "rk4",
    step: Annotated[
        float | None,
        number_option("--step", "The step in days. Default: short enough for the rates."),
    ] = None,
    plot: Plot = None,
) -> None:
    """Solve a model. Prints its compartments and new infections by day, as CSV.

    \b
    Example:
      epiforecast model simulate sir --population 1e6 --initial I=6 --days 180 \\
        --set R0=2.5 --set gamma=1/7
    """
    from epiforecast import models

    run = parse_run(model, assignments, initial)
    with warnings_as_messages():
        frame = models.simulate(**run, population=population, days=days, solver=solver, step=step)
    if step and frame.index.dtype.kind == "f":
        messages.print(
            f"A step of {step:g} does not divide a day, so there is a row for each step."
        )
    if plot:
        from epiforecast.report.simulation_plots import plot_run

        plot_run(frame, run["model"].name, plot)
    print_frame(frame)


def compare_solvers(
    model: ModelName,
    population: Population,
    initial: Initial,
    days: Days,
    assignments: Assignments = None,
    steps: Annotated[
        list[float] | None,
        number_option("--step", "A step to try, in days. Repeatable. Default: 1 to 1/16."),
    ] = None,
    plot: Plot = None,
) -> None:
    """Compare the solvers. Prints the error, order and time for each step size, as CSV."""
    from epiforecast import models
    from epiforecast.models.solvers import TRIAL_STEPS

    run = parse_run(model, assignments, initial)
    with warnings_as_messages():
        table = models.compare_solvers(
            **run, population=population, days=days, steps=steps or TRIAL_STEPS
        )
    if plot:
        from epiforecast.report.simulation_plots import plot_solvers

        plot_solvers(table, run["model"].name, plot)
    print_frame(table, index=False, digits=4)


def analyse(
    model: ModelName,
    population: Population,
    initial: Initial,
    assignments: Assignments = None,
    days: Annotated[
        int | None, typer.Option(help="The last day. Default: the end of the outbreak.")
    ] = None,
    csv: Annotated[bool, typer.Option("--csv", help="Print CSV instead of text.")] = False,
    plot: Plot = None,
) -> None:
    """Find a model's R0, herd immunity threshold, peak, final size, equilibria and stability."""
    from epiforecast import models

    run = parse_run(model, assignments, initial)
    with warnings_as_messages():
        found = models.analyse(**run, population=population, days=days)
    if plot:
        from epiforecast.report.simulation_plots import plot_analysis

        plot_analysis(found, run["model"], plot)
    if csv:
        print_frame(found.to_frame())
    else:
        results.print(repr(found))


COMMANDS: dict[str, Callable[..., None]] = {
    "simulate": simulate,
    "compare-solvers": compare_solvers,
    "analyse": analyse,
}
