"""Adds Poisson noise to a mean number of people."""

from collections.abc import Iterator

import numpy as np

from epiforecast.inference.even_draws import mirrored_normals
from epiforecast.inference.progression import Singles
from epiforecast.scenarios.burden import DAILY
from epiforecast.scenarios.initial_state import InitialState


def as_counts(mean: np.ndarray, normals: np.ndarray) -> np.ndarray:
    """Poisson quantiles by the Cornish-Fisher series. All scenarios use the same `normals`."""
    sd = np.sqrt(np.maximum(mean, 0))
    normals = np.maximum(normals, -3 * sd)
    counts = mean + normals * sd + (normals**2 - 1) / 6 * np.minimum(9 * mean, 1)
    return np.maximum(np.rint(counts), 0)


def census_normals(outbreak: InitialState, outcome: str) -> Iterator[Singles]:
    """Yields each day's normals (locations, draws). They change as fast as patients leave."""
    severity, (rows, draws) = outbreak.severity[outcome], outbreak.beta.shape
    random = np.random.default_rng([outbreak.seed, 6, DAILY.index(outcome)])
    staying = 1 - 1 / severity.stay_days
    # A reported census is known exactly, so it starts without noise.
    normals = mirrored_normals(rows, draws, random) * ~severity.has_census[:, None]
    while True:
        normals = staying * normals + (1 - staying**2) ** 0.5 * mirrored_normals(
            rows, draws, random
        )
        yield normals.astype(np.float32)
