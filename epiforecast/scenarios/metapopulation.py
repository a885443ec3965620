"""The calibrated model in every location and draw at once, coupled by commuting.

Residents of i spend a share m[i, j] of their time in j and keep their own compartments, so people
are conserved. The force of infection on them is

    beta[i] * sum over j of m[i, j] * contact[j] * (infectious present in j) / (people present in j)

All other transitions are those of the calibrated model.
"""

from math import ceil, prod, sqrt

import numpy as np

from epiforecast.scenarios.controls import UNCHANGED, Controls
from epiforecast.scenarios.day_kernel import run_day
from epiforecast.scenarios.initial_state import InitialState
from epiforecast.scenarios.mixing import mixing_under, prevalence_met
from epiforecast.scenarios.mobility import Mobility
from epiforecast.surveillance.panel import Floats

# Where commuters alone would explain a location's few cases, matching today's infections exactly
# would make its residents almost immune for the whole projection.
LEAST_RESCALING = 0.25
_MOST_RATE_PER_STEP = 0.8


class Metapopulation:
    """Starts in the outbreak's state. `advance` moves it forward by one day."""

    def __init__(
        self, outbreak: InitialState, mobility: Mobility, precision: type = np.float64
    ) -> None:
        self._outbreak, self._mobility, self._model = outbreak, mobility, outbreak.model
        self.state: Floats = outbreak.state.astype(precision, order="C")
        self._lanes = self.state.reshape(len(self.state), -1)
        self._scratch: np.ndarray = np.empty((2, *self._lanes.shape), precision)
        # Each of these has the shape of one compartment.
        arrays: np.ndarray = np.zeros((5, *self.state.shape[1:]), precision)
        self._beta, self._gamma, self._met, self._risk, self._infections = arrays
        self._gamma[:] = outbreak.rates["gamma"]
        self._infectious_row = self._model.compartments.index("I")
        # The shares that vaccines have not protected from infection, and from severe disease.
        self._left_by_vaccines = self._left_at_risk = UNCHANGED
        self._travel: Floats | None = None
        self.set_travel(UNCHANGED)
        self._controls = Controls.unchanged(outbreak.beta)
        self._set_rates(self._controls)

    def set_travel(self, travel: Floats) -> bool:
        """Returns whether `travel` differs from the previous day's."""
        if travel is self._travel or (
            self._travel is not None and np.array_equal(travel, self._travel)
        ):
            return False
        people = self._outbreak.population
        by_location = np.broadcast_to(travel, (len(people), travel.shape[1]))
        self._travel, self._mixing = travel, mixing_under(by_location, self._mobility, people)
        return True

    def rescaling(self, infectious: Floats) -> Floats:
        """The factor on beta that makes these people infect as many as they would uncoupled."""
        mixed = self._met_without_controls(infectious)
        alone = infectious * (1 / self._outbreak.population[:, None])
        factor = np.divide(alone, mixed, out=np.ones_like(mixed), where=(alone > 0) & (mixed > 0))
        return np.maximum(factor, LEAST_RESCALING)

    def advance(self, controls: Controls) -> Floats:
        """Returns the day's new infections (locations, draws). The next call overwrites them."""
        if any(now is not vars(self._controls)[name] for name, now in vars(controls).items()):
            self.set_travel(controls.travel)
            self._set_rates(controls)
        if controls.unprotected is not UNCHANGED:
            self._vaccinate(controls)
        self._run_day(self._steps_today())
        return self._infections

    @property
    def susceptible(self) -> Floats:
        """(locations, draws). R is proportional to this."""
        return self._as_susceptible(self.compartment("S"))

    @property
    def susceptible_without_vaccines(self) -> Floats:
        left = np.maximum(self._left_by_vaccines, 1e-12)
        return self._as_susceptible(self.compartment("S") / left)

    @property
    def relative_severity(self) -> Floats | None:
        """The relative severity of the day's infections, or None if vaccines do not change it."""
        if self._left_at_risk is self._left_by_vaccines:
            return None
        return self._left_at_risk / np.maximum(self._left_by_vaccines, 1e-300)

    def people_in(self, name: str) -> Floats:
        """(locations, draws), a copy."""
        return self.compartment(name).copy()

    def compartment(self, name: str) -> Floats:
        return self.state[self._model.compartments.index(name)]

    def _as_susceptible(self, people: Floats) -> Floats:
        return people

    def _met_without_controls(self, infectious: Floats) -> Floats:
        mixed, risk = np.empty((2, *infectious.shape))
        prevalence_met(infectious, self._mixing, 1 / self._mixing.present, risk, mixed)
        return mixed

    def _vaccinate(self, controls: Controls) -> None:
        def waned(left: Floats) -> Floats:
            return left + (1 - left) * self._outbreak.rates["delta"]

        has_one_efficacy = (
            self.relative_severity is None and controls.at_risk is controls.unprotected
        )
        left = self._left_by_vaccines = waned(self._left_by_vaccines) * controls.unprotected
        self._left_at_risk = (
            left if has_one_efficacy else waned(self._left_at_risk) * controls.at_risk
        )
        protected = self.compartment("S") * (1 - controls.unprotected).astype(self.state.dtype)
        self.compartment("S")[:] -= protected
        self.compartment("R")[:] += protected

    def _set_rates(self, controls: Controls) -> None:
        rates = self._outbreak.rates
        gamma = rates["gamma"] * controls.recovery
        if controls.recovery is not self._controls.recovery:
            self._gamma[:] = gamma
        self._set_infection(controls)
        growth = controls.beta.max() * controls.contact.max()
        growth *= prod(max(change.factor.max(), 1) for change in controls.contact_changes)
        if "sigma" in rates:
            growth = max(sqrt(growth * rates["sigma"]), rates["sigma"])
        self._steps = ceil(max(growth, gamma.max()) / _MOST_RATE_PER_STEP)
        self._controls = controls

    def _set_infection(self, controls: Controls) -> None:
        self._beta[:] = controls.beta
        self._per_person = controls.contact / self._mixing.present

    def _steps_today(self) -> int:
        return self._steps

    def _run_day(self, steps: int) -> None:
        constant = self._outbreak.rates.get("sigma", 0.0), self._outbreak.rates["delta"]
        rates = self._beta.reshape(1, -1), self._gamma.reshape(1, -1), *constant
        shape, met = self._met.shape, self._met.reshape(1, -1)

        def met_at(lanes: Floats) -> Floats:
            self._set_met(lanes[self._infectious_row].reshape(shape))
            return met

        infections = self._infections.ravel()
        run_day(self._model.table, self._lanes, rates, steps, met_at, self._scratch, infections)

    def _set_met(self, infectious: Floats) -> None:
        prevalence_met(infectious, self._mixing, self._per_person, self._risk, self._met)
