"""The members' weights, earned from their past errors."""

from itertools import product

import numpy as np

from epiforecast.forecast import past_errors
from epiforecast.forecast.history import History
from epiforecast.forecast.targets import WEEKS
from epiforecast.surveillance.panel import Floats

STEPS = 8
SHARPNESS = 3.0
HYBRID_PRIOR = 6.0


def ensemble_weights(history: History, log_members: Floats) -> Floats:
    """(weeks, members): the average of all mixtures, each counted by how well it did.

    With no history that is equal weights; with more, the better mixtures take over.
    """
    members = log_members.shape[-1]
    steps = np.array(list(product(range(STEPS + 1), repeat=members)))
    mixtures = steps[steps.sum(axis=1) == STEPS] / STEPS
    errors = np.stack(
        [past_errors.log_errors(history, m) for m in np.moveaxis(log_members, -1, 0)], -1
    )
    evidence = past_errors.evidence(history)
    weights = []
    for week in range(WEEKS):
        known = np.isfinite(errors[:, week, :, 0])
        sizes = np.abs(np.einsum("nm,km->kn", errors[:, week][known], mixtures))
        loss = np.einsum("kn,n->k", sizes, evidence[:, week][known]) + 1e-9
        # Locations move together, so it is weeks that count as evidence, not rows.
        support = np.exp(-SHARPNESS * known.any(axis=1).sum() * np.log(loss / loss.min()))
        support *= np.exp(HYBRID_PRIOR * mixtures[:, -1])
        weights.append(np.average(mixtures, axis=0, weights=support))
    return np.array(weights)
