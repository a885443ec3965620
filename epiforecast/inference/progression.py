"""Moves cases to a later outcome, one day at a time: first a delay, and then a stay."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from epiforecast.compiling import compiled
from epiforecast.inference.observation import Observation
from epiforecast.surveillance.panel import Floats

Singles = NDArray[np.float32]  # seven digits are enough, and it is twice as fast
_STAGES = 3  # geometric stages, which make a delay's sd about two thirds of its mean


@dataclass(frozen=True)
class Progression:
    """Each lane has its own delay and stay. `advance` changes the arrays in place."""

    onward: Singles  # (lanes,): the daily share that leaves a stage of the delay
    leaving: Singles  # (lanes,): the daily share that leaves a bed; 1 for an event
    waiting: Singles  # (locations, stages, lanes): all cases, whatever their outcome will be
    arrived: Singles  # (locations, lanes): the newest day's events, such as admissions
    present: Singles  # (locations, lanes): the newest day's census

    @classmethod
    def empty(cls, observations: Sequence[Observation], locations: int) -> "Progression":
        """A lane for each observation."""
        delays, stays = np.array([(o.delay_days, o.stay_days) for o in observations], np.float32).T
        waiting = np.zeros((locations, _STAGES, len(delays)), np.float32)
        arrived, present = np.zeros((2, locations, len(delays)), np.float32)
        return cls(1 / (1 + delays / _STAGES), 1 / stays, waiting, arrived, present)

    def take(self, lanes: NDArray[np.integer]) -> "Progression":
        """A copy."""
        return Progression(*(np.take(array, lanes, axis=-1) for array in vars(self).values()))

    def advance(self, cases: Singles, share: Singles) -> None:
        """Both are (locations, lanes). `share` applies to the cases whose delay ends today."""
        _advance(self.onward, self.leaving, self.waiting, self.arrived, self.present, cases, share)

    def follow(self, cases: Floats) -> Iterator[int]:
        """Advances through `cases` (days, locations) with a share of 1, and yields each day."""
        today, everyone = np.empty_like(self.present), np.ones_like(self.present)
        for day, values in enumerate(cases):
            today[:] = values[:, None]
            self.advance(today, everyone)
            yield day


@compiled()
def _advance(
    onward: Singles,
    leaving: Singles,
    waiting: Singles,
    arrived: Singles,
    present: Singles,
    cases: Singles,
    share: Singles,
) -> None:
    for location in range(len(waiting)):
        flow, beds = arrived[location], present[location]
        for lane in range(len(flow)):
            flow[lane] = cases[location, lane]
        for stage in range(_STAGES):
            people = waiting[location, stage]
            for lane in range(len(flow)):
                held = people[lane] + flow[lane]
                flow[lane] = onward[lane] * held
                people[lane] = held - flow[lane]
        for lane in range(len(flow)):
            flow[lane] *= share[location, lane]
            beds[lane] = beds[lane] - leaving[lane] * beds[lane] + flow[lane]
