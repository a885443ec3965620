"""Random runs of a well-mixed population: exact Gillespie, and binomial tau-leaping."""

from collections.abc import Mapping
from math import ceil

import numpy as np

from epiforecast.compiling import compiled
from epiforecast.errors import InputError
from epiforecast.models.equations import TransitionTable
from epiforecast.models.events import current_flows, moves_of, next_event, record_day
from epiforecast.models.model import unknown
from epiforecast.models.parameters import Value
from epiforecast.models.replicates import Ensemble, rate_periods, require_whole_people, run_ensemble
from epiforecast.models.simulation_setup import (
    ModelSource,
    SimulationSetup,
    require_positive,
    set_up,
    whole_days,
)

METHODS = ("gillespie", "tau")
# The share of a compartment that may leave it in a leap. Growth is slowed by under half of this.
_SHARE_A_LEAP = 0.02


def simulate_ensemble(
    model: ModelSource,
    parameters: Mapping[str, Value] | None = None,
    *,
    population: int,
    initial: Mapping[str, int],
    days: int,
    runs: int = 200,
    method: str = "gillespie",
    step: float | None = None,
    seed: int = 0,
    threads: int | None = None,
) -> Ensemble:
    """Random runs of a model, with quantile bands and the probability of extinction.

    >>> runs = simulate_ensemble("sir", {"R0": 2, "gamma": 0.2},
    ...                          population=2000, initial={"I": 1}, days=200, runs=2000)
    >>> round(runs.extinction_probability, 1)
    0.5

    Args:
        method: "gillespie" draws every event, exactly. "tau" draws binomial counts for each
            step, and takes the same time for any population.
        step: In days, for "tau"; it must divide a day. By default short enough for the rates.
        seed: The same seed gives the same runs, for any number of threads.
        threads: By default, one for each core.

    Other arguments are as for `simulate`.
    """
    setup, days = set_up(model, parameters, population, initial), whole_days(days)
    require_whole_people(setup)
    if method not in METHODS:
        raise unknown("method", method, METHODS)
    if method == "gillespie" and step is not None:
        raise InputError("gillespie has no step. Leave it out, or use the method tau.")
    a_day = _leaps_a_day(setup, days, step) if method == "tau" else 1
    times, rates = rate_periods(setup, days, a_day)
    kernel = _leap if method == "tau" else _gillespie
    table, moves = setup.model.table, moves_of(setup.model)
    start = np.append(setup.initial, [0.0, 0.0])

    def fill_run(generator: np.random.Generator, out: np.ndarray) -> None:
        kernel(table, moves, start.copy(), times, rates, generator, out)

    return run_ensemble(setup.model, population, days, runs, seed, threads, fill_run)


def _leaps_a_day(setup: SimulationSetup, days: int, step: float | None) -> int:
    fastest = setup.fastest_rate(days)
    if step is None:
        return max(ceil(fastest / _SHARE_A_LEAP), 1)
    require_positive("The step", step)
    if abs(round(1 / step) * step - 1) > 1e-9:
        raise InputError(f"A step of {step:g} does not divide a day. Use one such as 1/10.")
    if step * fastest > 1:
        raise InputError(
            f"A step of {step:g} is too long for a rate of {fastest:.3g} a day: more people would "
            f"leave a compartment than are in it. Use 1/{ceil(fastest)} or less."
        )
    return round(1 / step)


@compiled(error_model="numpy")
def _gillespie(
    table: TransitionTable,
    moves: np.ndarray,
    state: np.ndarray,
    times: np.ndarray,
    rates: np.ndarray,
    generator: np.random.Generator,
    out: np.ndarray,
) -> None:
    flow = np.empty(len(table))
    record_day(0.0, state, out)
    for period in range(len(rates)):
        left, now, infections = times[period + 1] - times[period], rates[period], 0.0
        while True:
            current_flows(table, (state, now, flow))
            chosen, left = next_event(table, flow, left, generator)
            if left < 0:
                break
            state[moves[chosen, 0]] -= 1
            state[moves[chosen, 1]] += 1
            infections += moves[chosen, 2]
        state[-2] += infections
        record_day(times[period + 1], state, out)


@compiled()
def _leap(
    table: TransitionTable,
    moves: np.ndarray,
    state: np.ndarray,
    times: np.ndarray,
    rates: np.ndarray,
    generator: np.random.Generator,
    out: np.ndarray,
) -> None:
    """A person leaves with probability rate * step. This keeps mean stays and R0 exact."""
    flow, undecided, expected = np.empty(len(table)), np.empty_like(state), np.empty_like(state)
    record_day(0.0, state, out)
    for period in range(len(rates)):
        current_flows(table, (state, rates[period], flow))
        for index in range(len(state)):
            undecided[index] = expected[index] = state[index]
        for row in range(len(table)):
            source, mean = moves[row, 0], flow[row] * (times[period + 1] - times[period])
            if mean == 0:
                continue
            if source == len(state) - 1:
                people = generator.poisson(mean)
            else:
                # A compartment's exits compete: each draws from the people who remain.
                chance = mean / max(expected[source], mean)
                people = generator.binomial(int(undecided[source]), chance)
                undecided[source] -= people
                expected[source] -= mean
            state[source] -= people
            state[moves[row, 1]] += people
            state[-2] += people * moves[row, 2]
        record_day(times[period + 1], state, out)
