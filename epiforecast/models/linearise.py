"""A model's equations near one state: the Jacobian and the next-generation matrix."""

import numpy as np

from epiforecast.models.equations import Values, flows, net_change
from epiforecast.models.model import Model


def derivative(model: Model, state: Values, rates: Values) -> np.ndarray:
    return np.array(net_change(model.table, flows(model.table, state, rates, state)))


def jacobian(model: Model, state: np.ndarray, rates: Values) -> np.ndarray:
    """Shaped (..., compartments, compartments) for rates that are arrays shaped (...)."""
    size = len(state)
    # No flow is more than quadratic, so a complex step of any length is exact.
    nudged = state[:, None] + 1j * np.eye(size)
    flow = flows(model.table, nudged, [np.asarray(rate)[..., None] for rate in rates], nudged)
    rows = np.broadcast_arrays(*net_change(model.table, flow), np.zeros(size))[:-1]
    return np.stack(rows, axis=-2).imag


def reproduction_number(model: Model, state: np.ndarray, rates: Values) -> np.ndarray:
    """The next-generation matrix's largest eigenvalue, at a state with nobody infected.

    Infinite where the infected never recover.
    """
    infects = np.array([by is not None for _, _, by in model.table.rows])

    def among_infected(kept: np.ndarray) -> np.ndarray:
        kept_rates = [rate * keep for rate, keep in zip(rates, kept, strict=True)]
        return jacobian(model, state, kept_rates)[..., model.infected, :][..., model.infected]

    new, onward = among_infected(infects), among_infected(~infects)
    endless = np.linalg.matrix_rank(onward) < len(model.infected)
    stays = np.linalg.inv(np.where(endless[..., None, None], np.eye(len(model.infected)), -onward))
    return np.where(
        endless & new.any(axis=(-2, -1)),
        np.inf,
        np.abs(np.linalg.eigvals(new @ stays)).max(axis=-1),
    )
