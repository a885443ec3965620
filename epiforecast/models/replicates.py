"""Many random runs of one outbreak: how they are shared among cores, and what they show."""

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from itertools import pairwise
from numbers import Integral
from typing import TypeVar

import numpy as np

from epiforecast.errors import InputError
from epiforecast.models.fixed_step import step_grid
from epiforecast.models.model import Model
from epiforecast.models.simulation_setup import SimulationSetup, require_positive
from epiforecast.models.trajectories import Trajectories, require_room

Result = TypeVar("Result")

_MOST_BLOCKS = 256
_DRIFT_STEPS_A_DAY = 32


@dataclass(frozen=True, eq=False, repr=False)
class Ensemble(Trajectories):
    """Random runs in whole people. See `bands()`, `run(number)` and `to_frame()`.

    An outbreak is major once it has caused `major_infections` new infections.
    """

    infected: list[int]
    major_infections: float

    @property
    def new_infections(self) -> np.ndarray:
        """For each run, not counting day 0's."""
        return self.incidence.sum(axis=0)

    @property
    def is_major(self) -> np.ndarray:
        return self.new_infections >= self.major_infections

    @property
    def is_over(self) -> np.ndarray:
        return self.sizes[-1, self.infected].sum(axis=0) == 0

    @property
    def extinction_probability(self) -> float:
        """The share of runs that died out before becoming major. For SIR, near (1/R0)^I0."""
        return float((self.is_over & ~self.is_major).mean())

    @property
    def extinction_interval(self) -> tuple[float, float]:
        """Wilson's 95% interval for that probability."""
        from scipy.stats import binomtest

        extinct = int((self.is_over & ~self.is_major).sum())
        low, high = binomtest(extinct, len(self.is_over)).proportion_ci(method="wilson")
        return float(low), float(high)

    def __repr__(self) -> str:
        low, high = self.extinction_interval
        text = (
            f"{len(self.is_over):,} runs. Probability of extinction before "
            f"{self.major_infections:,.0f} new infections: {self.extinction_probability:.3f} "
            f"(95% interval {low:.3f} to {high:.3f})."
        )
        if undecided := (~self.is_over & ~self.is_major).sum():
            text += f" {undecided:,} runs were undecided on day {self.days[-1]}: run more days."
        return text


def run_ensemble(
    model: Model,
    population: float,
    days: int,
    runs: int,
    seed: int,
    threads: int | None,
    fill_run: Callable[[np.random.Generator, np.ndarray], None],
) -> Ensemble:
    """`fill_run` writes a run to an array with a row a day: compartments, then new infections."""
    require_positive("The number of runs", runs, whole=True)
    require_room(runs, days + 1, len(model.compartments))
    results = np.zeros((int(runs), days + 1, len(model.compartments) + 1), np.int64)
    # Each block has a random stream. Blocks depend only on the number of runs, not on the threads.
    edges = np.linspace(0, runs, min(int(runs), _MOST_BLOCKS) + 1).astype(int)
    blocks = [results[first:stop] for first, stop in pairwise(edges)]

    def fill_block(number: int) -> None:
        generator = random_stream(seed, "runs", number)
        for result in blocks[number]:
            fill_run(generator, result)

    on_threads(fill_block, len(blocks), threads)
    by_day = results.transpose(1, 2, 0)
    return Ensemble(
        compartments=model.compartments,
        days=np.arange(days + 1),
        sizes=by_day[:, :-1],
        incidence=by_day[:, -1],
        infected=model.infected,
        # Outbreaks at the threshold R0 = 1 are of this order: minor ones are smaller, major larger.
        major_infections=np.ceil(population ** (2 / 3)),
    )


def random_stream(seed: int, purpose: str, number: int = 0) -> np.random.Generator:
    """Independent for each purpose and number."""
    if not isinstance(seed, Integral) or seed < 0:
        raise InputError(f"The seed must be a whole number, 0 or more, not {seed!r}.")
    sequence = np.random.SeedSequence(seed, spawn_key=(number, *purpose.encode()))
    return np.random.Generator(np.random.SFC64(sequence))


def on_threads(work: Callable[[int], Result], count: int, threads: int | None) -> list[Result]:
    if threads is not None:
        require_positive("The number of threads", threads, whole=True)
    with ThreadPoolExecutor(min(threads or os.cpu_count() or 1, count)) as pool:
        return list(pool.map(work, range(count)))


def rate_periods(
    setup: SimulationSetup, days: int, a_day: int = 1
) -> tuple[np.ndarray, np.ndarray]:
    """The times that divide a run into periods of constant rates, and those rates.

    The times include every whole day. A rate that changes smoothly gets its value at the middle of
    each short period.
    """
    if setup.drifts:
        a_day *= -(-_DRIFT_STEPS_A_DAY // a_day)
    times = setup.with_changes(step_grid(days, 1 / a_day)[0])
    setup.require_single_run()
    return times, setup.rates((times[:-1] + times[1:]) / 2)[:, :, 0].copy()


def require_whole_people(setup: SimulationSetup) -> None:
    if (setup.initial % 1).any() or setup.initial.sum() > 2**53:
        raise InputError("A random run counts whole people. Give whole numbers of them.")
