"""From a mean number of people to a count that varies by chance."""

from collections.abc import Iterator

import numpy as np

from epiforecast.inference.even_draws import mirrored_normals
from epiforecast.inference.progression import Singles
from epiforecast.scenarios.burden import DAILY
from epiforecast.scenarios.initial_state import InitialState


def as_counts(mean: np.ndarray, normals: np.ndarray) -> np.ndarray:
    """Poisson quantiles, by Cornish and Fisher, so that the same normals serve every scenario."""
    sd = np.sqrt(np.maximum(mean, 0))
    normals = np.maximum(normals, -3 * sd)
    counts = mean + normals * sd + (normals**2 - 1) / 6 * np.minimum(9 * mean, 1)
    return np.maximum(np.rint(counts), 0)


def census_normals(outbreak: InitialState, outcome: str) -> Iterator[Singles]:
    """Each day's (locations, draws). They change only as fast as the patients do."""
    severity, (rows, draws) = outbreak.severity[outcome], outbreak.beta.shape
    random = np.random.default_rng([outbreak.seed, 6, DAILY.index(outcome)])
    staying = 1 - 1 / severity.stay_days
    # A reported census has no chance left in it.
    normals = mirrored_normals(rows, draws, random) * ~severity.has_census[:, None]
    while True:
        normals = staying * normals + (1 - staying**2) ** 0.5 * mirrored_normals(
            rows, draws, random
        )
        yield normals.astype(np.float32)
