"""What a solver or a simulation returns."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from epiforecast.errors import InputError

INCIDENCE = "incidence"
BAND_LEVELS = {"q025": 0.025, "q25": 0.25, "median": 0.5, "q75": 0.75, "q975": 0.975}
_MOST_VALUES = 250_000_000


def require_room(runs: int, rows: int, compartments: int) -> None:
    if runs * rows * (compartments + 1) > _MOST_VALUES:
        raise InputError(f"{runs:,} runs of {rows:,} rows need over 2 GB. Ask for fewer of either.")


@dataclass(frozen=True, eq=False)
class Trajectories:
    """`sizes` is (days, compartments, runs). `incidence`, (days, runs), is the new infections a
    day since the row before, and 0 in the first row."""

    compartments: Sequence[str]
    days: np.ndarray
    sizes: np.ndarray
    incidence: np.ndarray

    def run(self, number: int = 0) -> pd.DataFrame:
        """One run, indexed by day."""
        return pd.DataFrame(
            {name: values[:, number] for name, values in self._columns().items()},
            index=pd.Index(self.days, name="day"),
        )

    def to_frame(self) -> pd.DataFrame:
        """Every run, indexed by day and run."""
        levels = [self.days, np.arange(self.incidence.shape[1])]
        codes = np.indices(self.incidence.shape, np.min_scalar_type(-max(self.incidence.shape)))
        index = pd.MultiIndex(
            levels, list(codes.reshape(2, -1)), names=["day", "run"], verify_integrity=False
        )
        columns = {name: values.ravel() for name, values in self._columns().items()}
        return pd.DataFrame(columns, index=index, copy=False)

    def bands(self) -> pd.DataFrame:
        """The mean and quantiles across runs, indexed by outcome and day."""
        levels = list(BAND_LEVELS.values())
        frames = {
            name: pd.DataFrame(
                np.vstack([values.mean(axis=1), np.quantile(values, levels, axis=1)]).T,
                index=self.days,
                columns=["mean", *BAND_LEVELS],
            )
            for name, values in self._columns().items()
        }
        return pd.concat(frames, names=["outcome", "day"])

    def _columns(self) -> dict[str, np.ndarray]:
        sizes = {name: self.sizes[:, index] for index, name in enumerate(self.compartments)}
        return sizes | {INCIDENCE: self.incidence}
