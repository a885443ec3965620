import numba
import numpy as np
import pytest
from numba import TypingError
from scipy.integrate import solve_ivp

from epiforecast.models import SEIRS, Model, Transition, vectorise
from epiforecast.models.kernel import advance

LANES = 67  # enough for the vector loop, with some left for the scalar loop


@pytest.fixture
def batch():
    random = np.random.default_rng(0)
    return random.dirichlet(np.ones(4), LANES).T.copy(), random.uniform(0.05, 0.5, (4, LANES))


def advanced(state, rates, step=0.125, steps=8):
    state, moved = state.copy(), np.zeros(rates.shape)
    advance(SEIRS.table, state, rates.copy(), step, steps, moved)
    return np.vstack([state, moved])


def test_a_day_matches_equations_written_by_hand(batch):
    def slope(_, values, beta, sigma, gamma, delta):
        s, e, i, r = values[:4]
        flow = np.array([beta * s * i, sigma * e, gamma * i, delta * r])
        return [*(np.roll(flow, 1) - flow), *flow]

    state, rates = batch
    for lane, found in enumerate(advanced(state, rates).T):
        start = [*state[:, lane], 0, 0, 0, 0]
        exact = solve_ivp(slope, (0, 1), start, args=rates[:, lane], rtol=1e-11, atol=1e-13)
        assert found == pytest.approx(exact.y[:, -1], abs=1e-6)


def test_a_lane_does_not_depend_on_its_batch(batch):
    state, rates = batch
    alone = [advanced(state[:, [lane]], rates[:, [lane]]) for lane in range(LANES)]
    assert np.array_equal(np.hstack(alone), advanced(state, rates))


def test_an_array_in_another_layout_is_refused_not_misread(batch):
    state, rates = batch
    with pytest.raises(TypingError):
        advance(SEIRS.table, np.asfortranarray(state), rates, 1.0, 1, rates.copy())


def test_no_text_of_a_model_enters_the_generated_source(monkeypatch):
    sources = []
    monkeypatch.setattr(
        vectorise,
        "exec",
        lambda source, names: (sources.append(source), exec(source, names)),
        raising=False,
    )
    # Without its cache, the kernel is compiled whatever other tests have run.
    step = numba.njit(advance.py_func)
    infection = Transition("user_well", "user_ill", "user_rate", by="user_ill")
    model = Model("user_model", ["user_ill", "user_well"], [infection])
    state = np.array([[0.1], [0.9]])
    step(model.table, state, np.ones((1, 1)), 0.01, 100, np.zeros((1, 1)))
    assert state[0, 0] == pytest.approx(1 / (1 + 9 / np.e))  # the logistic curve
    assert sources and "user" not in "".join(sources)
