"""A base scenario: the transmission that interventions change and are compared with."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from epiforecast.inference.progression import Singles
from epiforecast.inference.transmission import MAX_R0
from epiforecast.scenarios.ages.coupled_ages import CoupledAges
from epiforecast.scenarios.ages.state_by_age import divided_by_age
from epiforecast.scenarios.controls import UNCHANGED
from epiforecast.scenarios.initial_state import InitialState, geometric_mean
from epiforecast.scenarios.metapopulation import Metapopulation
from epiforecast.scenarios.mobility import Mobility
from epiforecast.surveillance.panel import Floats

NO_CHANGE, EXPECTED = "no_change", "expected"

# A location where commuting in and out is this share of all time spent moves toward the average R
# at the full rate. One with less moves more slowly, and one with none keeps its own R.
FULL_COUPLING = 0.01
_NEGLIGIBLE_GAP = 0.005
# Past growth already includes the effect of immunity. To avoid counting that effect twice, the
# random beta compensates for this share of the log change in the susceptibles.
IMMUNITY_OFFSET = 0.8


@dataclass(frozen=True)
class Base:
    """The sequences have an array (locations, draws) for each day.

    The last item applies to all later days.
    """

    outbreak: InitialState
    beta: Sequence[Floats]  # without coupling
    infectious: Sequence[Floats]  # the people for whom that beta gives the known infections
    local_retention: float = 1.0
    factors: Mapping[str, Singles] = field(default_factory=dict)  # on the daily outcomes
    with_noise: Collection[str] = ()  # outcomes that get Poisson noise
    random_from: int | None = None  # the day from which beta compensates for growing immunity

    @classmethod
    def no_change(cls, outbreak: InitialState, mobility: Mobility) -> "Base":
        infectious = outbreak.state[outbreak.model.compartments.index("I")]
        return cls(outbreak, [outbreak.beta], [infectious], mobility.local_retention)

    @cached_property
    def start(self) -> InitialState:
        """The outbreak, divided by age if it has ages."""
        ages = self.outbreak.ages
        return divided_by_age(self.outbreak, ages) if ages else self.outbreak

    def regions(self, mobility: Mobility) -> Metapopulation:
        """A new model, in the state of the forecast date."""
        ages = self.outbreak.ages
        return (
            CoupledAges(self.start, ages, mobility)
            if ages
            else Metapopulation(self.start, mobility)
        )


class CoupledBeta:
    """A base's beta in one run, for each day, with that run's travel restrictions.

    The data and the forecast already include the infections that commuters cause. Therefore beta is
    rescaled so that the known infections are the same with and without coupling. A full travel ban
    then equals the uncoupled run.
    """

    def __init__(self, base: Base, regions: Metapopulation, mobility: Mobility) -> None:
        self._base, self._regions, self._mobility = base, regions, mobility
        self._kept = np.ones((1, 1))  # of each location's gap to the average log R
        self._coupling = self._coupling_under(UNCHANGED)
        self._is_pulled = base.local_retention < 1 and self._coupling.any()
        if self._is_pulled:
            outbreak = base.outbreak
            people = outbreak.population * self._coupling[:, 0]
            self._average = outbreak.beta_for(geometric_mean(outbreak.effective_r, people))

    def on(self, day: int, travel: Floats) -> Floats:
        """Call this for each day in order.

        If it returns the same object, the values are unchanged.
        """
        base, has_new_travel = self._base, self._regions.set_travel(travel)
        if has_new_travel or day < len(base.infectious):
            self._rescaling = self._regions.rescaling(on_day(base.infectious, day))
        if has_new_travel or day < len(base.beta):
            self._own = self._uncoupled(day) * self._rescaling
            if self._is_pulled:
                self._gap = np.log(self._own / self._average)
                self._daily = base.local_retention ** (self._coupling_under(travel) / 7)
        return self._pulled() if self._is_pulled else self._own

    def _uncoupled(self, day: int) -> Floats:
        base, beta = self._base, on_day(self._base.beta, day)
        if base.random_from is None or day < base.random_from:
            return beta
        susceptible = np.maximum(self._regions.susceptible_without_vaccines, 1e-9)
        if day == base.random_from:
            self._susceptible_then = susceptible
        highest = MAX_R0 / base.outbreak.disease.infectious_days
        return np.minimum(beta * (self._susceptible_then / susceptible) ** IMMUNITY_OFFSET, highest)

    def _pulled(self) -> Floats:
        """Beta, moved toward the average.

        A higher R than in the neighbouring regions is usually caused by a short-lived cluster. If
        it stayed for months, the highest R would decide the Total and turn a flat epidemic into a
        wave.
        """
        kept, self._kept = self._kept, self._kept * self._daily
        if kept.max() < _NEGLIGIBLE_GAP:
            return self._average
        return self._average * np.exp(kept * self._gap)

    def _coupling_under(self, travel: Floats) -> Floats:
        """(locations, draws or 1), from 0 to 1."""
        people, links = self._base.outbreak.population[:, None], self._mobility
        travel = np.broadcast_to(travel, (len(people), travel.shape[1]))
        moving, moved = links.time_away(travel) * people[links.origin], np.zeros(travel.shape)
        for end in (links.origin, links.destination):
            np.add.at(moved, end, moving)
        return np.minimum(moved / people / FULL_COUPLING, 1)


def on_day(by_day: Sequence[Floats] | Singles, day: int) -> np.ndarray:
    return by_day[min(day, len(by_day) - 1)]
