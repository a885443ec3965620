"""Random runs of a model: `model stochastic`, `network` and `compare-vaccination`."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from epiforecast.cli.common import messages, warnings_as_messages
from epiforecast.cli.model_options import (
    Assignments,
    Days,
    EachRun,
    Initial,
    ModelName,
    Plot,
    Population,
    Runs,
    Seed,
    Threads,
    number_option,
    parse_run,
)
from epiforecast.cli.printing import print_frame

if TYPE_CHECKING:
    from epiforecast.models import Ensemble, Model


Graph = Annotated[
    str, typer.Option(help="barabasi-albert, erdos-renyi, small-world or an edge list file.")
]
GraphPeople = Annotated[
    int | None, number_option("--population", "The number of people in a generated graph.")
]
Degree = Annotated[
    float | None,
    number_option("--degree", "The mean number of contacts in a generated graph. Default: 6."),
]
Rewire = Annotated[
    float | None,
    number_option("--rewire", "The share of random links in a small-world graph. Default: 0.1."),
]


def stochastic(
    model: ModelName,
    population: Population,
    initial: Initial,
    days: Days,
    assignments: Assignments = None,
    runs: Runs = 200,
    method: Annotated[
        str,
        typer.Option(
            metavar="NAME", help="gillespie (exact), or tau (tau-leaping, for large populations)."
        ),
    ] = "gillespie",
    step: Annotated[
        float | None, number_option("--step", "The step of tau-leaping, in days.")
    ] = None,
    seed: Seed = 0,
    threads: Threads = None,
    each_run: EachRun = False,
    plot: Plot = None,
) -> None:
    """Make many random runs. Prints their quantiles as CSV, and the chance of extinction."""
    from epiforecast.models import simulate_ensemble

    run = parse_run(model, assignments, initial)
    run.update(population=population, days=days, runs=runs, seed=seed, threads=threads)
    with warnings_as_messages():
        result = simulate_ensemble(**run, method=method, step=step)
    _show(result, run["model"], each_run, plot)


def network(
    model: ModelName,
    graph: Graph,
    initial: Initial,
    days: Days,
    assignments: Assignments = None,
    population: GraphPeople = None,
    degree: Degree = None,
    rewire: Rewire = None,
    vaccinate: Annotated[
        float, number_option("--vaccinate", "The share of people who are immune from the start.")
    ] = 0,
    strategy: Annotated[
        str, typer.Option(metavar="NAME", help="Whom to vaccinate: random, degree or betweenness.")
    ] = "random",
    runs: Runs = 100,
    seed: Seed = 0,
    threads: Threads = None,
    each_run: EachRun = False,
    plot: Plot = None,
) -> None:
    """Run SIR or SEIR person by person on a contact graph.

    Here beta is the rate of transmission along one link.
    """
    from epiforecast.models import contact_graph, simulate_network

    run = parse_run(model, assignments, initial)
    run.update(days=days, runs=runs, seed=seed, threads=threads)
    with warnings_as_messages():
        contacts = contact_graph(graph, population, degree=degree, rewire=rewire, seed=seed)
        result = simulate_network(**run, graph=contacts, vaccinate=vaccinate, strategy=strategy)
    messages.print(f"{contacts}.")
    _show(result, run["model"], each_run, plot)


def compare_vaccination(
    model: ModelName,
    graph: Graph,
    initial: Initial,
    days: Days,
    assignments: Assignments = None,
    population: GraphPeople = None,
    degree: Degree = None,
    rewire: Rewire = None,
    vaccinate: Annotated[
        list[float] | None,
        number_option(
            "--vaccinate", "A share of people to vaccinate. Repeatable. Default: 0.05, 0.1 and 0.2."
        ),
    ] = None,
    runs: Runs = 100,
    seed: Seed = 0,
    threads: Threads = None,
    plot: Plot = None,
) -> None:
    """Compare vaccinating at random, by degree and by betweenness on a graph. Prints CSV."""
    from epiforecast import models
    from epiforecast.models.network import TRIAL_SHARES

    run = parse_run(model, assignments, initial)
    run.update(days=days, runs=runs, seed=seed, threads=threads)
    with warnings_as_messages():
        contacts = models.contact_graph(graph, population, degree=degree, rewire=rewire, seed=seed)
        table = models.compare_vaccination(
            **run, graph=contacts, vaccinate=vaccinate or TRIAL_SHARES
        )
    messages.print(f"{contacts}.")
    if plot:
        from epiforecast.report.simulation_plots import plot_vaccination

        plot_vaccination(table, run["model"].name, plot)
    print_frame(table, index=False, digits=6)


def _show(result: "Ensemble", model: "Model", each_run: bool, plot: Path | None) -> None:
    if plot:
        from epiforecast.report.simulation_plots import plot_ensemble

        plot_ensemble(result, model, plot)
    messages.print(repr(result))
    print_frame(result.to_frame().swaplevel().sort_index() if each_run else result.bands())


COMMANDS: dict[str, Callable[..., None]] = {
    "stochastic": stochastic,
    "network": network,
    "compare-vaccination": compare_vaccination,
}
