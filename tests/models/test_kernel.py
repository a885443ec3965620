import numpy as np
import pytest
from numba import TypingError
from scipy.integrate import solve_ivp

from epiforecast.models import SEIRS
from epiforecast.models.kernel import STAGES, advance, rk4_stage, stage_state, workspace

LANES = 8 + 4 + 3  # every width of vector


@pytest.fixture
def batch():
    random = np.random.default_rng(0)
    return random.dirichlet(np.ones(4), LANES).T.copy(), random.uniform(0.05, 0.5, (4, LANES))


def advanced(state, rates, step=0.125, steps=8):
    state, moved = state.copy(), np.full(rates.shape, np.nan)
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


@pytest.mark.parametrize("share_met", [1, 0.5])
def test_stages_take_infection_from_those_met(batch, share_met):
    state, rates = batch
    expected = advanced(state, rates * [[share_met], [1], [1], [1]], 1.0, 1)
    work, moved = workspace(state), np.zeros_like(rates)
    for stage in range(STAGES):
        met = share_met * stage_state(stage, state, work)
        rk4_stage(stage, SEIRS.table, state, rates, met, 1.0, work, moved)
    assert np.array_equal(np.vstack([state, moved]), expected)


def test_an_array_in_another_layout_is_refused_not_misread(batch):
    state, rates = batch
    with pytest.raises(TypingError):
        advance(SEIRS.table, np.asfortranarray(state), rates, 1.0, 1, rates.copy())
