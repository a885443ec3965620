"""One day of the coupled model: the shared equations and RK4 weights, arranged for speed.

The time depends on how many rows are read and written, and the compiler vectorises a loop only if
it writes few rows. Therefore constant rates are plain numbers, and a step accumulates only its
flows. The arrays are all float64 or all float32.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from epiforecast.compiling import compiled
from epiforecast.models.equations import (
    RK4_REACHES,
    RK4_WEIGHTS,
    TransitionTable,
    Values,
    flows,
    net_change,
    plus,
)
from epiforecast.models.vectorise import vectorise


def _stage(is_first: bool = False, is_last: bool = False) -> Any:
    def formula(
        table: TransitionTable, start: Values, now: Values, moved: Values, met: Values, *rest: Any
    ) -> tuple[Values, Values]:
        beta, gamma, sigma, delta, weight, reach = rest
        # In SEIRS and in SIRS, the first transition is the infection.
        rates = [beta[0], *[sigma] * (len(table) - 3), gamma[0], delta]
        flow = flows(table, start if is_first else now, rates, [met[0]] * table.compartments)
        moved = plus([0.0] * len(table) if is_first else moved, weight, flow)
        if is_last:
            return plus(start, 1.0, net_change(table, moved)), moved[:1]
        return plus(start, reach, net_change(table, flow)), moved

    return vectorise(formula, updates=("start" if is_last else "now", "moved"))


_first_stage, _middle_stage, _last_stage = _stage(is_first=True), _stage(), _stage(is_last=True)


def run_day(
    table: TransitionTable,
    state: np.ndarray,
    rates: tuple[np.ndarray, np.ndarray, float, float],
    steps: int,
    met_at: Callable[[np.ndarray], np.ndarray],
    scratch: np.ndarray,
    infections: np.ndarray,
) -> None:
    """Advances `state` (compartments, lanes) by a day, and sets `infections` (lanes,).

    The rates are beta and gamma, each (1, lanes), and then sigma and delta. `met_at` takes a state
    and returns the prevalence met, (1, lanes). `scratch` must have room for two states.
    """
    later, moved = scratch
    infections.fill(0)
    for _ in range(steps):
        for stage, (weight, reach) in enumerate(zip(RK4_WEIGHTS, RK4_REACHES, strict=True)):
            met = met_at(later if stage else state)
            _run_stage(
                stage, table, (state, later, moved, met, *rates, weight / steps, reach / steps)
            )
        infections += moved[0]


@compiled()
def _run_stage(stage: int, table: TransitionTable, arguments: tuple[Any, ...]) -> None:
    if stage == 0:
        _first_stage(table, arguments)
    elif stage < 3:
        _middle_stage(table, arguments)
    else:
        _last_stage(table, arguments)
