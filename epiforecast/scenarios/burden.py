"""From new infections to confirmed cases, beds and deaths, a day at a time."""

from collections.abc import Mapping

import numpy as np

from epiforecast.compiling import compiled
from epiforecast.inference.observation import SEVERE
from epiforecast.inference.progression import Singles
from epiforecast.inference.transmission import delay_weights
from epiforecast.scenarios.initial_state import InitialState
from epiforecast.surveillance.panel import Floats

DAILY = ("infections", "cases", *SEVERE)
_INFECTIONS, _CASES = 0, 1


class Burden:
    """Starts with the infections not yet confirmed and the cases not yet out of hospital.

    `outcomes` (DAILY, locations, draws) holds the newest day, at first the eve of day 0. It is
    only written, so a caller may change it.
    """

    def __init__(self, outbreak: InitialState) -> None:
        locations, draws = outbreak.beta.shape
        weights = outbreak.reporting_fraction[:, None] * delay_weights(outbreak.disease)
        self._weights, self._day = weights.astype(np.float32), 0
        # A ring for each location: day d is at d modulo its length, so the eve is last.
        self._infections = np.zeros((locations, weights.shape[1], draws), np.float32)
        self._infections[:, 1:] = outbreak.recent_infections.transpose(1, 0, 2)
        self.outcomes = np.zeros((len(DAILY), locations, draws), np.float32)
        self.outcomes[_CASES] = outbreak.past_cases[-1, :, None]
        self._severe = [
            (
                self.outcomes[DAILY.index(name)],
                severity,
                severity.progression.take(np.arange(draws)),
            )
            for name, severity in outbreak.severity.items()
        ]
        for outcome, _, progression in self._severe:
            outcome[:] = progression.present

    def advance(self, infections: Floats, factors: Mapping[str, Singles] = {}) -> None:
        """`factors` multiply the day's outcomes. Only that of the cases affects later ones."""
        self.outcomes[_INFECTIONS] = infections
        self._infections[:, self._day % self._infections.shape[1]] = self.outcomes[_INFECTIONS]
        _confirm(self._infections, self._weights, self._day, self.outcomes[_CASES])
        if "cases" in factors:
            self.outcomes[_CASES] *= factors["cases"]
        for outcome, severity, progression in self._severe:
            progression.advance(self.outcomes[_CASES], severity.share_on(self._day))
            outcome[:] = progression.present
        for name in factors.keys() - {"cases"}:
            self.outcomes[DAILY.index(name)] *= factors[name]
        self._day += 1


@compiled()
def _confirm(ring: Singles, weights: Singles, day: int, cases: Singles) -> None:
    cases.fill(0)
    for location in range(len(ring)):
        confirmed = cases[location]
        for delay, weight in enumerate(weights[location]):
            earlier = ring[location, (day - delay) % ring.shape[1]]
            for draw in range(len(confirmed)):
                confirmed[draw] += weight * earlier[draw]
