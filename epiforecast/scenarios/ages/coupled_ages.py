"""The metapopulation as age groups by locations, on the same kernel.

With K the intensity of contacts, the force of infection on group a in location i is

    beta[i] * susceptibility[a, i] * sum over j of m[i, j] * contact[j]
        * sum over b of K[a, b] * (infectious of b present in j) / (all people present in j)

The susceptibility makes today's shares the leading eigenvector of the next-generation matrix, and
today's R its eigenvalue.
"""

from collections.abc import Sequence
from math import ceil

import numpy as np

from epiforecast.scenarios.ages.age_mixing import AgeMixing
from epiforecast.scenarios.ages.age_structure import AgeStructure
from epiforecast.scenarios.ages.state_by_age import capped
from epiforecast.scenarios.controls import ContactChange, Controls
from epiforecast.scenarios.initial_state import InitialState
from epiforecast.scenarios.metapopulation import Metapopulation
from epiforecast.scenarios.mobility import Mobility
from epiforecast.surveillance.panel import Floats

_MOST_RELATIVE_RISK = 100  # of infection, for a susceptible person of one group against all


class CoupledAges(Metapopulation):
    """The arrays are (groups, locations, draws). Single precision makes it twice as fast."""

    def __init__(self, divided: InitialState, ages: AgeStructure, mobility: Mobility) -> None:
        self._ages = ages
        susceptible = np.maximum(divided.state[0], 1e-300)
        shares, met = susceptible / susceptible.sum(axis=0), ages.met[..., None]
        infected = capped(ages.infected[..., None], _MOST_RELATIVE_RISK * shares)
        self._susceptibility = (infected / met / shares).astype(np.float32)
        # The left eigenvector times the right one: how much R depends on each group.
        self._importance = infected * met / (infected * met).sum(axis=0) / shares
        self._age_mixing_inputs: tuple[object, Floats, Sequence[ContactChange]] | None = None
        super().__init__(divided, mobility, np.float32)
        self._met[:] = met * self._met_without_controls(self.people_in("I"))

    def people_in(self, name: str) -> Floats:
        return self.compartment(name).sum(axis=0, dtype=float)

    def _as_susceptible(self, people: Floats) -> Floats:
        return (self._importance * people).sum(axis=0)

    def _met_without_controls(self, infectious: Floats) -> Floats:
        ages, met = self._ages, super()._met_without_controls
        infectiousness = ages.intensity @ (ages.infected / ages.met)
        by_group = [met(infectious * share[:, None]) for share in ages.infected]
        return (infectiousness[..., None] * by_group).sum(axis=0)

    def _set_infection(self, controls: Controls) -> None:
        beta = controls.beta.astype(np.float32)
        np.multiply(beta, self._susceptibility, out=self._beta)
        self._highest_beta = self._beta.max()
        if not self._age_mixing_is_current(controls):
            self._age_mixing_inputs = self._mixing, controls.contact, controls.contact_changes
            self._age_mixing = AgeMixing.under(controls, self._mixing, self._ages)

    def _age_mixing_is_current(self, controls: Controls) -> bool:
        if self._age_mixing_inputs is None:
            return False
        mixing, contact, changes = self._age_mixing_inputs
        return (
            mixing is self._mixing
            and np.array_equal(contact, controls.contact)
            and len(changes) == len(controls.contact_changes)
            and all(map(ContactChange.equals, changes, controls.contact_changes))
        )

    def _steps_today(self) -> int:
        """A small group with many of the cases is infected much faster than the whole population.

        The prevalence met is that of the previous day's last stage.
        """
        if self._highest_beta * self._met.max() < 1:
            return self._steps
        return max(self._steps, ceil((self._beta * self._met).max()))

    def _set_met(self, infectious: np.ndarray) -> None:
        self._age_mixing.prevalence_met(infectious, self._risk, self._met)
