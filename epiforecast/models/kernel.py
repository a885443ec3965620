"""The compiled steps, for Python and for other kernels' inner loops.

`table` is a `Model.table`. The last axis of every array is the lane, one independent run each:
states are (compartments, lanes); rates and `moved` are (transitions, lanes). Arrays are
C-contiguous, all float64 or all float32, and nothing is allocated or checked. The kernel knows no
population size: well mixed, the rate of an infection is beta / N.
"""

from typing import Any

import numpy as np

from epiforecast.compiling import compiled
from epiforecast.models import equations
from epiforecast.models.equations import RK4_REACHES, RK4_WEIGHTS, TransitionTable, Values
from epiforecast.models.vectorise import vectorise

STAGES = len(RK4_WEIGHTS)


def _steady_step(
    table: TransitionTable, state: Values, rates: Values, step: Any, moved: Values
) -> tuple[Values, Values]:
    return equations.rk4_step(table, state, rates, rates, rates, step, moved)


steady_rk4_step = vectorise(_steady_step, updates=("state", "moved"))
_rk4_stage = vectorise(equations.rk4_stage, updates=("now", "end", "moved"))


@compiled(inline="always")
def advance(
    table: TransitionTable,
    state: np.ndarray,
    rates: np.ndarray,
    step_days: float,
    steps: int,
    moved: np.ndarray,
) -> None:
    """Takes RK4 steps in place, well mixed. Sets `moved` to the people who took each transition."""
    moved.fill(0.0)
    for _ in range(steps):
        steady_rk4_step(table, (state, rates, float(step_days), moved))


@compiled()
def workspace(state: np.ndarray) -> np.ndarray:
    """What `rk4_stage` keeps between the stages of a step, for arrays shaped like `state`."""
    return np.empty((2, state.shape[0], state.shape[1]), state.dtype)


@compiled(inline="always")
def stage_state(stage: int, state: np.ndarray, work: np.ndarray) -> np.ndarray:
    """The compartments at which `rk4_stage` is about to take the flows."""
    return state if stage == 0 else work[0]


@compiled()
def rk4_stage(
    stage: int,
    table: TransitionTable,
    state: np.ndarray,
    rates: np.ndarray,
    met: np.ndarray,
    step_days: float,
    work: np.ndarray,
    moved: np.ndarray,
) -> None:
    """One stage of a step, for a caller that works out who meets whom before each.

    `met`, shaped like the state, stands in for the infectious compartments. Adds the flows to
    `moved`; the last stage updates `state`.
    """
    now, end = work[0], work[1]
    if stage == 0:
        _copy(state, now)
        _copy(state, end)
    weight, reach = RK4_WEIGHTS[stage] * step_days, RK4_REACHES[stage] * step_days
    _rk4_stage(table, (state, now, end, rates, met, weight, reach, moved))
    if stage == STAGES - 1:
        _copy(end, state)


@compiled()
def _copy(source: np.ndarray, target: np.ndarray) -> None:
    for row in range(source.shape[0]):
        for lane in range(source.shape[1]):
            target[row, lane] = source[row, lane]
