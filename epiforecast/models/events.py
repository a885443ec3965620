"""Shared parts of the kernels that move whole people.

Their state has the compartments and two more entries. The first counts the day's infections so far.
The second is the outside, where births come from and deaths go.
"""

import numpy as np

from epiforecast.compiling import compiled
from epiforecast.models.equations import TransitionTable, flows
from epiforecast.models.model import Model
from epiforecast.models.vectorise import vectorise

current_flows = vectorise(
    lambda table, state, rates, flow: (flows(table, state, rates, state),), updates=("flow",)
)


def moves_of(model: Model) -> np.ndarray:
    """(source, target, is an infection) for each transition."""
    outside = len(model.compartments) + 1
    ends = [[outside if end is None else end for end in row[:2]] for row in model.table.rows]
    infects = [each.is_infection for each in model.transitions]
    return np.column_stack([ends, infects]).astype(np.uint32)


@compiled(inline="always")
def next_event(
    table: TransitionTable, flow: np.ndarray, days_left: float, generator: np.random.Generator
) -> tuple[int, float]:
    """Gillespie's draw: the next transition, and the days that are left after it.

    The days are negative if the event comes after the period. Waiting times are memoryless, so such
    an event can be drawn again with new rates.
    """
    total = 0.0
    for row in range(len(table)):
        total += flow[row]
    days_left = days_left - generator.standard_exponential() / total if total > 0 else -1.0
    # Counting is faster than searching, because the processor cannot predict a random branch.
    mark, passed, chosen = generator.random() * total, 0.0, 0
    for row in range(len(table) - 1):
        passed += flow[row]
        chosen += passed <= mark
    return chosen, days_left


@compiled()
def record_day(time: float, state: np.ndarray, out: np.ndarray) -> None:
    """At a whole day, writes its row and restarts the count of infections."""
    if time == int(time):
        for column in range(out.shape[1]):
            out[int(time), column] = state[column]
        state[-2] = 0
