"""The equations of every model, compiled once: flows and the Runge-Kutta step.

A model reaches the kernel as `Model.table`, a row (source, target, by) of compartment indices for
each transition, with `NONE` for a part that it lacks. The flow along a transition is

    rate * state[source] * met[by]

with absent factors left out. `met` is the state itself in a well-mixed population, so there an
infection's rate is beta / N. The last axis of every array is the lane, one independent run each,
which lets the processor work on several at once. Arrays are C-contiguous float64, and nothing is
allocated or checked, so that other kernels can call these in their inner loops.
"""

import numpy as np
from numba import njit

NONE = -1
STAGES = 4

# Fused multiply-adds are left off: a lane's result must not depend on its place in the batch.
_inlined = njit(cache=True, nogil=True, inline="always")
_compiled = njit(cache=True, nogil=True)


@_compiled
def workspace(state: np.ndarray) -> np.ndarray:
    """Scratch memory for stepping arrays shaped like `state`."""
    return np.empty((3, state.shape[0], state.shape[1]))


@_inlined
def stage_state(stage: int, state: np.ndarray, work: np.ndarray) -> np.ndarray:
    """The compartments that `rk4_stage` is about to evaluate the flows at."""
    return state if stage == 0 else work[stage & 1]


@_compiled
def flows(
    table: np.ndarray, state: np.ndarray, rates: np.ndarray, met: np.ndarray, out: np.ndarray
) -> None:
    """Writes people a day along each transition to `out` (transitions, lanes)."""
    for row in range(len(table)):
        source, by = table[row, 0], table[row, 2]
        for lane in range(state.shape[1]):
            flow = rates[row, lane]
            if source != NONE:
                flow *= state[source, lane]
            if by != NONE:
                flow *= met[by, lane]
            out[row, lane] = flow


@_compiled
def rk4_stage(
    stage: int,
    table: np.ndarray,
    state: np.ndarray,
    rates: np.ndarray,
    met: np.ndarray,
    step_days: float,
    work: np.ndarray,
    moved: np.ndarray,
) -> None:
    """One of the four stages of a step; the last updates `state`. Adds the flows to `moved`."""
    now, ahead, end = stage_state(stage, state, work), work[(stage + 1) & 1], work[2]
    weight = step_days / (6 if stage in (0, 3) else 3)
    reach = step_days if stage == 2 else step_days / 2
    ahead[:] = state
    if stage == 0:
        end[:] = state
    for row in range(len(table)):
        source, target, by = table[row, 0], table[row, 1], table[row, 2]
        for lane in range(state.shape[1]):
            flow = rates[row, lane]
            if source != NONE:
                flow *= now[source, lane]
            if by != NONE:
                flow *= met[by, lane]
            moved[row, lane] += weight * flow
            if source != NONE:
                ahead[source, lane] -= reach * flow
                end[source, lane] -= weight * flow
            if target != NONE:
                ahead[target, lane] += reach * flow
                end[target, lane] += weight * flow
    if stage == 3:
        state[:] = end


@_compiled
def advance(
    table: np.ndarray,
    state: np.ndarray,
    rates: np.ndarray,
    step_days: float,
    steps: int,
    work: np.ndarray,
    moved: np.ndarray,
) -> None:
    """Takes `steps` RK4 steps in place, well mixed. Sets `moved` to the people who moved."""
    moved[:] = 0.0
    for _ in range(steps):
        for stage in range(STAGES):
            met = stage_state(stage, state, work)
            rk4_stage(stage, table, state, rates, met, step_days, work, moved)
