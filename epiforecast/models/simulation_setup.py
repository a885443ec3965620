"""The inputs of a simulation: a model with its parameters, population and initial state."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from numbers import Real
from os import PathLike
from typing import Any

import numpy as np

from epiforecast.errors import DataWarning, InputError
from epiforecast.models.expression import names_in
from epiforecast.models.linearise import reproduction_number
from epiforecast.models.model import POPULATION, TIME, Model, unknown
from epiforecast.models.model_file import load_model
from epiforecast.models.parameters import BETA, PROBABILITY, R0, Parameters, Value, define

ModelSource = Model | str | PathLike[str]
_LONGEST_RUN_DAYS = 1_000_000
_ROUNDING = 1e-14
_FASTEST_RATE = 1e15
_MOST_SAMPLES = 1_000_000


@dataclass(frozen=True, eq=False)
class SimulationSetup:
    model: Model
    parameters: Parameters
    population: float
    initial: np.ndarray

    @cached_property
    def drifts(self) -> bool:
        """Whether a rate changes other than by steps."""
        in_rates = any(TIME in names_in(each.rate) for each in self.model.transitions)
        return in_rates or self.parameters.drifts

    @property
    def is_steady(self) -> bool:
        return not self.drifts and not len(self.parameters.change_days)

    def with_changes(self, days: np.ndarray) -> np.ndarray:
        """`days`, and the days between them on which a rate jumps."""
        changes = self.parameters.change_days
        return np.union1d(days, changes[changes < days[-1]])

    @cached_property
    def all_susceptible(self) -> np.ndarray:
        """The people of day 0, each moved back to the nearest earlier susceptible compartment."""
        state = np.zeros_like(self.initial)
        for compartment, people in enumerate(self.initial):
            state[_susceptible_origin(self.model, compartment)] += people
        # Sizes that miss N by a rounding error should not move R0.
        excess = state.sum() / self.population
        return state / excess if abs(excess - 1) < 0.01 else state

    def rates(self, days: np.ndarray) -> np.ndarray:
        """The rates as the equations take them, shaped (days, transitions, runs)."""
        known = {TIME: days[:, None], POPULATION: self.population}
        if self.parameters.by_r0:
            known[BETA] = self._beta_from_r0(known)
        result = np.empty((len(days), len(self.model.table), self.parameters.runs or 1))
        for row, rate in enumerate(self._evaluate_rates(known)):
            result[:, row] = rate
        return np.maximum(result, 0, out=result)

    def rates_on(self, day: float) -> np.ndarray:
        self.require_single_run()
        return self.rates(np.array([float(day)]))[0, :, 0]

    def require_single_run(self) -> None:
        if self.parameters.runs:
            raise InputError("Only `simulate` takes a list of values. Give each parameter one.")

    def fastest_rate(self, days: int) -> float:
        """The highest daily rate at which a person can leave a compartment during a run."""
        samples = min(8 * days, _MOST_SAMPLES // (self.parameters.runs or 1)) + 1
        grid = np.linspace(0, days, samples) if self.drifts else np.zeros(1)
        rates = self.rates(self.with_changes(np.append(grid, days))[:-1]).max(axis=(0, 2))
        rates[self.model.infections] *= self.population
        leaving = np.zeros(len(self.initial))
        for rate, (source, _, _) in zip(rates, self.model.table.rows, strict=True):
            if source is not None:
                leaving[source] += rate
        return float(leaving.max())

    def _evaluate_rates(self, known: dict[str, Any]) -> list[Any]:
        rates = []
        for each in self.model.transitions:
            rate = self.parameters.evaluate(each.rate, known)
            _check_range(f"The rate of {each} ({each.rate})", rate, known[TIME])
            rates.append(rate / self.population if each.is_infection else rate)
        if PROBABILITY in known:
            _check_range(PROBABILITY, known[PROBABILITY], known[TIME], most=1)
        return rates

    def _beta_from_r0(self, known: dict[str, Any]) -> Any:
        wanted = self.parameters.value(R0, dict(known))
        _check_range(R0, wanted, known[TIME])
        fixed = self._fixed_r0_per_beta
        return wanted / (self._r0_per_beta(known) if fixed is None else fixed)

    @cached_property
    def _fixed_r0_per_beta(self) -> np.ndarray | None:
        """R0 divided by beta, or None if that changes in time.

        Only a ratio that changes has a row for each day.
        """
        ratio = self._r0_per_beta({TIME: np.zeros((2, 1)), POPULATION: self.population})
        return ratio if ratio.ndim < 2 else None

    def _r0_per_beta(self, known: dict[str, Any]) -> np.ndarray:
        once, twice = (
            reproduction_number(
                self.model, self.all_susceptible, self._evaluate_rates(known | {BETA: beta})
            )
            for beta in (1.0, 2.0)
        )
        if not np.all((once > 0) & np.isfinite(once)) or not np.allclose(twice, 2 * once):
            raise InputError(
                f"R0 does not determine beta here: in {self.model.name}, with these rates, it is "
                "zero, infinite or not proportional to beta. Give beta instead."
            )
        return once


def set_up(
    model: ModelSource,
    parameters: Mapping[str, Value] | None,
    population: float,
    initial: Mapping[str, float],
) -> SimulationSetup:
    """Checks a user's inputs.

    People not in `initial` start in the first susceptible compartment.
    """
    model = load_model(model)
    defined = define(model, parameters or {})
    require_positive("The population", population)
    return SimulationSetup(
        model, defined, float(population), _first_day(model, population, initial)
    )


def require_positive(what: str, value: Any, whole: bool = False) -> None:
    if not isinstance(value, Real) or not 0 < float(value) < np.inf or (whole and value % 1):
        raise InputError(f"{what} must be a {'whole ' * whole}number above 0, not {value!r}.")


def whole_days(days: Any) -> int:
    require_positive("The number of days", days, whole=True)
    if days > _LONGEST_RUN_DAYS:
        raise InputError(f"A run lasts at most {_LONGEST_RUN_DAYS:,} days. Ask for fewer.")
    return int(days)


def _first_day(model: Model, population: float, initial: Mapping[str, float]) -> np.ndarray:
    if not isinstance(initial, Mapping):
        raise InputError('Give `initial` as people by compartment, such as {"I": 6}.')
    for name, people in initial.items():
        if name not in model.compartments:
            raise unknown("compartment", name, model.compartments)
        if not isinstance(people, Real) or not 0 <= float(people) < np.inf:
            raise InputError(f"{name} must start with 0 or more people, not {people!r}.")
    state = np.array([float(initial.get(name, 0)) for name in model.compartments])
    rest, total = (model.susceptible or [0])[0], state.sum()
    sums = (
        f"The compartments start with {total:,.10g} people "
        f"and the population is {population:,.10g}."
    )
    if model.compartments[rest] not in initial:
        if total > population * (1 + 1e-12):
            raise InputError(f"{sums} Lower the first or raise the second.")
        state[rest] = max(population - total, 0)
    elif total == 0:
        raise InputError(f"{sums} Leave out {model.compartments[rest]}, to put everyone there.")
    elif not np.isclose(total, population, rtol=1e-9, atol=0):
        warnings.warn(f"{sums} Both are used as given.", DataWarning, stacklevel=4)
    return state


def _susceptible_origin(model: Model, compartment: int) -> int:
    reached = [compartment]
    for current in reached:
        if current in model.susceptible:
            return current
        sources = (source for source, target, _ in model.table.rows if target == current)
        reached += [each for each in sources if each is not None and each not in reached]
    return (model.susceptible or [0])[0]


def _check_range(what: str, value: Any, days: np.ndarray, most: float = _FASTEST_RATE) -> None:
    valid = (value >= -_ROUNDING) & (value <= most)
    if not np.all(valid):
        valid, value, days = np.broadcast_arrays(valid, value, days)
        first = np.argmin(valid)
        raise InputError(
            f"{what} is {value.flat[first]:g} on day {round(days.flat[first], 2):g}. "
            f"It must be between 0 and {most:g}."
        )
