"""Outbreaks on a contact graph, and whom to vaccinate."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from epiforecast.errors import DataWarning, InputError
from epiforecast.models.agents import run_on_graph
from epiforecast.models.centrality import betweenness
from epiforecast.models.events import moves_of
from epiforecast.models.graphs import ContactGraph, contact_graph
from epiforecast.models.model import Model, unknown
from epiforecast.models.parameters import CONTACTS, Value
from epiforecast.models.replicates import (
    Ensemble,
    random_stream,
    rate_periods,
    require_whole_people,
    run_ensemble,
)
from epiforecast.models.simulation_setup import ModelSource, SimulationSetup, set_up, whole_days

STRATEGIES = ("random", "degree", "betweenness")
TRIAL_SHARES = (0.05, 0.1, 0.2)
VACCINATED = "vaccinated"


def simulate_network(
    model: ModelSource,
    parameters: Mapping[str, Value] | None = None,
    *,
    graph: Any,
    initial: Mapping[str, int],
    days: int,
    runs: int = 100,
    vaccinate: float = 0.0,
    strategy: str = "random",
    seed: int = 0,
    threads: int | None = None,
) -> Ensemble:
    """Exact random runs of SIR, SEIR or another model without reinfection, person by person.

    Args:
        parameters: `beta` is the rate a day of transmission along one link. `contacts` a day
            are shared among a person's links.
        graph: From `contact_graph`, or an edge list file or a NetworkX graph.
        initial: These people are drawn again in each run, from the unvaccinated.
        vaccinate: The share of people made immune before day 0.
        strategy: Who is vaccinated: "random", or the highest by "degree" or "betweenness".

    Other arguments are as for `simulate_ensemble`.
    """
    trial = _Trial.prepare(model, parameters, graph, initial, days, runs, seed, threads)
    doses = trial.doses(vaccinate)
    _check_strategy(strategy)
    return trial.run(doses, trial.ranking(strategy) if doses else None)


def compare_vaccination(
    model: ModelSource,
    parameters: Mapping[str, Value] | None = None,
    *,
    graph: Any,
    initial: Mapping[str, int],
    days: int,
    runs: int = 100,
    vaccinate: float | Sequence[float] = TRIAL_SHARES,
    seed: int = 0,
    threads: int | None = None,
) -> pd.DataFrame:
    """Outbreaks with no vaccination, and with each share vaccinated by each strategy.

    `attack_rate` is the mean share of all people newly infected, with its standard error and the
    range of 95% of runs. Arguments are as for `simulate_network`.
    """
    trial = _Trial.prepare(model, parameters, graph, initial, days, runs, seed, threads)
    doses = {share: trial.doses(share) for share in np.unique(vaccinate).tolist() if share}
    rows = [trial.summary("none", 0.0, trial.run(0, None))]
    for strategy in STRATEGIES:
        ranking = trial.ranking(strategy)
        rows += [
            trial.summary(strategy, share, trial.run(doses[share], ranking)) for share in doses
        ]
    table = pd.DataFrame(rows)
    if table.pop("unfinished").any():
        message = f"Some outbreaks were still going on day {days}. For final sizes, run more days."
        warnings.warn(message, DataWarning, stacklevel=2)
    return table


@dataclass(frozen=True)
class _Trial:
    setup: SimulationSetup
    graph: ContactGraph
    days: int
    runs: int
    seed: int
    threads: int | None

    @classmethod
    def prepare(
        cls,
        model: ModelSource,
        parameters: Mapping[str, Value] | None,
        graph: Any,
        initial: Mapping[str, int],
        days: int,
        *options: Any,
    ) -> "_Trial":
        graph = graph if isinstance(graph, ContactGraph) else contact_graph(graph)
        setup = set_up(model, parameters, graph.people, initial)
        _check_runs_on_graphs(setup)
        return cls(setup, graph, whole_days(days), *options)

    def doses(self, share: float) -> int:
        spare = self.setup.initial[self.setup.model.susceptible[0]] / self.graph.people
        if not 0 <= share <= spare:
            raise InputError(
                f"The share to vaccinate must be between 0 and {spare:.6g}, the share "
                f"susceptible, not {share:g}. Write 10% as 0.1."
            )
        return round(share * self.graph.people)

    def ranking(self, strategy: str) -> np.ndarray | None:
        """People by priority, ties at random. None: a new random choice for each run."""
        if strategy == "random":
            return None
        by_degree = strategy == "degree"
        scores = (
            self.graph.degrees if by_degree else betweenness(self.graph, self.seed, self.threads)
        )
        return np.lexsort((random_stream(self.seed, "ties").random(len(scores)), -scores))

    def run(self, doses: int, ranking: np.ndarray | None) -> Ensemble:
        setup, model, graph = self.setup, self.setup.model, self.graph
        roles = (model.infections[0], model.susceptible[0], model.infectious[0])
        times, rates = self._rates_for_links()
        counts = np.append(setup.initial, doses).astype(int)
        counts[roles[1]] = 0
        placed = np.repeat(np.arange(len(counts), dtype=np.int16), counts)[::-1]
        fixed = np.empty(0, int) if ranking is None else ranking[:doses]
        others = np.arange(graph.people) if ranking is None else ranking[doses:]
        moves, links = moves_of(model), (graph.offsets, graph.neighbours)

        def fill_run(generator: np.random.Generator, out: np.ndarray) -> None:
            drawn = generator.choice(others, len(placed) - len(fixed), replace=False)
            compartment_of = np.full(graph.people, roles[1], np.int16)
            compartment_of[np.concatenate([fixed, drawn])] = placed
            run_on_graph(
                model.table, moves, roles, links, compartment_of, times, rates, generator, out
            )

        shown = replace(model, compartments=(*model.compartments, VACCINATED)) if doses else model
        return run_ensemble(
            shown, graph.people, self.days, self.runs, self.seed, self.threads, fill_run
        )

    def summary(self, strategy: str, share: float, runs: Ensemble) -> dict[str, Any]:
        attacked = runs.new_infections / self.graph.people
        return {
            "strategy": strategy,
            "vaccinated": share,
            "attack_rate": attacked.mean(),
            "standard_error": pd.Series(attacked).sem(),
            "q025": np.quantile(attacked, 0.025),
            "q975": np.quantile(attacked, 0.975),
            "peak_infectious": runs.sizes[:, self.setup.model.infectious[0]].max(axis=0).mean(),
            "prob_major": runs.is_major.mean(),
            "unfinished": not runs.is_over.all(),
        }

    def _rates_for_links(self) -> tuple[np.ndarray, np.ndarray]:
        times, rates = rate_periods(self.setup, self.days)
        rates[:, self.setup.model.infections] *= self.graph.people
        if CONTACTS in self.setup.parameters.way_to_beta:
            rates[:, self.setup.model.infections] /= self.graph.degrees.mean() or 1
        return times, rates


def _check_strategy(strategy: str) -> None:
    if strategy not in STRATEGIES:
        raise unknown("strategy", strategy, STRATEGIES)


def _check_runs_on_graphs(setup: SimulationSetup) -> None:
    model = setup.model
    if not _is_one_way(model):
        raise InputError(
            f"{model.name} cannot run on a graph. That needs one infection, as the only way in or "
            "out of the susceptible, and no births, exits or relapses, as in sir, seir and sird."
        )
    if setup.parameters.by_r0:
        raise InputError("On a graph R0 depends on the links. Give beta, the rate along one link.")
    require_whole_people(setup)
    if setup.initial.sum() != setup.population:
        raise InputError(
            "The compartments must add up to the graph's people. Leave out the susceptible."
        )


def _is_one_way(model: Model) -> bool:
    if len(model.infections) != 1 or not model.susceptible:
        return False
    others = [
        row[:2] for index, row in enumerate(model.table.rows) if index not in model.infections
    ]
    relapses = any(s == model.infectious[0] and t in model.infected for s, t in others)
    return not relapses and not {None, *model.susceptible} & {
        end for ends in others for end in ends
    }
