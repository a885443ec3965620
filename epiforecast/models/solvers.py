"""Deterministic runs of a model, and how its solvers compare."""

from collections.abc import Mapping, Sequence
from math import ceil
from time import perf_counter

import numpy as np
import pandas as pd

from epiforecast.errors import InputError
from epiforecast.models.adaptive import integrate
from epiforecast.models.fixed_step import StepTooLargeError, solve_fixed_step
from epiforecast.models.model import unknown
from epiforecast.models.parameters import Value
from epiforecast.models.simulation_setup import (
    ModelSource,
    SimulationSetup,
    require_positive,
    set_up,
    whole_days,
)
from epiforecast.models.trajectories import Trajectories

SOLVERS = ("discrete", "euler", "rk4", "lsoda")
TRIAL_STEPS = (1, 1 / 2, 1 / 4, 1 / 8, 1 / 16)
# The share of a compartment that may leave it in a step: RK4 is then good to about 1 in a million.
_SHARE_A_STEP = 0.05
_FEWEST_STEPS_A_DAY = 4


def simulate(
    model: ModelSource,
    parameters: Mapping[str, Value] | None = None,
    *,
    population: float,
    initial: Mapping[str, float],
    days: int,
    solver: str = "rk4",
    step: float | None = None,
) -> pd.DataFrame:
    """Solves a model. Returns its compartments and `incidence` (new infections), indexed by day.

    >>> wave = simulate("sir", {"R0": 2.5, "gamma": 1 / 7},
    ...                 population=1e6, initial={"I": 10}, days=180)
    >>> int(wave["I"].idxmax())
    56

    Args:
        model: "sir", "seir", "sirs", "seirs", "sird", "mseir", a TOML file or a `Model`.
        parameters: Rates a day. Give transmission as `beta`, as `R0`, or as `contacts` and
            `probability`. A value is a number, steps such as `{0: 2.5, 30: 0.8}`, arithmetic in
            the day such as `"1.6 + 1.4 * exp(-t/50)"`, or a function of the day. Lists of
            numbers make a batch of runs, and the result is then indexed by day and run.
        population: N, as in the force of infection beta * I / N.
        initial: People in each compartment on day 0. The rest are susceptible.
        days: The last day.
        solver: "discrete" (the daily map), "euler", "rk4" or "lsoda" (adaptive).
        step: In days, for euler and rk4; by default short enough for the rates. One that does
            not divide a day gives a row for each step.
    """
    setup = set_up(model, parameters, population, initial)
    solved = solve(setup, days, solver, step)
    return solved.to_frame() if setup.parameters.runs else solved.run()


def solve(
    setup: SimulationSetup, days: int, solver: str, step: float | None = None
) -> Trajectories:
    days, solver = whole_days(days), solver.lower()
    if solver not in SOLVERS:
        raise unknown("solver", solver, SOLVERS)
    if step is not None:
        require_positive("The step", step)
    if solver == "lsoda":
        if step is not None or setup.parameters.runs:
            raise InputError("lsoda chooses its own steps, for one run. Give no step, or use rk4.")
        return integrate(setup, days).at(np.arange(days + 1))
    if solver == "discrete":
        if step not in (None, 1) or (setup.parameters.change_days % 1).any():
            raise InputError(
                "The discrete map moves a whole day at a time. For another step, or a change "
                "within a day, use euler."
            )
        step = 1.0
    if step is None:
        step = 1 / max(ceil(setup.fastest_rate(days) / _SHARE_A_STEP), _FEWEST_STEPS_A_DAY)
    return solve_fixed_step(setup, days, float(step), euler=solver != "rk4")


def compare_solvers(
    model: ModelSource,
    parameters: Mapping[str, Value] | None = None,
    *,
    population: float,
    initial: Mapping[str, float],
    days: int,
    steps: Sequence[float] = TRIAL_STEPS,
) -> pd.DataFrame:
    """Each solver's error and time at each step size. Other arguments are as for `simulate`.

    `error` is the largest difference from lsoda, as a share of that compartment's peak. `order`
    is the power of the step by which it fell since the row before.
    """
    setup = set_up(model, parameters, population, initial)
    exact = integrate(setup, whole_days(days))
    trials = [
        (name, step) for name in ("euler", "rk4") for step in sorted(set(steps), reverse=True)
    ]
    if not (setup.parameters.change_days % 1).any():
        trials.insert(0, ("discrete", 1))
    rows = []
    for solver, step in [*trials, ("lsoda", None)]:
        row = {"solver": solver, "step": step, "error": np.nan, "seconds": np.nan, "note": ""}
        try:
            solved, row["seconds"] = _timed(setup, days, solver, step)
        except StepTooLargeError:
            row["note"] = "goes negative"
        else:
            if solver == "lsoda":
                row["note"] = "the reference"
            else:
                row["error"] = _error(solved.sizes[:, :, 0], exact(solved.days)[:-1].T)
        rows.append(row)
    table = pd.DataFrame(rows)
    falls = np.log(table[["error", "step"]].where(lambda x: x > 0)).groupby(table["solver"]).diff()
    table.insert(3, "order", falls["error"] / falls["step"])
    return table


def _timed(
    setup: SimulationSetup, days: int, solver: str, step: float | None
) -> tuple[Trajectories, float]:
    """The shortest of three times, so that compilation is not counted."""
    seconds = []
    for _ in range(3):
        started = perf_counter()
        solved = solve(setup, days, solver, step)
        seconds.append(perf_counter() - started)
    return solved, min(seconds)


def _error(sizes: np.ndarray, exact: np.ndarray) -> float:
    peaks = exact.max(axis=0)
    return float((np.abs(sizes - exact).max(axis=0) / np.where(peaks > 0, peaks, 1)).max())
