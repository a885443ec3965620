"""The calibrated model in every location and draw at once, coupled by commuting.

Residents of i spend a share m[i, j] of their time in j and keep their own compartments, so people
are conserved. The force of infection on them is

    beta[i] * sum over j of m[i, j] * contact[j] * (infectious present in j) / (people present in j)

and all the rest is the engine's.
"""

from dataclasses import dataclass
from math import ceil, sqrt

import numpy as np

from epiforecast.compiling import compiled
from epiforecast.models.equations import TransitionTable
from epiforecast.models.kernel import STAGES, rk4_stage, stage_state, workspace
from epiforecast.scenarios.initial_state import InitialState
from epiforecast.scenarios.mixing import Mixing, mixing_under, prevalence_met
from epiforecast.scenarios.mobility import Mobility
from epiforecast.surveillance.panel import Floats

# Where commuters alone would explain a location's few cases, matching today's infections exactly
# would leave its residents all but immune for the whole projection.
LEAST_RESCALING = 0.25
_MOST_RATE_PER_STEP = 0.8

UNCHANGED = np.ones((1, 1))


@dataclass
class Controls:
    """What interventions may change on one day. Each broadcasts to (locations, draws).

    They are replaced, never written into, so the same object means the same values.
    """

    beta: Floats  # of residents, wherever they are
    contact: Floats  # multiplies transmission in a place, visitors included
    recovery: Floats  # multiplies the recovery rate
    travel: Floats  # multiplies commuting
    unprotected: Floats  # the share of the susceptible left after the day's vaccination

    @classmethod
    def unchanged(cls, beta: Floats) -> "Controls":
        return cls(beta, UNCHANGED, UNCHANGED, UNCHANGED, UNCHANGED)


class Metapopulation:
    """Starts at the outbreak's state; `advance` moves it on a day."""

    def __init__(self, outbreak: InitialState, mobility: Mobility) -> None:
        self._outbreak, self._mobility, self._model = outbreak, mobility, outbreak.model
        self.state = outbreak.state.copy()  # (compartments, locations, draws)
        lanes = self.state.reshape(len(self.state), -1)
        self._scratch = (workspace(lanes), np.zeros_like(lanes), np.empty(outbreak.beta.shape))
        self._rates = np.empty((len(self._model.transitions), *outbreak.beta.shape))
        self._moved = np.empty_like(self._rates)
        self._row = {step.rate: row for row, step in enumerate(self._model.transitions)}
        for name, rate in outbreak.rates.items():
            self._rates[self._row[name]] = rate
        self._left_by_vaccines = UNCHANGED  # the share of the susceptible
        self._travel: Floats | None = None
        self.set_travel(UNCHANGED)
        self._set_rates(Controls.unchanged(outbreak.beta))

    def set_travel(self, travel: Floats) -> bool:
        """Whether it differs from the day before's."""
        if travel is self._travel or (
            self._travel is not None and np.array_equal(travel, self._travel)
        ):
            return False
        people = self._outbreak.population
        by_location = np.broadcast_to(travel, (len(people), travel.shape[1]))
        self._travel, self._mixing = travel, mixing_under(by_location, self._mobility, people)
        return True

    def rescaling(self, infectious: Floats) -> Floats:
        """The factor on beta with which these people infect as many as without coupling."""
        mixed, risk = np.empty((2, *infectious.shape))
        prevalence_met(infectious, self._mixing, 1 / self._mixing.present, risk, mixed)
        alone = infectious * (1 / self._outbreak.population[:, None])
        factor = np.divide(alone, mixed, out=np.ones_like(mixed), where=(alone > 0) & (mixed > 0))
        return np.maximum(factor, LEAST_RESCALING)

    def advance(self, controls: Controls) -> Floats:
        """The day's new infections, (locations, draws), until the next call."""
        if any(now is not vars(self._controls)[name] for name, now in vars(controls).items()):
            self.set_travel(controls.travel)
            self._set_rates(controls)
        if controls.unprotected is not UNCHANGED:
            waned = (1 - self._left_by_vaccines) * self._outbreak.rates["delta"]
            self._left_by_vaccines = (self._left_by_vaccines + waned) * controls.unprotected
            protected = self.compartment("S") * (1 - controls.unprotected)
            self.compartment("S")[:] -= protected
            self.compartment("R")[:] += protected
        _coupled_day(
            self._model.table,
            self._model.compartments.index("I"),
            self.state,
            self._rates,
            self._mixing,
            self._per_person,
            self._steps,
            self._scratch,
            self._moved,
        )
        return self._moved[self._row["beta"]]

    @property
    def susceptible_without_vaccines(self) -> Floats:
        return self.compartment("S") / np.maximum(self._left_by_vaccines, 1e-12)

    def compartment(self, name: str) -> Floats:
        return self.state[self._model.compartments.index(name)]

    def _set_rates(self, controls: Controls) -> None:
        rates = self._outbreak.rates
        self._rates[self._row["beta"]] = controls.beta
        self._rates[self._row["gamma"]] = gamma = rates["gamma"] * controls.recovery
        self._per_person = controls.contact / self._mixing.present
        growth = controls.beta.max() * controls.contact.max()
        if "sigma" in rates:
            growth = max(sqrt(growth * rates["sigma"]), rates["sigma"])
        self._steps = ceil(max(growth, gamma.max()) / _MOST_RATE_PER_STEP)
        self._controls = controls


@compiled()
def _coupled_day(
    table: TransitionTable,
    infectious: int,
    state: Floats,
    rates: Floats,
    mixing: Mixing,
    per_person: Floats,
    steps: int,
    scratch: tuple[Floats, Floats, Floats],
    moved: Floats,
) -> None:
    work, met, risk = scratch
    lanes = (-1, risk.size)
    people, lane_rates, flows = state.reshape(lanes), rates.reshape(lanes), moved.reshape(lanes)
    flows.fill(0.0)
    for _ in range(steps):
        for stage in range(STAGES):
            now = stage_state(stage, people, work)[infectious].reshape(risk.shape)
            prevalence_met(now, mixing, per_person, risk, met[infectious].reshape(risk.shape))
            rk4_stage(stage, table, people, lane_rates, met, 1 / steps, work, flows)
