from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.integrate import solve_ivp

from epiforecast.scenarios.base_scenario import Base, CoupledBeta
from epiforecast.scenarios.controls import UNCHANGED, Controls
from epiforecast.scenarios.metapopulation import (
    LEAST_RESCALING,
    Metapopulation,
)
from epiforecast.settings.disease import DiseaseSettings
from tests.scenarios.outbreaks import COMMUTERS, commuting, daily, make_outbreak, three_towns


def solved_by_scipy(outbreak, rows, days, conditions=lambda day: {}):
    """Daily infections from dense matrices and DOP853, sharing no code with the product."""
    disease, people = outbreak.disease, outbreak.population
    commuters = np.zeros((len(people), len(people)))
    for origin, destination, amount in rows:
        commuters["ABC".index(origin), "ABC".index(destination)] = amount

    def prevalence_met(infectious, contact=1, travel=1):
        time = 0.33 * commuters * travel / people[:, None]
        time += np.diag(1 - time.sum(axis=1))
        return time @ (contact * (infectious @ time) / (people @ time))

    def slopes(_, values, now):
        s, e, i, r, _ = values.reshape(5, -1)
        travel = now.get("travel", 1)
        beta = outbreak.beta[:, 0] * infectious / people / prevalence_met(infectious, 1, travel)
        infected = beta * s * prevalence_met(i, now.get("contact", 1), travel)
        onsets, waned = e / disease.latent_days, r / disease.immunity_days
        recovered = i / now.get("infectious_days", disease.infectious_days)
        return np.concatenate(
            [waned - infected, infected - onsets, onsets - recovered, recovered - waned, infected]
        )

    infectious = outbreak.state[2, :, 0]
    path = [np.append(outbreak.state[..., 0], np.zeros(len(people)))]
    for span in pairwise(range(days + 1)):
        options = {"method": "DOP853", "rtol": 1e-10, "atol": 1e-8, "args": [conditions(span[0])]}
        path.append(solve_ivp(slopes, span, path[-1], **options).y[:, -1])
    return np.diff(np.array(path)[:, -len(people) :], axis=0)


@pytest.mark.parametrize("preset", ["covid-19", "influenza"])
def test_the_coupled_model_agrees_with_scipy(preset):
    outbreak = three_towns(disease=DiseaseSettings(preset=preset))
    ours = daily(outbreak, days=150, mobility=commuting(outbreak, COMMUTERS))["infections"]
    assert_allclose(ours[..., 0], solved_by_scipy(outbreak, COMMUTERS, 150), rtol=2e-3)


def test_stacked_interventions_agree_with_scipy():
    def conditions(day):
        links_of_c = np.array([[0, 0, 1], [0, 0, 1], [1, 1, 0]])
        return {
            "contact": np.array([0.6 if 10 <= day <= 39 else 1, 1, 1]) * (0.9 if day >= 20 else 1),
            "travel": 1 - 0.8 * links_of_c * (5 <= day <= 50),
            "infectious_days": 2.35 * np.array([1, 0.75 if day >= 30 else 1, 1]),
        }

    outbreak = three_towns()
    ours = daily(
        outbreak,
        'kind = "cut"; strength = 0.4; start = 10; days = 30; locations = ["A"]',
        'kind = "cut"; strength = 0.1; start = 2024-03-24',
        'kind = "travel"; strength = 0.8; start = 5; end = 50; locations = ["C"]',
        'kind = "isolation"; strength = 0.25; start = 30; locations = ["B"]',
        days=100,
        mobility=commuting(outbreak, COMMUTERS),
    )
    expected = solved_by_scipy(outbreak, COMMUTERS, 100, conditions)
    assert_allclose(ours["infections"][..., 0], expected, rtol=2e-3)


def test_without_travel_the_regions_are_independent():
    together = daily(three_towns())["infections"]
    for column, town in enumerate([(1e6, 900, 1.6), (5e5, 200, 1.4), (2e5, 60, 1.9)]):
        alone = daily(make_outbreak(*town, immune=2e4))["infections"]
        assert_allclose(together[:, column], alone[:, 0], rtol=1e-12)


@pytest.mark.parametrize("model", ["seir", "sir"])
def test_identical_fully_mixed_regions_are_one_region_wherever_the_cases_start(model):
    disease = DiseaseSettings(model=model)
    parts = make_outbreak([3e5] * 3, [600, 0, 0], 2.0, disease=disease)
    rows = [(a, b, 1e5) for a in "ABC" for b in "ABC" if a != b]
    regions = Metapopulation(parts, commuting(parts, rows, time_away=1))
    mixed = [regions.advance(Controls.unchanged(parts.beta)).sum() for _ in range(90)]
    whole = daily(make_outbreak(9e5, 600, 2.0, disease=disease), days=90)["infections"]
    assert_allclose(mixed, whole.ravel(), rtol=1e-6)


