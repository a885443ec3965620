"""The solvers with a fixed step: the discrete daily map, Euler and RK4."""

import numpy as np

from epiforecast.compiling import compiled
from epiforecast.errors import InputError
from epiforecast.models import equations
from epiforecast.models.equations import TransitionTable
from epiforecast.models.simulation_setup import SimulationSetup
from epiforecast.models.trajectories import Trajectories, require_room
from epiforecast.models.vectorise import vectorise

MOST_STEPS = 10_000_000
_RATES_AT_ONCE = 1_000_000
_ROUNDING = 1e-12

_euler_step = vectorise(equations.euler_step, updates=("state", "moved"))
_rk4_step = vectorise(equations.rk4_step, updates=("state", "moved"))


class StepTooLargeError(InputError):
    """A step took a compartment below zero."""


def solve_fixed_step(setup: SimulationSetup, days: int, step: float, euler: bool) -> Trajectories:
    """A row a day if the step divides a day, else a row a step. Steps end at each rate change."""
    step_ends, row_days = step_grid(days, step)
    grid = setup.with_changes(step_ends)
    ends_row = np.isin(grid[1:], row_days)
    runs, table = setup.parameters.runs or 1, setup.model.table
    require_room(runs, len(row_days), table.compartments)
    state = np.repeat(setup.initial[:, None], runs, axis=1)
    moved = np.zeros((len(table), runs))
    # Each compartment, and then the infections, is one block: a frame can wrap it without a copy.
    out = np.empty((len(state) + 1, len(row_days), runs))
    out[:-1, 0], out[-1, 0] = state, 0
    floor = -_ROUNDING * setup.population
    counted = np.array(setup.model.infections)
    chunk = len(grid) if setup.is_steady else max(_RATES_AT_ONCE // moved.size, 1)
    row = 1
    for first in range(0, len(ends_row), chunk):
        times, ends = grid[first : first + chunk + 1], ends_row[first : first + chunk]
        rates = _stage_rates(setup, times)
        taken = _take_steps(
            table, euler, state, moved, rates, times, ends, counted, floor, out, row
        )
        if taken < len(ends):
            raise _step_too_large(setup, state, times[taken + 1], step)
        row += ends.sum()
    if row_days.dtype.kind == "f":
        out[-1, 1:] /= np.diff(row_days)[:, None]
    return Trajectories(setup.model.compartments, row_days, out[:-1].swapaxes(0, 1), out[-1])


def step_grid(days: int, step: float) -> tuple[np.ndarray, np.ndarray]:
    """Where steps start and end, and which of these times are reported."""
    if days / step > MOST_STEPS:
        raise InputError(
            f"{days:,} days in steps of {step:.3g} is over {MOST_STEPS:,} steps. Use a longer "
            "step, fewer days or the lsoda solver."
        )
    a_day = round(1 / step)
    if abs(a_day * step - 1) < 1e-9:
        return np.arange(days * a_day + 1) / a_day, np.arange(days + 1)
    grid = np.append(np.arange(max(np.ceil(days / step - 1e-9), 1)) * step, days)
    return grid, grid


def _stage_rates(setup: SimulationSetup, times: np.ndarray) -> tuple[np.ndarray, ...]:
    """The rates at each step's start, middle and end; one row in all if they never change."""
    if not setup.drifts:
        return (setup.rates(times[:1] if setup.is_steady else times[:-1]),) * 3
    # Taken from just inside the step, so that a jump at either end does not leak into it.
    early, late = np.nextafter(times[:-1], np.inf), np.nextafter(times[1:], -np.inf)
    return tuple(setup.rates(days) for days in (early, (early + late) / 2, late))


@compiled()
def _take_steps(
    table: TransitionTable,
    euler: bool,
    state: np.ndarray,
    moved: np.ndarray,
    rates: tuple[np.ndarray, ...],
    times: np.ndarray,
    ends_row: np.ndarray,
    counted: np.ndarray,
    floor: float,
    out: np.ndarray,
    row: int,
) -> int:
    """Returns how many steps were taken before a compartment fell below `floor`."""
    early, middle, late = rates
    for index in range(len(ends_row)):
        step, at = times[index + 1] - times[index], min(index, len(early) - 1)
        if euler:
            _euler_step(table, (state, early[at], step, moved))
        else:
            _rk4_step(table, (state, early[at], middle[at], late[at], step, moved))
        if not _all_valid(state, floor):
            return index
        if ends_row[index]:
            _record(state, moved, counted, out, row)
            row += 1
    return len(ends_row)


@compiled()
def _all_valid(state: np.ndarray, floor: float) -> bool:
    faults = 0
    for row in range(state.shape[0]):
        for lane in range(state.shape[1]):
            faults += not (state[row, lane] >= floor) & (state[row, lane] < np.inf)
    return faults == 0


@compiled()
def _record(
    state: np.ndarray, moved: np.ndarray, counted: np.ndarray, out: np.ndarray, row: int
) -> None:
    for compartment in range(state.shape[0]):
        for lane in range(state.shape[1]):
            out[compartment, row, lane] = max(state[compartment, lane], 0.0)
    out[-1, row] = 0.0
    for transition in counted:
        for lane in range(state.shape[1]):
            out[-1, row, lane] += moved[transition, lane]
            moved[transition, lane] = 0.0


def _step_too_large(
    setup: SimulationSetup, state: np.ndarray, day: float, step: float
) -> InputError:
    if not np.isfinite(state).all():
        return InputError(f"The numbers overflow on day {day:g}. Check the rates and the step.")
    compartment = setup.model.compartments[state.min(axis=1).argmin()]
    return StepTooLargeError(
        f"{compartment} goes negative ({state.min():.4g}) on day {day:g}: a step of {step:g} "
        "is too long for these rates. Use rk4 with a shorter step, or lsoda."
    )
