"""A day of the age groups: the engine's equations and RK4 steps, arranged to move little memory.

So many lanes do not fit the processor's cache, and the time follows the rows that are read and
written. Therefore constant rates are plain numbers, and a step sums only its flows.
"""

from typing import Any

from epiforecast.compiling import compiled
from epiforecast.inference.progression import Singles
from epiforecast.models.equations import (
    RK4_REACHES,
    RK4_WEIGHTS,
    TransitionTable,
    Values,
    flows,
    net_change,
    plus,
)
from epiforecast.models.kernel import STAGES
from epiforecast.models.vectorise import vectorise
from epiforecast.scenarios.ages.meeting import SparseLinks, prevalence_by_age

_INFECTIOUS = -2  # in SEIRS and in SIRS, whose first transition is the infection


def _stage(is_first: bool = False, is_last: bool = False) -> Any:
    def formula(
        table: TransitionTable, start: Values, now: Values, moved: Values, met: Values, *rest: Any
    ) -> tuple[Values, Values]:
        beta, gamma, sigma, delta, weight, reach = rest
        rates = [beta[0], *[sigma] * (len(table) - 3), gamma[0], delta]
        flow = flows(table, start if is_first else now, rates, [met[0]] * table.compartments)
        moved = plus([0.0] * len(table) if is_first else moved, weight, flow)
        if is_last:
            return plus(start, 1.0, net_change(table, moved)), moved[:1]
        return plus(start, reach, net_change(table, flow)), moved

    return vectorise(formula, updates=("start" if is_last else "now", "moved"))


_first_stage, _middle_stage, _last_stage = _stage(is_first=True), _stage(), _stage(is_last=True)


@compiled()
def run_day(
    table: TransitionTable,
    state: Singles,
    rates: tuple[Singles, Singles, float, float],
    steps: int,
    scratch: tuple[Singles, Singles, Singles, Singles],
    intensity: Singles,
    groups: tuple[int, ...],
    locations: tuple[int, ...],
    dense: Singles | None,
    sparse: SparseLinks | None,
    infections: Singles,
) -> None:
    """Moves `state` on, and sets `infections`. The rates are beta, gamma, sigma and delta."""
    shape, lanes = infections.shape, (-1, infections.size)
    (later, moved, met, risk), people = scratch, state.reshape(lanes)
    per_lane = rates[0].reshape(lanes), rates[1].reshape(lanes), rates[2], rates[3]
    total = infections.reshape(-1)
    for step in range(steps):
        for stage in range(STAGES):
            now = later if stage else people
            infectious, out = now[_INFECTIOUS].reshape(shape), met[0].reshape(shape)
            prevalence_by_age(infectious, intensity, groups, locations, dense, sparse, risk, out)
            fractions = RK4_WEIGHTS[stage] / steps, RK4_REACHES[stage] / steps
            inputs = (people, later, moved, met) + per_lane + fractions  # noqa: RUF005 (for Numba)
            if stage == 0:
                _first_stage(table, inputs)
            elif stage < STAGES - 1:
                _middle_stage(table, inputs)
            else:
                _last_stage(table, inputs)
        for lane in range(len(total)):
            total[lane] = total[lane] + moved[0, lane] if step else moved[0, lane]