def test_the_gap_between_coupled_regions_halves_each_week():
    outbreak = make_outbreak([3e6, 1e6], [30, 10], [1, 3])
    mobility = commuting(outbreak, [("A", "B", 3e5)], local_retention=0.5)
    coupled = CoupledBeta(
        Base.no_change(outbreak, mobility), Metapopulation(outbreak, mobility), mobility
    )
    r = [coupled.on(day, UNCHANGED)[:, 0] * 2.35 for day in range(50)]
    kept = 0.5 ** (np.arange(50)[:, None] / 7)
    assert_allclose(r, 3**0.25 * (np.array([1, 3]) / 3**0.25) ** kept, rtol=1e-3)


def infections_with(share_of_commuters, *interventions):
    outbreak = three_towns()
    rows = [(a, b, amount * share_of_commuters) for a, b, amount in COMMUTERS]
    mobility = commuting(outbreak, rows, local_retention=0.25)
    return daily(outbreak, *interventions, days=40, mobility=mobility)["infections"].sum(axis=0)


def test_results_are_continuous_in_the_coupling():
    shares = [0, 1e-5, 1e-4, 1e-3, 1]
    gaps = [np.abs(np.log(infections_with(one) / infections_with(0))).max() for one in shares]
    assert gaps[1] < 0.001
    assert gaps[2:4] == pytest.approx([10 * gaps[1], 100 * gaps[1]], rel=0.1)
    assert gaps[-1] > 0.3


def test_a_full_travel_ban_is_the_uncoupled_run():
    banned, nearly = (infections_with(1, f'kind = "travel"; strength = {s}') for s in (1, 0.9995))
    assert_allclose(banned, infections_with(0), rtol=1e-9)
    assert_allclose(nearly, infections_with(0), rtol=0.03)


def test_a_location_without_links_neither_follows_the_others_nor_moves_them():
    def infections(r0_of_c):
        outbreak = make_outbreak([1e6, 5e5, 2e5], [900, 200, 60], [1.6, 1.1, r0_of_c])
        mobility = commuting(outbreak, COMMUTERS[:2], local_retention=0.25)
        return daily(outbreak, mobility=mobility)["infections"]

    assert_allclose(infections(1.9)[:, :2], infections(0.5)[:, :2])
    assert_allclose(infections(1.9)[:, 2], daily(make_outbreak(2e5, 60, 1.9))["infections"][:, 0])


def test_coupling_leaves_todays_growth_alone():
    outbreak = three_towns(draws=8)
    mobility = commuting(outbreak, COMMUTERS, local_retention=0.5)
    alone, coupled = (daily(outbreak, days=1, mobility=m)["infections"] for m in (None, mobility))
    assert_allclose(coupled, alone, rtol=0.005)
    unscaled = Metapopulation(outbreak, mobility).advance(Controls.unchanged(outbreak.beta))
    assert np.abs(unscaled / alone[0] - 1).max() > 0.1


def test_a_nearly_empty_region_beside_an_outbreak_is_not_made_immune():
    outbreak = make_outbreak([1e6] * 3, [5e4, 1e-3, 0], 2.0)
    rescaling = Metapopulation(outbreak, commuting(outbreak, COMMUTERS)).rescaling(
        outbreak.state[2]
    )
    assert rescaling[1:, 0].tolist() == [LEAST_RESCALING, 1]


def test_commuters_seed_a_region_unless_travel_stops():
    outbreak = make_outbreak([1e6, 5e5, 2e5], [900, 200, 0], 1.8)
    mobility = commuting(outbreak, COMMUTERS)
    closed = daily(outbreak, 'kind = "travel"; strength = 1; locations = ["C"]', mobility=mobility)
    assert daily(outbreak, mobility=mobility)["infections"][:, 2].sum() > 1e4
    assert not closed["infections"][:, 2].any()


@given(
    r0=st.floats(0, 30),
    commuters=st.floats(1, 1e5),
    contact=st.floats(0, 1),
    recovery=st.floats(1, 10),
    travel=st.floats(0, 1),
    unprotected=st.floats(0, 1),
    model=st.sampled_from(["seir", "sir"]),
)
def test_people_are_conserved_and_never_negative(
    r0, commuters, contact, recovery, travel, unprotected, model
):
    outbreak = make_outbreak([1e6, 1e5], [5e3, 1], r0, disease=DiseaseSettings(model=model))
    mobility = commuting(outbreak, [("A", "B", 3e5), ("B", "A", commuters)], time_away=1)
    regions = Metapopulation(outbreak, mobility)
    changes = [np.array([[value], [1]]) for value in (contact, recovery, travel, unprotected)]
    for _ in range(30):
        regions.advance(Controls(outbreak.beta, *changes, changes[-1]))
        assert regions.state.min() > -1e-6
    assert_allclose(regions.state.sum(axis=0)[:, 0], outbreak.population, rtol=1e-12)
