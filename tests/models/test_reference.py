"""Known answers, computed elsewhere with SciPy's DOP853 at rtol 1e-11."""

import pytest
from pytest import approx

from epiforecast.errors import DataWarning
from epiforecast.models import analyse, simulate
from tests.models.cases import KOREA, KOREA_RATES

SLOW = {"sigma": 1 / 5.2, "gamma": 1 / 18}
SHARES = {"population": 1, "initial": {"I": 1e-7, "E": 4e-7}}
AMERICA = {"population": 3.3e8, "initial": {"I": 25_000, "E": 75_000}}


def test_one_day_by_hand():
    rates = {"contacts": 2, "probability": 0.3, "gamma": 0.1}
    day = simulate("sir", rates, population=10, initial={"I": 3}, days=1, solver="discrete").loc[1]
    assert day.to_dict() == approx({"S": 5.74, "I": 3.96, "R": 0.3, "incidence": 1.26})


def test_korea():
    found = analyse("sir", KOREA_RATES, **KOREA)
    assert found.r0 == approx(5.6)
    assert found.herd_immunity == approx(1 - 1 / 5.6)
    assert found.peak_day == approx(53.8, abs=0.05)
    for peak in (found.peak_infectious, found.sir.peak_infectious):
        assert peak == approx(26_634_961, abs=1)
    for size in (found.final_size, found.sir.final_size):
        assert size == approx(0.996223, abs=5e-7)


def test_reinfection():
    found = analyse("sirs", KOREA_RATES | {"delta": 1 / 229}, **KOREA)
    assert found.endemic.sizes["S"] / KOREA["population"] == approx(0.178571, abs=5e-7)
    assert found.endemic.sizes["I"] == approx(2_453_333, abs=0.5)
    expected = (-0.011648 + 0.036043j, -0.011648 - 0.036043j)
    assert found.endemic.eigenvalues == approx(expected, abs=1e-6)
    assert found.endemic.stability == "stable focus"
    assert found.disease_free.stability == "unstable saddle"
    assert found.final_size is None


def test_reinfection_below_the_threshold():
    found = analyse("sirs", KOREA_RATES | {"delta": 1 / 229, "beta": 0.05}, **KOREA)
    assert found.r0 == approx(0.7)
    assert found.disease_free.stability == "stable node"
    assert (found.endemic, found.herd_immunity) == (None, 0)


def test_fast_outbreak():
    found = analyse("sir", {"beta": 2, "gamma": 1 / 4}, population=1e5, initial={"I": 5, "R": 1})
    assert found.peak_infectious == approx(61_507, abs=1)
    assert found.peak_day == approx(6.88, abs=0.005)


def test_daegu():
    rates = {"beta": 0.471, "gamma": 1 / 14}
    start = {"population": 2_436_488, "initial": {"S": 2_436_457, "I": 34, "R": 12}, "days": 160}
    with pytest.warns(DataWarning, match="start with 2,436,503 people"):
        euler = simulate("sir", rates, **start, solver="euler", step=160 / 159)
        fine = simulate("sir", rates, **start, step=160 / 159 / 32)
    assert len(euler) == 160
    assert euler.iloc[15][["I", "R"]].tolist() == approx([5396.9816, 971.9369], abs=5e-5)
    assert fine["I"].iloc[15 * 32] == approx(14_039.53, abs=0.005)


@pytest.mark.parametrize(
    ("r0", "peak", "day", "ever"),
    [(3, 0.230186, 226.5, 0.940480), ("1.6 + (3 - 1.6) * exp(-t/50)", 0.063028, 481.4, 0.551008)],
)
def test_constant_r_and_gradual_mitigation(r0, peak, day, ever):
    found = analyse("seir", SLOW | {"R0": r0}, **SHARES, days=550)
    assert found.peak_infectious == approx(peak, abs=5e-7)
    assert found.peak_day == approx(day, abs=0.05)
    last = simulate("seir", SLOW | {"R0": r0}, **SHARES, days=550).loc[550]
    assert last["I"] + last["R"] == approx(ever, abs=5e-7)


@pytest.mark.parametrize("solver", ["rk4", "lsoda"])
@pytest.mark.parametrize(
    ("length", "peak", "day", "deaths"),
    [(30, 0.118453, 257.6, 2_629_092), (120, 0.118290, 405.1, 2_610_986)],
)
def test_lockdown(solver, length, peak, day, deaths):
    rates = SLOW | {"R0": {0: 0.5, length: 2}}
    found = analyse("seir", rates, **AMERICA, days=550)
    assert found.peak_infectious / 3.3e8 == approx(peak, abs=5e-7)
    assert found.peak_day == approx(day, abs=0.05)
    last = simulate("seir", rates, **AMERICA, days=550, solver=solver).loc[550]
    assert 0.01 * (last["I"] + last["R"]) == approx(deaths, abs=1)
