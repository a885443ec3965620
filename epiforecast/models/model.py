"""A compartmental model as data."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from epiforecast.models.kernel import NONE


@dataclass(frozen=True)
class Transition:
    source: str | None
    target: str | None
    rate: str
    by: str | None = None


@dataclass(frozen=True)
class Model:
    name: str
    compartments: tuple[str, ...]
    transitions: tuple[Transition, ...]

    @cached_property
    def table(self) -> np.ndarray:
        index = {None: NONE} | {name: i for i, name in enumerate(self.compartments)}
        return np.array([[index[t.source], index[t.target], index[t.by]] for t in self.transitions])
