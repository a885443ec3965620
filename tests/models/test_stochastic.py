import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from scipy import stats

from epiforecast.errors import InputError
from epiforecast.models import simulate, simulate_ensemble
from tests.models.cases import EXTRA_RATES, RATES, TOWN

either_method = pytest.mark.parametrize("method", ["gillespie", "tau"])


def exact_final_sizes(people, r0):
    """The distribution of new infections from one case, by the chain of jumps."""
    chance, sizes = np.zeros((people, people + 2)), np.zeros(people)
    chance[people - 1, 1] = 1
    for s in range(people - 1, -1, -1):
        infection = r0 * s / (r0 * s + people)
        for i in range(people - s, 0, -1):
            chance[s, i - 1] += chance[s, i] * (1 - infection)
            chance[s - 1, i + 1] += chance[s, i] * infection
        sizes[people - 1 - s] = chance[s, 0]
    return sizes


def test_gillespie_has_the_exact_distribution_of_final_sizes():
    runs = simulate_ensemble(
        "sir", {"R0": 2, "gamma": 2}, population=12, initial={"I": 1}, days=20, runs=8000
    )
    seen = np.bincount(runs.new_infections, minlength=12)
    assert stats.chisquare(seen, 8000 * exact_final_sizes(12, 2)).pvalue > 0.01


@either_method
@pytest.mark.parametrize("cases", [1, 3])
def test_extinction_tends_to_the_branching_limit(method, cases):
    start = {"population": 3000, "initial": {"I": cases}}
    runs = simulate_ensemble(
        "sir", {"R0": 2, "gamma": 1}, **start, days=20, runs=1500, method=method
    )
    low, high = runs.extinction_interval
    assert runs.extinction_probability == approx(0.5**cases, abs=0.035)
    wilson = stats.binomtest(round(1500 * runs.extinction_probability), 1500).proportion_ci(
        method="wilson"
    )
    assert (low, high) == approx(wilson, abs=1e-5)


@either_method
@pytest.mark.parametrize("model", ["sird", "mseir"])
def test_a_large_population_follows_the_equations(method, model):
    rates = RATES | EXTRA_RATES[model] | {"beta": {0: 0.5, 10.5: "0.3 + 0.2 * cos(t/5)"}}
    setting = {"population": 200_000, "initial": {"I": 4000}, "days": 60}
    means = simulate_ensemble(model, rates, **setting, runs=20, method=method).bands()["mean"]
    for name, exact in simulate(model, rates, **setting).items():
        assert means[name].to_numpy() == approx(exact.to_numpy(), abs=0.03 * exact.max())


@either_method
def test_a_step_change_within_a_day_gives_binomial_survivors(method):
    rates = {"beta": 0, "gamma": {0: 0, 1.37: 0.5}}
    runs = simulate_ensemble(
        "sir", rates, population=500, initial={"I": 500}, days=2, runs=2000, method=method
    )
    left, share = runs.sizes[:, 1], np.exp(-0.5 * 0.63)
    assert (left[1] == 500).all()
    assert left[2].mean() == approx(500 * share, rel=0.005)
    assert left[2].var() == approx(500 * share * (1 - share), rel=0.1)


@either_method
def test_the_seed_alone_settles_the_runs(method):
    def sizes(seed, threads):
        options = {"runs": 300, "method": method, "seed": seed, "threads": threads}
        return simulate_ensemble("sir", RATES, **TOWN, days=15, **options).sizes

    assert np.array_equal(sizes(1, 1), sizes(1, 3))
    assert not np.array_equal(sizes(1, 1), sizes(2, 1))
    assert np.unique(sizes(1, 2), axis=2).shape[2] == 300


@given(
    method=st.sampled_from(["gillespie", "tau"]),
    rates=st.lists(st.floats(0, 3), min_size=3, max_size=3),
    people=st.integers(1, 300),
    share=st.floats(0, 1),
)
def test_people_are_conserved_and_never_negative(method, rates, people, share):
    rates = dict(zip(("beta", "gamma", "mu"), rates, strict=True))
    start = {"population": people, "initial": {"I": int(share * people)}}
    runs = simulate_ensemble("sird", rates, **start, days=10, runs=3, method=method)
    assert (runs.sizes >= 0).all() and (runs.sizes.sum(axis=1) == people).all()
    assert np.array_equal(runs.incidence[1:], -np.diff(runs.sizes[:, 0], axis=0))


def test_bands_are_quantiles_of_the_runs():
    runs = simulate_ensemble("sir", RATES, **TOWN, days=10, runs=41)
    last = runs.to_frame().loc[10, "I"].sort_values()
    assert runs.bands().loc["I", 10].tolist() == approx(
        [last.mean(), *last.iloc[[1, 10, 20, 30, 39]]]
    )
    assert "undecided on day 10" in repr(runs)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"initial": {"I": 0.5}}, "whole people"),
        ({"method": "gilespie"}, "Did you mean"),
        ({"step": 0.5}, "has no step"),
        ({"method": "tau", "step": 0.3}, "does not divide"),
        ({"method": "tau", "step": 1}, "Use 1/3 or less"),
        ({"runs": 0}, "number of runs"),
        ({"runs": 10**9}, "Ask for fewer"),
        ({"seed": -1}, "seed"),
        ({"threads": 0}, "threads"),
    ],
)
def test_bad_ensembles_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        simulate_ensemble("sir", RATES | {"beta": 2.5}, **TOWN | options, days=10)
