"""Random numbers that give stable medians and intervals from few draws.

The second half of the draws mirrors the first half, as in the forecast's samples.
"""

import numpy as np

from epiforecast.surveillance.panel import Floats


def even_draws(draws: int, random: np.random.Generator) -> Floats:
    """Evenly spaced from 0 to 1, in random order."""
    half = draws // 2
    offsets = random.permutation(0.5 - (np.arange(half) + 0.5) / draws) * random.choice(
        [-1, 1], half
    )
    return 0.5 + np.concatenate([offsets, np.zeros(draws % 2), -offsets])


def mirrored_normals(rows: int, draws: int, random: np.random.Generator) -> Floats:
    """(rows, draws)."""
    normals = random.standard_normal((rows, (draws + 1) // 2))
    return np.concatenate([normals, -normals], axis=1)[:, :draws]
