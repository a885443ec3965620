import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pandas.testing import assert_frame_equal
from pytest import approx
from scipy.integrate import solve_ivp

from epiforecast.errors import InputError
from epiforecast.models import compare_solvers, fixed_step, simulate
from tests.models.cases import EXTRA_RATES, RATES, TOWN


def test_euler_is_of_order_one_and_rk4_of_order_four():
    rates = RATES | {"beta": {0: "0.5 + 0.1 * sin(t)", 10.5: 0.4}}
    table = compare_solvers("sir", rates, **TOWN, days=30, steps=[1 / 8, 1 / 16])
    orders = table.groupby("solver")["order"].last()
    assert orders[["euler", "rk4"]].tolist() == approx([1, 4], abs=0.1)


def test_the_comparison_goes_on_past_a_step_that_is_too_long():
    table = compare_solvers("sir", {"beta": 3, "gamma": 0.25}, **TOWN, days=20, steps=[1, 0.1])
    assert table["note"].tolist()[:3] == ["goes negative", "goes negative", ""]


@pytest.mark.parametrize("solver", ["rk4", "lsoda"])
def test_mseir_matches_equations_written_by_hand(solver):
    def slope(_, values):
        m, s, e, i, r, _ = values
        new, mu = 0.5 * s * i / 10_000, 0.002
        born_immune = mu * (10_000 - s)
        dm, ds = born_immune - (0.01 + mu) * m, 0.01 * m - new
        return dm, ds, new - (0.3 + mu) * e, 0.3 * e - (0.2 + mu) * i, 0.2 * i - mu * r, new

    start = [0, 9990, 0, 10, 0, 0]
    exact = solve_ivp(slope, (0, 200), start, "DOP853", range(201), rtol=1e-11, atol=1e-12).y
    exact[-1] = np.diff(exact[-1], prepend=0)
    found = simulate("mseir", RATES | EXTRA_RATES["mseir"], **TOWN, days=200, solver=solver)
    assert found.to_numpy() == approx(exact.T, rel=1e-5, abs=1e-6)


@given(
    model=st.sampled_from(list(EXTRA_RATES)),
    solver=st.sampled_from(["euler", "rk4", "lsoda"]),
    rates=st.lists(st.floats(0, 3).map(lambda x: round(x, 3)), min_size=5, max_size=5),
    population=st.floats(1, 1e10),
    share=st.floats(0, 1),
)
def test_people_are_conserved_and_never_negative(model, solver, rates, population, share):
    rates = dict(zip(RATES | EXTRA_RATES[model], rates, strict=False))
    start = {"population": population, "initial": {"I": share * population}}
    frame = simulate(model, rates, **start, days=40, solver=solver)
    assert (frame >= 0).all(axis=None)
    assert frame.drop(columns="incidence").sum(axis=1).to_numpy() == approx(population, rel=1e-8)


@pytest.mark.parametrize(
    ("solver", "step"), [("euler", 1), ("rk4", 1), ("rk4", 0.7), ("lsoda", None)]
)
def test_a_step_change_is_hit_exactly(solver, step):
    rates = {"beta": 0, "gamma": {0: 0, 2.37: 0.01}}
    left = simulate("sir", rates, **TOWN, days=3, solver=solver, step=step)["I"]
    assert (left.loc[:2.37] == 10).all()
    assert left.iloc[-1] == approx(10 * np.exp(-0.0063), rel=3e-5 if solver == "euler" else 1e-9)


@pytest.mark.parametrize("beta", [lambda t: 0.5 if t < 9 else 0.1, lambda t: 0.1 if t > 9 else 0.5])
def test_a_function_that_jumps_on_a_whole_day_is_as_exact_as_steps(beta):
    steps = simulate("sir", RATES | {"beta": {0: 0.5, 9: 0.1}}, **TOWN, days=20)
    assert_frame_equal(simulate("sir", RATES | {"beta": beta}, **TOWN, days=20), steps, rtol=1e-12)


def test_lsoda_regrows_a_wave_from_a_deep_trough():
    rates = {"R0": {0: 0.1, 250: 3}, "gamma": 0.2}
    adaptive, fixed = (simulate("sir", rates, **TOWN, days=400, solver=s) for s in ("lsoda", "rk4"))
    assert fixed["I"].min() < 1e-18 and fixed["I"].max() > 1000
    assert adaptive["I"].to_numpy() == approx(fixed["I"].to_numpy(), rel=1e-4, abs=0)


def test_the_default_step_notices_a_brief_pulse():
    rates = {"beta": "0.2 + 20 * exp(-9 * (t - 11)^2)", "gamma": 0.1}
    fine = simulate("sir", rates, **TOWN, days=15, step=1 / 2000)
    assert_frame_equal(simulate("sir", rates, **TOWN, days=2000).loc[:15], fine, rtol=1e-5)


def test_incidence_is_a_day_even_when_rows_are_not():
    frame = simulate("sir", RATES, **TOWN, days=7, step=2)
    assert frame.index.tolist() == [0, 2, 4, 6, 7]
    fall = -np.diff(frame["S"]) / np.diff(frame.index)
    assert frame["incidence"].tolist() == approx([0, *fall])


def test_a_batch_equals_its_runs_however_it_is_cut_in_time(monkeypatch):
    def run(r0, gamma):
        rates = {"R0": {0: r0, 5.5: "1 + exp(-t)"}, "gamma": gamma}
        return simulate("sir", rates, **TOWN, days=20, step=0.25)

    single = run(3, 0.1)
    monkeypatch.setattr(fixed_step, "_RATES_AT_ONCE", 30)
    assert_frame_equal(run([2, 3], [0.2, 0.1]).xs(1, level="run"), single, rtol=1e-12)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"solver": "euler", "step": 8}, r"[SI] goes negative .* on day \d+: a step of 8"),
        ({"solver": "rk4", "step": 30}, "goes negative"),
        ({"solver": "rk5"}, "Did you mean 'rk4'"),
        ({"solver": "lsoda", "step": 1}, "its own steps"),
        ({"solver": "discrete", "step": 0.5}, "a whole day"),
        ({"step": 0}, "above 0"),
        ({"step": 1e-9}, "Use a longer step"),
        ({"days": 1.5}, "whole number"),
        ({"population": float("nan")}, "population must be"),
        ({"initial": {"i": 1}}, "Did you mean 'I'"),
        ({"initial": {"S": 0}}, "Leave out S"),
        ({"initial": 6}, "people by compartment"),
        ({"initial": {"I": -1}}, "0 or more"),
        ({"initial": {"I": 20_000}}, "Lower the first"),
    ],
)
def test_bad_runs_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        simulate("sir", RATES, **TOWN | {"days": 90} | options)
