"""The equations of every model, and the steps that solve them. There is no other copy.

They use only +, - and *. Therefore they run unchanged on floats and NumPy arrays, and `vectorise`
can compile them for the kernels.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

Values = Any
"""One value for each compartment, or for each transition: a list, or the rows of an array."""

RK4_WEIGHTS = (1 / 6, 1 / 3, 1 / 3, 1 / 6)
RK4_REACHES = (1 / 2, 1 / 2, 1.0, 0.0)


@dataclass(frozen=True)
class TransitionTable:
    """A model's shape: compartment indices (source, target, by) for each transition."""

    compartments: int
    rows: tuple[tuple[int | None, int | None, int | None], ...]

    def __len__(self) -> int:
        return len(self.rows)


def flows(table: TransitionTable, state: Values, rates: Values, met: Values) -> list[Any]:
    """The people a day in each transition: rate * state[source] * met[by].

    A factor is left out if the transition has no such compartment. In a well-mixed population,
    `met` is the state itself, and an infection's rate is beta / N.
    """
    result = []
    for row, (source, _, by) in enumerate(table.rows):
        flow = rates[row]
        if source is not None:
            flow = flow * state[source]
        if by is not None:
            flow = flow * met[by]
        result.append(flow)
    return result


def net_change(table: TransitionTable, moved: Values) -> list[Any]:
    """Arrivals minus departures, for each compartment."""
    change: list[Any] = [0.0] * table.compartments
    for row, (source, target, _) in enumerate(table.rows):
        if source is not None:
            change[source] = change[source] - moved[row]
        if target is not None:
            change[target] = change[target] + moved[row]
    return change


def plus(base: Values, scale: Any, change: Sequence[Any]) -> list[Any]:
    return [base[row] + scale * value for row, value in enumerate(change)]


def euler_step(
    table: TransitionTable, state: Values, rates: Values, step: Any, moved: Values
) -> tuple[Values, Values]:
    """The state a step later, and `moved` with the step's flows added."""
    flow = flows(table, state, rates, state)
    return plus(state, step, net_change(table, flow)), plus(moved, step, flow)


def rk4_step(
    table: TransitionTable,
    state: Values,
    early_rates: Values,
    middle_rates: Values,
    late_rates: Values,
    step: Any,
    moved: Values,
) -> tuple[Values, Values]:
    """As `euler_step`, given the rates at the step's start, middle and end."""
    now = end = state
    stage_rates = (early_rates, middle_rates, middle_rates, late_rates)
    for rates, weight, reach in zip(stage_rates, RK4_WEIGHTS, RK4_REACHES, strict=True):
        flow = flows(table, now, rates, now)
        slope = net_change(table, flow)
        now, end = plus(state, reach * step, slope), plus(end, weight * step, slope)
        moved = plus(moved, weight * step, flow)
    return end, moved
