"""The calibrated model in every location and draw at once, coupled by commuting.

Residents of i spend a share m[i, j] of their time in j and keep their own compartments, so people
are conserved. The force of infection on them is

    beta[i] * sum over j of m[i, j] * contact[j] * (infectious present in j) / (people present in j)

and all the rest is the engine's.
"""

from dataclasses import dataclass

import numpy as np
from numba import njit

from epiforecast.models.equations import Table
from epiforecast.models.kernel import STAGES, rk4_stage, stage_state, workspace
from epiforecast.scenarios.mobility import Mobility
from epiforecast.scenarios.outbreak import Outbreak
from epiforecast.surveillance.panel import Floats

# Where commuters alone would explain a location's few cases, matching today's infections exactly
# would leave its residents all but immune for the whole projection.
LEAST_RESCALING = 0.25
_MOST_RATE_PER_STEP = 0.8


@dataclass
class Controls:
    """What interventions may change on one day. Each broadcasts to (locations, draws).

    They are replaced, never written into: the starting values are shared between days.
    """

    beta: Floats  # of residents, wherever they are
    contact: Floats  # multiplies transmission in a place, visitors included
    recovery: Floats  # multiplies the recovery rate
    travel: Floats  # multiplies commuting; the stricter end of a link rules
    unprotected: Floats  # the share of the susceptible left after the day's vaccination

    @classmethod
    def unchanged(cls, beta: Floats) -> "Controls":
        ones = np.ones((len(beta), 1))
        return cls(beta, ones, ones, ones, ones)


class Metapopulation:
    """Starts at the outbreak's state; `advance` moves it on a day."""

    def __init__(self, outbreak: Outbreak, mobility: Mobility) -> None:
        self._outbreak, self._mobility = outbreak, mobility
        self._model = outbreak.model
        self._shape = outbreak.beta.shape
        self.state = outbreak.state.copy()  # (compartments, locations, draws)
        self._lanes = self.state.reshape(len(self.state), -1)
        self._work, self._met = workspace(self._lanes), np.zeros_like(self._lanes)
        self._rates = np.empty((len(self._model.transitions), *self._shape))
        self._row = {step.rate: row for row, step in enumerate(self._model.transitions)}
        for name, rate in outbreak.rates.items():
            self._rates[self._row[name]] = rate
        self._moved, self._risk = np.empty_like(self._rates), np.empty(self._shape)
        self._set_travel(np.ones((self._shape[0], 1)))

    def compartment(self, name: str) -> Floats:
        return self.state[self._model.compartments.index(name)]

    def rescaling(self) -> Floats:
        """The factor on each calibrated beta that keeps infections as they are without coupling."""
        infectious, mixed = self.compartment("I"), np.empty(self._shape)
        _mix(infectious, self._links, 1 / self._present, self._risk, mixed)
        alone = infectious * (1 / self._outbreak.population[:, None])
        factor = np.divide(alone, mixed, out=np.ones(self._shape), where=(alone > 0) & (mixed > 0))
        return np.maximum(factor, LEAST_RESCALING)

    def advance(self, controls: Controls) -> Floats:
        """The day's new infections, (locations, draws)."""
        if not np.array_equal(controls.travel, self._travel):
            self._set_travel(controls.travel)
        if (controls.unprotected < 1).any():
            protected = self.compartment("S") * (1 - controls.unprotected)
            self.compartment("S")[:] -= protected
            self.compartment("R")[:] += protected
        self._rates[self._row["beta"]] = controls.beta
        self._rates[self._row["gamma"]] = self._outbreak.rates["gamma"] * controls.recovery
        _coupled_day(
            self._model.table,
            self._model.compartments.index("I"),
            self._lanes,
            self._rates.reshape(len(self._rates), -1),
            self._links,
            controls.contact / self._present,
            self._steps(controls),
            (self._work, self._met, self._risk),
            self._moved.reshape(len(self._rates), -1),
        )
        return self._moved[self._row["beta"]].copy()

    def _steps(self, controls: Controls) -> int:
        rates = self._outbreak.rates
        growth = controls.beta.max() * controls.contact.max()
        if "sigma" in self._row:
            growth = max(np.sqrt(growth * rates["sigma"]), rates["sigma"])
        fastest = max(growth, rates["gamma"] * controls.recovery.max())
        return int(np.ceil(fastest / _MOST_RATE_PER_STEP))

    def _set_travel(self, travel: Floats) -> None:
        origin, destination = self._mobility.origin, self._mobility.destination
        share = self._mobility.share[:, None] * np.minimum(travel[origin], travel[destination])
        home = np.ones(travel.shape)
        np.subtract.at(home, origin, share)
        people = np.repeat(self._outbreak.population[:, None], travel.shape[1], axis=1)
        present = np.empty(travel.shape)
        _carry(people, origin, destination, share, home, present)
        self._travel, self._links = travel, (origin, destination, share, home)
        self._present = np.maximum(present, 1e-9)


@njit(cache=True, nogil=True)
def _carry(
    amount: Floats, source: np.ndarray, target: np.ndarray, share: Floats, home: Floats, out: Floats
) -> None:
    """The sparse product: what stays at home plus what each link brings."""
    _multiply(amount, home, out)
    for link in range(len(source)):
        carried, into = amount[source[link]], out[target[link]]
        if share.shape[1] == 1:
            same_share = share[link, 0]
            for draw in range(len(into)):
                into[draw] += same_share * carried[draw]
        else:
            for draw in range(len(into)):
                into[draw] += share[link, draw] * carried[draw]


@njit(cache=True, nogil=True)
def _multiply(amount: Floats, factor: Floats, out: Floats) -> None:
    """Broadcasts `factor` over the draws, in loops that vectorise."""
    for location in range(len(out)):
        given, into = amount[location], out[location]
        if factor.shape[1] == 1:
            same_factor = factor[location, 0]
            for draw in range(len(into)):
                into[draw] = same_factor * given[draw]
        else:
            for draw in range(len(into)):
                into[draw] = factor[location, draw] * given[draw]


@njit(cache=True, nogil=True)
def _mix(infectious: Floats, links: tuple, per_person: Floats, risk: Floats, out: Floats) -> None:
    """The prevalence that each location's residents meet over a day."""
    origin, destination, share, home = links
    _carry(infectious, origin, destination, share, home, out)
    _multiply(out, per_person, risk)
    _carry(risk, destination, origin, share, home, out)


@njit(cache=True, nogil=True)
def _coupled_day(
    table: Table,
    infectious: int,
    state: Floats,
    rates: Floats,
    links: tuple,
    per_person: Floats,
    steps: int,
    scratch: tuple,
    moved: Floats,
) -> None:
    work, met, risk = scratch
    moved[:] = 0.0
    for _ in range(steps):
        for stage in range(STAGES):
            now = stage_state(stage, state, work)[infectious].reshape(risk.shape)
            _mix(now, links, per_person, risk, met[infectious].reshape(risk.shape))
            rk4_stage(stage, table, state, rates, met, 1 / steps, work, moved)
