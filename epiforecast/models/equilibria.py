"""The equilibria of a model with fixed rates, and their stability."""

from dataclasses import dataclass

import numpy as np

from epiforecast.models.equations import flows, net_change
from epiforecast.models.linearise import derivative, jacobian
from epiforecast.models.model import Model

_ZERO = 1e-11
_SETTLED = 1e-7


@dataclass(frozen=True)
class Equilibrium:
    """The people in each compartment. A compartment that keeps growing, such as D, is NaN.

    The eigenvalues are those of the Jacobian, per day. Zeros are left out if they only show that
    people are conserved, or that a compartment affects no other.
    """

    sizes: dict[str, float]
    eigenvalues: tuple[complex, ...]
    stability: str


def disease_free_state(model: Model, rates: np.ndarray, start: np.ndarray) -> np.ndarray | None:
    """None if the population never settles, or infection keeps arriving from outside."""
    state = _settle(model, rates, start, np.zeros_like(start))
    return None if state is None or state[model.infected].sum() > _ZERO * start.sum() else state


def endemic_state(model: Model, rates: np.ndarray, start: np.ndarray) -> np.ndarray | None:
    """The state whose infectious people produce exactly the force of infection that leads to it.

    It is found by solving equations, not by simulation, so an unstable state is found too.
    """
    from scipy.optimize import root

    people = start.sum()

    def settle_under(shares: np.ndarray) -> np.ndarray:
        met = np.zeros_like(start)
        met[model.infectious] = np.abs(shares) * people
        state = _settle(model, rates, start, met)
        return np.zeros_like(start) if state is None else state

    def response(shares: np.ndarray) -> np.ndarray:
        return settle_under(shares)[model.infectious] / people

    shares = np.ones(len(model.infectious))
    for _ in range(100):
        shares = response(shares)
        if shares.sum() < _ZERO:
            return None
    # Divided through by the total, the disease-free state is no longer a root.
    shares = np.abs(root(lambda x: (response(x) - x) / np.abs(x).sum(), shares, tol=1e-12).x)
    found = np.abs(response(shares) - shares).sum() < _SETTLED * shares.sum()
    return settle_under(shares) if found and shares.sum() > _ZERO else None


def describe(model: Model, rates: np.ndarray, state: np.ndarray) -> Equilibrium:
    active = _feeding_back(model)
    known = np.nan_to_num(state)
    # Changes span fewer directions than there are compartments if some sum is conserved.
    probes = np.random.default_rng(0).random((3 * len(state), len(state))) * known.sum()
    changes = np.array([derivative(model, probe, rates)[active] for probe in probes])
    _, strengths, directions = np.linalg.svd(changes, full_matrices=False)
    basis = directions[strengths >= _ZERO * strengths[0]]
    matrix = jacobian(model, known, rates)
    values = np.linalg.eigvals(basis @ matrix[np.ix_(active, active)] @ basis.T).astype(complex)
    for part in (values.real, values.imag):
        part[np.abs(part) < 1e-8 * np.abs(matrix).max()] = 0
    ordered = tuple(complex(value) for value in np.sort_complex(values)[::-1])
    sizes = dict(zip(model.compartments, state.tolist(), strict=True))
    return Equilibrium(sizes, ordered, _stability(ordered))


def _stability(eigenvalues: tuple[complex, ...]) -> str:
    leading = eigenvalues[0]
    if leading.real == 0:
        return "neutrally stable"
    if leading.real > 0 and not leading.imag:
        return "unstable saddle" if eigenvalues[-1].real < 0 else "unstable"
    spirals = leading.imag if leading.real > 0 else any(value.imag for value in eigenvalues)
    return f"{'stable' if leading.real < 0 else 'unstable'} {'focus' if spirals else 'node'}"


def _feeding_back(model: Model) -> list[int]:
    used = {index for source, _, by in model.table.rows for index in (source, by)}
    return [index for index in range(len(model.compartments)) if index in used]


def _settle(
    model: Model, rates: np.ndarray, start: np.ndarray, met: np.ndarray
) -> np.ndarray | None:
    """The long-run state under a fixed force of infection, which makes the equations linear."""
    from scipy.linalg import expm

    def slope(state: np.ndarray) -> np.ndarray:
        flow = flows(model.table, state, rates, state)
        forced = flows(model.table, state, rates, met)
        for row in model.infections:
            flow[row] = forced[row]
        return np.array(net_change(model.table, flow))

    # In shares of the population, with a last row that stays at 1 and carries constant inflows.
    size, people = len(start), start.sum()
    inflow = slope(np.zeros(size))
    matrix = np.zeros((size + 1, size + 1))
    matrix[:size] = np.transpose(
        [*(slope(unit * people) - inflow for unit in np.eye(size)), inflow]
    )
    matrix /= people
    speeds = np.abs(np.linalg.eigvals(matrix).real)
    speeds = speeds[speeds > 1e-3 * _ZERO * speeds.max()]
    with np.errstate(all="ignore"):
        leap = expm(matrix * (30 + 2 * size) / (speeds.min() if len(speeds) else 1))
        late = leap @ np.append(start / people, 1)
        moving = ~(np.abs(leap @ late - late) <= 1e-5 * np.maximum(late, 1))[:size]
    active = _feeding_back(model)
    if moving[active].any() or late[active].sum() > 1e9:
        return None
    return np.where(moving, np.nan, np.where(late[:size] < 1e-14, 0, late[:size] * people))
