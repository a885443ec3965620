"""From new infections to confirmed cases, beds and deaths, a day at a time."""

import numpy as np
from numba import njit

from epiforecast.inference.transmission import delay_weights
from epiforecast.scenarios.outbreak import Outbreak
from epiforecast.settings.disease import DiseaseSettings
from epiforecast.surveillance.panel import Floats

_SEVERE = ("deaths", "hospital_occupancy", "icu_occupancy")
_DELAY_STAGES = 3  # geometric ones in a row: a delay's sd is about two thirds of its mean


def _severity(disease: DiseaseSettings) -> Floats:
    """Rate, delay and stay of each severe outcome. A death counts on its one day."""
    return np.array(
        [
            (disease.death_rate, disease.death_delay_days, 1.0),
            (disease.hospital_rate, disease.hospital_delay_days, disease.hospital_stay_days),
            (disease.icu_rate, disease.icu_delay_days, disease.icu_stay_days),
        ]
    )


class Burden:
    """Starts with the infections not yet confirmed and the cases not yet out of hospital."""

    def __init__(self, outbreak: Outbreak) -> None:
        self._severity = _severity(outbreak.disease)
        self._weights = outbreak.reporting_fraction[:, None] * delay_weights(outbreak.disease)
        self._day = 0
        locations, draws = outbreak.beta.shape
        # A ring for each location: day d is at d modulo its length, so the eve is last.
        self._infections = np.zeros((locations, self._weights.shape[1], draws), np.float32)
        self._infections[:, 1:] = outbreak.recent_infections.transpose(1, 0, 2)
        pools = np.zeros((1, len(_SEVERE), _DELAY_STAGES + 1, locations))
        severe = np.zeros((len(_SEVERE), 1, locations))
        for cases in outbreak.past_cases:
            _progress(cases[None], self._severity, pools, severe)
        self._pools = np.repeat(pools.transpose(3, 1, 2, 0), draws, axis=3)
        eve = {"cases": outbreak.past_cases[-1], **dict(zip(_SEVERE, severe[:, 0], strict=True))}
        self.eve = {outcome: values[:, None] for outcome, values in eve.items()}

    def advance(self, infections: Floats) -> None:
        """Moves on a day, whose outcomes become `eve`."""
        cases, severe = np.zeros(infections.shape), np.empty((len(_SEVERE), *infections.shape))
        _confirm(infections, self._weights, self._day, self._infections, cases)
        _progress(cases, self._severity, self._pools, severe)
        self._day += 1
        self.eve = {"infections": infections, "cases": cases}
        self.eve.update(zip(_SEVERE, severe, strict=True))


@njit(cache=True, nogil=True)
def _confirm(
    infections: Floats, weights: Floats, day: int, ring: np.ndarray, cases: Floats
) -> None:
    length = ring.shape[1]
    for location in range(len(ring)):
        newest, confirmed = ring[location, day % length], cases[location]
        for draw in range(len(confirmed)):
            newest[draw] = infections[location, draw]
        for delay, weight in enumerate(weights[location]):
            earlier = ring[location, (day - delay) % length]
            for draw in range(len(confirmed)):
                confirmed[draw] += weight * earlier[draw]


@njit(cache=True, nogil=True)
def _progress(cases: Floats, severity: Floats, pools: Floats, out: Floats) -> None:
    """Passes a day's cases through each delay's stages and into the beds, the last pool."""
    for location in range(len(cases)):
        for outcome in range(len(severity)):
            rate, delay_days, stay_days = severity[outcome]
            onward, staying = 1 / (1 + delay_days / _DELAY_STAGES), 1 - 1 / stay_days
            pool, result = pools[location, outcome], out[outcome, location]
            for draw in range(len(result)):
                flow = rate * cases[location, draw]
                for stage in range(_DELAY_STAGES):
                    waiting = pool[stage, draw] + flow
                    flow = onward * waiting
                    pool[stage, draw] = waiting - flow
                result[draw] = pool[_DELAY_STAGES, draw] = (
                    staying * pool[_DELAY_STAGES, draw] + flow
                )
