from itertools import pairwise

import numpy as np
import pytest
from pytest import approx

from epiforecast.models import SIR, SIRS, Model, Transition, analyse, simulate
from tests.models.cases import EXTRA_RATES, KOREA, KOREA_RATES, RATES, TOWN

INFECTION = SIR.transitions[0]


@pytest.mark.parametrize(
    ("model", "r0"),
    [("seir", 2.5), ("seirs", 2.5), ("sird", 0.5 / 0.22), ("mseir", 0.5 * 0.3 / 0.302 / 0.202)],
)
def test_r0_of_the_built_in_models(model, r0):
    start = {"population": 10_000, "initial": {"I": 10, "R": 4000}}
    assert analyse(model, RATES | EXTRA_RATES[model], **start, days=1).r0 == approx(r0)


def test_r0_adds_up_over_routes():
    transitions = [
        Transition("S", "E", "beta", by="I"),
        Transition("S", "E", "beta / 2", by="A"),
        Transition("E", "I", "0.6 * sigma"),
        Transition("E", "A", "0.4 * sigma"),
        Transition("I", "R", "gamma"),
        Transition("A", "R", "2 * gamma"),
    ]
    found = analyse(Model("seiar", "SEIAR", transitions), RATES | {"sigma": 1}, **TOWN)
    assert found.r0 == approx(0.6 * 2.5 + 0.4 * 2.5 / 4)


def test_r0_of_two_groups_is_the_contact_matrix_eigenvalue():
    contacts = np.array([[0.9, 0.2], [0.3, 0.4]])
    transitions = [
        Transition(f"S{i}", f"I{i}", str(rate), by=f"I{j}")
        for (i, j), rate in np.ndenumerate(contacts)
    ] + [Transition(f"I{i}", f"R{i}", "0.2") for i in range(2)]
    model = Model("ages", ["S0", "S1", "I0", "I1", "R0", "R1"], transitions)
    found = analyse(model, population=1000, initial={"S1": 650, "I1": 50})
    assert found.r0 == approx(max(np.linalg.eigvals(contacts * [[0.3], [0.7]] / 0.2)))


@pytest.mark.parametrize("model", ["seirs", "mseir"])
def test_the_endemic_equilibrium_is_where_a_long_run_ends(model):
    rates = RATES | EXTRA_RATES[model]
    found = analyse(model, rates, **TOWN, days=1)
    last = simulate(model, rates, **TOWN, days=20_000).iloc[-1].drop("incidence")
    assert found.endemic.sizes == approx(last.to_dict(), rel=1e-7)
    assert found.endemic.stability == "stable focus"


def test_an_endemic_equilibrium_just_above_the_threshold():
    found = analyse(SIRS, {"R0": 1.001, "gamma": 0.2, "delta": 0.01}, **TOWN, days=1)
    assert found.endemic.sizes["I"] == approx(10_000 * (1 - 1 / 1.001) * 0.01 / 0.21)


def test_an_unstable_endemic_equilibrium_is_found():
    """Immunity of nearly fixed length brings lasting waves."""
    immune = [f"R{stage}" for stage in range(10)]
    waning = [Transition(one, other, "10/100") for one, other in pairwise([*immune, "S"])]
    model = Model("waves", ["S", "I", *immune], [INFECTION, Transition("I", "R0", "1"), *waning])
    endemic = analyse(model, {"beta": 1.25}, **TOWN, days=1).endemic
    assert (endemic.sizes["S"], endemic.sizes["I"]) == approx((8000, 2000 / 101))
    assert endemic.stability == "unstable focus"
    nearby = {name: size for name, size in endemic.sizes.items() if name != "S"} | {"I": 19}
    late = simulate(model, {"beta": 1.25}, population=10_000, initial=nearby, days=3000)["I"][-300:]
    assert late.max() > 1.5 * late.min()


def test_births_vaccination_and_a_count_of_the_dead():
    births = [Transition(None, "S", "0.2 * mu * N"), Transition(None, "R", "0.8 * mu * N")]
    deaths = [Transition(name, "D", "mu") for name in "SIR"]
    model = Model("vital", "SIRD", [*SIR.transitions, *births, *deaths])
    found = analyse(model, RATES | {"mu": 0.001}, **TOWN)
    assert (found.r0, found.r_disease_free) == approx((0.5 / 0.201, 0.1 / 0.201))
    assert found.disease_free.sizes == approx(
        {"S": 2000, "I": 0, "R": 8000, "D": np.nan}, nan_ok=True
    )
    assert (found.disease_free.stability, found.endemic) == ("stable node", None)


@pytest.mark.parametrize(
    "extra", [Transition(None, "S", "0.01", by="S"), Transition("S", "I", "1e-4")]
)
def test_growth_or_importation_leaves_no_disease_free_state(extra):
    model = Model("open", "SIR", [*SIRS.transitions, extra])
    assert analyse(model, RATES | {"delta": 0.01}, **TOWN, days=10).disease_free is None


def test_a_slow_outbreak_is_followed_to_its_end():
    found = analyse("sir", {"R0": 1.02, "gamma": 0.05}, **KOREA)
    assert found.peak_day > 3650
    assert found.final_size == approx(found.sir.final_size, rel=1e-6)


def test_the_last_rates_decide_whether_an_outbreak_ends():
    def final_size(first, last):
        rates = {"R0": {0: first, 30: last}, "gamma": 0.1, "delta": 0.01}
        return analyse("sirs", rates, **TOWN).final_size

    stopped = simulate(
        "sirs", {"R0": {0: 3, 30: 0.3}, "gamma": 0.1, "delta": 0.01}, **TOWN, days=400
    )
    assert final_size(3, 0.3) == approx((10 + stopped["incidence"].sum()) / 10_000)
    assert final_size(0.3, 3) is None


def test_a_plateau_has_no_false_peak():
    found = analyse(Model("sis", "SI", [INFECTION, Transition("I", "S", "gamma")]), RATES, **TOWN)
    assert (found.peak_day, found.peak_infectious) == approx((found.days, 6000))


def test_an_unfinished_outbreak_says_so():
    text = repr(analyse("sir", KOREA_RATES, **KOREA, days=30))
    assert "still rising" in text and "Infections by day 30" in text and "Final size" not in text


def test_s_as_a_function_of_r():
    found = analyse("sir", RATES, population=10_000, initial={"I": 10, "R": 500})
    assert found.sir.susceptible_given(found.course["R"]) == approx(found.course["S"].to_numpy())


def test_the_logistic_approximation_holds_where_it_is_said_to():
    sir = analyse("sir", KOREA_RATES, **KOREA).sir
    exact = simulate("sir", KOREA_RATES, **KOREA, days=160)["R"].iloc[1:]
    close = abs(sir.logistic_recovered(exact.index) / exact - 1) < 0.05
    assert close.tolist() == (exact.index < sir.logistic_holds_until).tolist()
    assert 0 < close.sum() < 160
    assert analyse("sir", {"R0": 1.02, "gamma": 0.2}, **KOREA).sir.logistic_holds_until == np.inf
