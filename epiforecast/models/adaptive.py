"""SciPy's LSODA on the shared equations, restarted wherever a rate jumps."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from epiforecast.errors import InputError
from epiforecast.models.equations import flows, net_change
from epiforecast.models.simulation_setup import SimulationSetup
from epiforecast.models.trajectories import Trajectories

_RELATIVE_ERROR = 1e-10
# A second wave grows from the few remaining infections, so even tiny sizes need relative accuracy.
_NEGLIGIBLE_SHARE = 1e-40


@dataclass(frozen=True, eq=False)
class Solution:
    """Call it with days. It returns a row for each compartment, and one for infections so far."""

    setup: SimulationSetup
    starts: np.ndarray
    pieces: list[Any]

    @property
    def step_days(self) -> np.ndarray:
        pieces = zip(self.starts, self.pieces, strict=True)
        return np.unique(np.concatenate([start + piece.ts for start, piece in pieces]))

    def __call__(self, days: np.ndarray) -> np.ndarray:
        """`days` must ascend."""
        groups = np.split(days, np.searchsorted(days, self.starts[1:]))
        parts = zip(self.starts, self.pieces, groups, strict=True)
        values = [piece(group - start) for start, piece, group in parts if len(group)]
        return np.maximum(np.hstack(values), 0)

    def at(self, days: np.ndarray) -> Trajectories:
        """`days` must ascend from 0."""
        values = self(days).T[:, :, None]
        values[0, :-1, 0] = self.setup.initial
        incidence = np.zeros((len(days), 1))
        incidence[1:] = np.maximum(np.diff(values[:, -1], axis=0), 0) / np.diff(days)[:, None]
        return Trajectories(self.setup.model.compartments, days, values[:, :-1], incidence)


def integrate(setup: SimulationSetup, days: float) -> Solution:
    from scipy.integrate import solve_ivp

    edges = setup.with_changes(np.array([0.0, days]))
    state, pieces = np.append(setup.initial, 0.0), []
    for start, stop in pairwise(edges):
        with np.errstate(all="ignore"):
            result = solve_ivp(
                _slope(setup, start, stop),
                (0, stop - start),
                state,
                method="LSODA",
                dense_output=True,
                rtol=_RELATIVE_ERROR,
                atol=_NEGLIGIBLE_SHARE * setup.population,
                first_step=min(1e-9, stop - start),
                # Where little is happening, a long step could pass over a change in a rate.
                max_step=1.0 if setup.drifts else np.inf,
            )
        if not result.success:
            raise InputError(f"lsoda failed on day {start + result.t[-1]:g}. Check the rates.")
        state = np.maximum(result.y[:, -1], 0)
        pieces.append(result.sol)
    return Solution(setup, edges[:-1], pieces)


def _slope(setup: SimulationSetup, start: float, stop: float) -> Callable[..., list[float]]:
    model, last_moment = setup.model, np.nextafter(stop, -np.inf)
    fixed_rates = setup.rates_on(start)

    def slope(elapsed: float, values: np.ndarray) -> list[float]:
        if not np.isfinite(values).all():
            raise InputError(f"The numbers overflow on day {start + elapsed:g}. Check the rates.")
        day = min(start + elapsed, last_moment)
        rates = setup.rates_on(day) if setup.drifts else fixed_rates
        flow = flows(model.table, values, rates, np.maximum(values, 0))
        return [*net_change(model.table, flow), sum(flow[row] for row in model.infections)]

    return slope
