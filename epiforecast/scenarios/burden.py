"""From new infections to confirmed cases, beds and deaths, a day at a time."""

import numpy as np
from numpy.typing import NDArray

from epiforecast.compiling import compiled
from epiforecast.inference.transmission import delay_weights
from epiforecast.scenarios.initial_state import InitialState
from epiforecast.settings.disease import DiseaseSettings
from epiforecast.surveillance.panel import Floats

DAILY = ("infections", "cases", "deaths", "hospital_occupancy", "icu_occupancy")
_INFECTIONS, _CASES, _FIRST_SEVERE = 0, 1, 2
Singles = NDArray[np.float32]  # seven digits are plenty, and twice as fast
_DELAY_STAGES = 3  # geometric ones in a row: a delay's sd is about two thirds of its mean


def _severity(disease: DiseaseSettings) -> Singles:
    """By severe outcome: its rate, and the daily shares that leave a delay stage and a bed."""
    stated = [
        (disease.death_rate, disease.death_delay_days, 1),  # a death counts on its one day
        (disease.hospital_rate, disease.hospital_delay_days, disease.hospital_stay_days),
        (disease.icu_rate, disease.icu_delay_days, disease.icu_stay_days),
    ]
    shares = [
        (rate or 0, 1 / (1 + delay / _DELAY_STAGES), 1 / stay) for rate, delay, stay in stated
    ]
    return np.array(shares, np.float32)


class Burden:
    """Starts with the infections not yet confirmed and the cases not yet out of hospital.

    `outcomes` (DAILY, locations, draws) holds the newest day, at first the eve of day 0.
    """

    def __init__(self, outbreak: InitialState) -> None:
        locations, draws = outbreak.beta.shape
        self._severity = _severity(outbreak.disease)
        weights = outbreak.reporting_fraction[:, None] * delay_weights(outbreak.disease)
        self._weights, self._day = weights.astype(np.float32), 0
        # A ring for each location: day d is at d modulo its length, so the eve is last.
        self._infections = np.zeros((locations, weights.shape[1], draws), np.float32)
        self._infections[:, 1:] = outbreak.recent_infections.transpose(1, 0, 2)
        # The past is the same in every draw, so it runs once, with locations in place of draws.
        waiting = np.zeros((1, len(self._severity), _DELAY_STAGES, locations), np.float32)
        past = np.zeros((len(DAILY), 1, locations), np.float32)
        for cases in outbreak.past_cases:
            past[_CASES] = cases
            _progress(self._severity, waiting, past)
        self._waiting = np.repeat(waiting.swapaxes(0, -1), draws, axis=-1)
        self.outcomes = np.repeat(past.swapaxes(1, 2), draws, axis=-1)

    def advance(self, infections: Floats) -> None:
        self.outcomes[_INFECTIONS] = infections
        self._infections[:, self._day % self._infections.shape[1]] = self.outcomes[_INFECTIONS]
        _confirm(self._infections, self._weights, self._day, self.outcomes[_CASES])
        _progress(self._severity, self._waiting, self.outcomes)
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


@compiled()
def _progress(severity: Singles, waiting: Singles, outcomes: Singles) -> None:
    """Passes a day's cases through the stages of each delay and into the beds."""
    for location in range(len(waiting)):
        cases = outcomes[_CASES, location]
        for severe in range(len(severity)):
            rate, onward, leaving = severity[severe]
            stages, beds = waiting[location, severe], outcomes[_FIRST_SEVERE + severe, location]
            for draw in range(len(beds)):
                flow = rate * cases[draw]
                for stage in range(_DELAY_STAGES):
                    people = stages[stage, draw] + flow
                    flow = onward * people
                    stages[stage, draw] = people - flow
                beds[draw] = beds[draw] - leaving * beds[draw] + flow
