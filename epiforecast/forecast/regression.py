"""Small weighted regressions whose coefficients shrink toward zero when there are few rows."""

import numpy as np

from epiforecast.surveillance.panel import Floats

_ROUNDS = 5


def huber_weights(residuals: Floats, weights: Floats, bend: float) -> Floats:
    """Least-squares weights that make the loss linear for residuals beyond `bend`."""
    return weights / np.sqrt(1 + (residuals / bend) ** 2)


def robust_ridge(
    inputs: Floats, target: Floats, weights: Floats, penalty: float, bend: float
) -> Floats:
    """Coefficients that minimise pseudo-Huber loss plus `penalty` times half their squares."""
    coefficients = np.zeros(inputs.shape[1])
    for _ in range(_ROUNDS):
        reweighted = huber_weights(target - predict(inputs, coefficients), weights, bend)
        coefficients = _ridge(inputs, target, reweighted, penalty)
    return coefficients


def log_scale_ridge(inputs: Floats, sizes: Floats, weights: Floats, penalty: float) -> Floats:
    """Coefficients of the log of the mean of `sizes`, by penalised Laplace likelihood."""
    coefficients = np.zeros(inputs.shape[1])
    for _ in range(_ROUNDS):
        fitted = predict(inputs, coefficients)
        surprise = np.minimum(sizes * np.exp(-fitted) - 1, 5)
        coefficients = _ridge(inputs, fitted + surprise, weights, penalty)
    return coefficients


def weighted_quantiles(values: Floats, weights: Floats, levels: Floats) -> Floats:
    order = np.argsort(values, kind="stable")
    below = np.cumsum(weights[order]) - weights[order] / 2
    return np.interp(levels * weights.sum(), below, values[order])


def predict(inputs: Floats, coefficients: Floats) -> Floats:
    # einsum, unlike BLAS, adds in the same order for any number of threads.
    return np.einsum("...i,i->...", inputs, coefficients)


def _ridge(inputs: Floats, target: Floats, weights: Floats, penalty: float) -> Floats:
    weighted = inputs * weights[:, None]
    gram = np.einsum("ni,nj->ij", weighted, inputs) + penalty * np.eye(inputs.shape[1])
    return np.linalg.solve(gram, np.einsum("ni,n->i", weighted, target))
