"""Thresholds, peak, final size and equilibria of any model."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from epiforecast.models.adaptive import Solution, integrate
from epiforecast.models.builtin import SIR
from epiforecast.models.closed_forms import SirClosedForms
from epiforecast.models.equilibria import Equilibrium, describe, disease_free_state, endemic_state
from epiforecast.models.linearise import reproduction_number
from epiforecast.models.parameters import Value
from epiforecast.models.simulation_setup import ModelSource, SimulationSetup, set_up, whole_days

_FIRST_HORIZON_DAYS = 3650
_LAST_HORIZON_DAYS = 365_000
_OVER_SHARE = 1e-12


@dataclass(frozen=True, eq=False, repr=False)
class Analysis:
    """What `analyse` found. Print it for a summary.

    Attributes:
        r0: In a wholly susceptible population, by the next-generation matrix.
        herd_immunity: The immune share above which infections fall: 1 - 1/R0.
        peak_infectious, peak_day: The most people infectious at once, within `days`.
        final_size: Infections by `days`, including day 0's, as a share of the population. None if
            `days` was not given and the outbreak does not end.
        days: How long the outbreak was followed.
        disease_free, endemic: The equilibria, or None where there is none.
        r_disease_free: The reproduction number at the disease-free equilibrium. Births or
            vaccination can make it lower than R0.
        sir: The closed forms, for SIR with fixed rates.
        rates_vary: If so, R0 and the equilibria are those of day 0's rates.
        course: The outbreak by day, as from `simulate`, until it has settled.
    """

    r0: float
    herd_immunity: float
    peak_infectious: float
    peak_day: float
    final_size: float | None
    days: int
    is_over: bool
    disease_free: Equilibrium | None
    r_disease_free: float | None
    endemic: Equilibrium | None
    sir: SirClosedForms | None
    rates_vary: bool
    course: pd.DataFrame

    def to_frame(self) -> pd.DataFrame:
        """The findings as one column of values, indexed by quantity."""
        names = ("r0", "herd_immunity", "peak_infectious", "peak_day", "final_size", "days")
        values = {name: getattr(self, name) for name in (*names, "r_disease_free")}
        for kind, state in (("disease_free", self.disease_free), ("endemic", self.endemic)):
            if state:
                values |= {f"{kind}_{name}": size for name, size in state.sizes.items()}
                for number, value in enumerate(state.eigenvalues, 1):
                    values[f"{kind}_eigenvalue_{number}_real"] = value.real
                    values[f"{kind}_eigenvalue_{number}_imaginary"] = value.imag
                values[f"{kind}_stability"] = state.stability
        if self.sir:
            values["logistic_holds_until"] = self.sir.logistic_holds_until
        return pd.Series(values, dtype=object).rename_axis("quantity").to_frame("value")

    def __repr__(self) -> str:
        return "\n".join(f"{label:<26}{text}".rstrip() for label, text in _summary(self))


def analyse(
    model: ModelSource,
    parameters: Mapping[str, Value] | None = None,
    *,
    population: float,
    initial: Mapping[str, float],
    days: int | None = None,
) -> Analysis:
    """R0, herd immunity, peak, final size, and the equilibria with their stability.

    Arguments are as for `simulate`. Without `days`, the outbreak is followed to its end, or for
    ten years if it is endemic or its rates keep changing.

    >>> korea = analyse("sir", {"beta": 0.4, "gamma": 1 / 14},
    ...                 population=51_840_000, initial={"I": 6})
    >>> round(korea.r0, 1), round(korea.peak_day, 1), round(korea.final_size, 6)
    (5.6, 53.8, 0.996223)
    """
    setup = set_up(model, parameters, population, initial)
    model, rates, start = setup.model, setup.rates_on(0), setup.all_susceptible
    r0 = float(reproduction_number(model, start, rates))
    free, endemic = disease_free_state(model, rates, start), endemic_state(model, rates, start)
    horizon, solution, is_over = _follow(setup, None if days is None else whole_days(days))
    infections = solution(np.array([horizon]))[-1, 0] + setup.initial[model.infected].sum()
    peak_day, peak = _peak(solution, model.infectious)
    return Analysis(
        r0=r0,
        herd_immunity=1 - 1 / max(r0, 1),
        peak_infectious=peak,
        peak_day=peak_day,
        final_size=float(infections / population) if days or is_over else None,
        days=horizon,
        is_over=is_over,
        disease_free=None if free is None else describe(model, rates, free),
        r_disease_free=None
        if free is None
        else float(reproduction_number(model, np.nan_to_num(free), rates)),
        endemic=None if endemic is None else describe(model, rates, endemic),
        sir=_closed_forms(setup, rates),
        rates_vary=not setup.is_steady,
        course=_course(solution, horizon),
    )


def _course(solution: Solution, days: int) -> pd.DataFrame:
    run = solution.at(np.arange(days + 1))
    sizes = run.sizes[:, :, 0]
    unsettled = (np.abs(sizes - sizes[-1]) > 1e-3 * np.ptp(sizes, axis=0)).any(axis=1)
    return run.run().loc[: np.flatnonzero(unsettled).max(initial=0) + 1]


def _follow(setup: SimulationSetup, days: int | None) -> tuple[int, Solution, bool]:
    """For how many days the outbreak was solved, the solution, and whether it was over by then."""
    last_change = int(setup.parameters.change_days.max(initial=0))
    horizon = days or min(_FIRST_HORIZON_DAYS + last_change, _LAST_HORIZON_DAYS)
    last_rates = setup.rates_on(horizon)
    can_end = endemic_state(setup.model, last_rates, setup.all_susceptible) is None
    while True:
        solution = integrate(setup, horizon)
        is_over = can_end and _is_over(setup, solution, horizon)
        if is_over or days or not can_end or setup.drifts or horizon >= _LAST_HORIZON_DAYS:
            return horizon, solution, is_over
        horizon *= 10


def _is_over(setup: SimulationSetup, solution: Solution, day: int) -> bool:
    """Whether almost nobody is infected, and too few people are susceptible for another wave."""
    state, infected = solution(np.array([day]))[:-1, 0], setup.model.infected
    left = state[infected].sum()
    state[infected] = 0
    return bool(
        left < _OVER_SHARE * setup.population
        and (setup.parameters.change_days <= day).all()
        and (left == 0 or reproduction_number(setup.model, state, setup.rates_on(day)) < 1)
    )


def _peak(solution: Solution, infectious: list[int]) -> tuple[float, float]:
    days = solution.step_days
    people = solution(days)[infectious].sum(axis=0)
    # On a plateau the highest point is only rounding error.
    if people[0] < people[-1] > people.max() * (1 - 1e-8):
        return float(days[-1]), float(people[-1])
    for _ in range(3):
        people = solution(days)[infectious].sum(axis=0)
        best = int(people.argmax())
        day = days[best]
        days = np.union1d(np.linspace(days[max(best - 1, 0)], days[best:][:2][-1], 1001), day)
    return float(day), float(people[best])


def _closed_forms(setup: SimulationSetup, rates: np.ndarray) -> SirClosedForms | None:
    if setup.model.table != SIR.table or not setup.is_steady:
        return None
    if not (rates.all() and setup.initial[:2].all()):
        return None
    beta, gamma = float(rates[0] * setup.population), float(rates[1])
    return SirClosedForms(beta / gamma, gamma, setup.population, *setup.initial.tolist())


def _summary(found: Analysis) -> Iterator[tuple[str, str]]:
    yield "R0", f"{found.r0:.6g}"
    yield "Herd immunity threshold", f"{found.herd_immunity:.6f}"
    rising = ", and still rising" if found.peak_day == found.days else ""
    yield "Peak infectious", f"{_people(found.peak_infectious)} on day {found.peak_day:.2f}{rising}"
    if found.final_size is None:
        yield "Final size", "none: the outbreak does not end. Give a number of days"
    else:
        label = "Final size" if found.is_over else f"Infections by day {found.days}"
        again = ", counting reinfections" if found.final_size > 1.001 else ""
        yield label, f"{found.final_size:.6g} of the population{again}"
    yield from _equilibrium_lines("Disease-free equilibrium", found.disease_free)
    if found.r_disease_free is not None and not np.isclose(found.r_disease_free, found.r0):
        yield "  reproduction number", f"{found.r_disease_free:.6g}"
    yield from _equilibrium_lines("Endemic equilibrium", found.endemic)
    if found.sir:
        yield from _closed_form_lines(found.sir)
    if found.rates_vary:
        yield "Note", "R0, the threshold and the equilibria are for day 0's rates"


def _equilibrium_lines(label: str, state: Equilibrium | None) -> Iterator[tuple[str, str]]:
    if state is None:
        yield label, "none"
        return
    yield label, ", ".join(f"{name} {_people(size)}" for name, size in state.sizes.items())
    values = (
        f"{value.real:.5g}" + (f" +- {value.imag:.5g}i" if value.imag else "")
        for value in state.eigenvalues
        if value.imag >= 0
    )
    yield "  eigenvalues", f"{', '.join(values)}: {state.stability}"


def _closed_form_lines(sir: SirClosedForms) -> Iterator[tuple[str, str]]:
    since = f"(R - {sir.recovered:.10g})" if sir.recovered else "R"
    yield "S as a function of R", f"{sir.susceptible:.10g} exp(-{sir.r0:.6g} {since} / N)"
    centre, height, speed, phase = sir.logistic_terms
    formula = f"{centre:.12g} + {height:.12g} tanh({speed:.12g} t {-phase:+.12g})"
    yield "Logistic R(t)", formula
    until = sir.logistic_holds_until
    yield "  within 5%", "throughout" if np.isinf(until) else f"until day {until:.1f}"


def _people(size: float) -> str:
    if np.isnan(size):
        return "growing"
    return f"{size:,.0f}" if size >= 1000 else f"{size:.6g}"
