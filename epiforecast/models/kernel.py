"""The compiled RK4 steps that the calibration uses.

`table` is a `Model.table`. The last axis of every array is the lane, which is one independent run.
States are (compartments, lanes). Rates and `moved` are (transitions, lanes). Arrays must be
C-contiguous, and their shapes are not checked. The population size is not an argument, so in a
well-mixed population the rate of an infection must be beta / N.
"""

from typing import Any

import numpy as np

from epiforecast.compiling import compiled
from epiforecast.models import equations
from epiforecast.models.equations import TransitionTable, Values
from epiforecast.models.vectorise import vectorise


def _step_with_constant_rates(
    table: TransitionTable, state: Values, rates: Values, step: Any, moved: Values
) -> tuple[Values, Values]:
    return equations.rk4_step(table, state, rates, rates, rates, step, moved)


_rk4_step = vectorise(_step_with_constant_rates, updates=("state", "moved"))


@compiled(inline="always")
def advance(
    table: TransitionTable,
    state: np.ndarray,
    rates: np.ndarray,
    step_days: float,
    steps: int,
    moved: np.ndarray,
) -> None:
    """Takes RK4 steps in place, well mixed. Adds the people who took each transition to `moved`."""
    for _ in range(steps):
        _rk4_step(table, (state, rates, float(step_days), moved))
