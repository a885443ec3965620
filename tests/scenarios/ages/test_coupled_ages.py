"""The model of ages by locations, against closed forms and SciPy."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.optimize import fsolve

from epiforecast.inference.transmission import growth_rate
from epiforecast.scenarios.ages import age_mixing
from epiforecast.scenarios.base_scenario import Base
from epiforecast.scenarios.controls import Controls
from epiforecast.settings.disease import DiseaseSettings
from tests.scenarios.ages.aged import (
    ALL_CONTACTS,
    CONTACTS,
    EQUAL_RISKS,
    PROPORTIONATE,
    SHARES,
    aged,
    by_age,
    count_table,
    with_past,
)
from tests.scenarios.outbreaks import (
    COMMUTERS,
    COVID,
    LIFELONG,
    commuting,
    daily,
    make_outbreak,
    three_towns,
)

LOCAL_SHARES = {None: SHARES, "B": [0.35, 0.55, 0.1], "C": [0.1, 0.4, 0.5]}
SIR = DiseaseSettings(model="sir")


def dominant(matrix):
    values, vectors = np.linalg.eig(matrix)
    vector = np.abs(vectors[:, values.real.argmax()])
    return values.real.max(), vector / vector.sum()


def final_size(r0, contacts, scale_from=ALL_CONTACTS):
    """z[a] = 1 - exp(-sum over b of q C[a, b] z[b]), with q making the dominant eigenvalue R0."""
    matrix = r0 * contacts / dominant(scale_from)[0]
    return fsolve(lambda z: z - 1 + np.exp(-matrix @ z), np.ones(3))


@pytest.mark.parametrize("r0", [1.3, 2.0, 4.0])
def test_each_groups_attack_rate_solves_the_final_size_equation(r0):
    outbreak = aged(make_outbreak(1e7, 5, r0, disease=LIFELONG))
    infected = by_age(outbreak, days=700)["infections"].sum(axis=0).ravel()
    assert infected / (1e7 * SHARES) == pytest.approx(final_size(r0, ALL_CONTACTS), rel=2e-3)


def test_closed_schools_give_the_final_size_of_the_other_contacts():
    outbreak = aged(make_outbreak(1e7, 5, 3.0, disease=LIFELONG))
    closed = by_age(outbreak, 'kind = "cut"; strength = 1; setting = "school"', days=600)
    expected = final_size(3.0, ALL_CONTACTS - CONTACTS["school"])
    assert closed["infections"].sum(axis=0).ravel() / (1e7 * SHARES) == pytest.approx(
        expected, 2e-3
    )


def test_an_unchecked_wave_is_lower_than_without_ages():
    outbreak = make_outbreak(1e7, 500, 1.8, disease=LIFELONG)
    alike, with_ages = (daily(one, days=300)["cases"] for one in (outbreak, aged(outbreak)))
    assert with_ages.max() < 0.85 * alike.max()


@pytest.mark.parametrize("counts", [None, count_table([100, 500, 400])], ids=["contacts", "cases"])
def test_growth_is_that_of_the_calibrated_r(counts):
    outbreak = aged(make_outbreak(1e10, 100, 2.0, immune=2e9, disease=LIFELONG), counts=counts)
    infections = by_age(outbreak, days=41)["infections"][..., 0, 0]
    expected = growth_rate(2.0 * 0.8, LIFELONG.latent_days, LIFELONG.infectious_days)
    assert np.log(infections[40] / infections[20]) / 20 == pytest.approx([expected] * 3, rel=1e-3)


def test_after_a_cut_r_is_the_dominant_eigenvalue_of_the_contacts_left():
    outbreak = aged(make_outbreak(1e10, 100, 2.5, disease=LIFELONG))
    infections = by_age(outbreak, 'kind = "cut"; strength = 0.6; ages = "0-19"')["infections"]
    kept = np.array([[0.4, 0.4, 0.4], [0.4, 1, 1], [0.4, 1, 1]])
    value, vector = dominant((ALL_CONTACTS * kept).T)
    r = 2.5 * value / dominant(ALL_CONTACTS)[0]
    last, before = infections[-1].ravel(), infections[-2].ravel()
    assert np.log(last / before) == pytest.approx([growth_rate(r, 2.35, 2.35)] * 3, rel=2e-3)
    assert last / last.sum() == pytest.approx(vector, rel=1e-3)


def by_scipy(outbreak, contacts_on, days, recovery=1.0):
    """Daily infections (days, groups, locations) from the definitions, with nobody immune."""
    people = np.transpose([LOCAL_SHARES.get(n, SHARES) for n in outbreak.locations])
    people, place = people * outbreak.population, dict(zip("ABC", range(3), strict=True))
    time = np.zeros((3, 3))
    for origin, destination, amount in COMMUTERS:
        time[place[origin], place[destination]] = 0.33 * amount / outbreak.population[place[origin]]
    time += np.diag(1 - time.sum(axis=1))
    present, disease = people @ time, outbreak.disease
    # Contacts with a group are in proportion to its share of the people present.
    national = people.sum(axis=1) / people.sum()
    density = present / present.sum(axis=0) / national[:, None]

    def reciprocal(contacts):
        pairs = national[:, None] * contacts
        return (pairs + pairs.T) / 2 / national[:, None]

    def force(infectious, by_place):
        prevalence = infectious @ time / present
        risk = [reciprocal(c) @ (density[:, j] * prevalence[:, j]) for j, c in enumerate(by_place)]
        return np.transpose(risk) @ time.T

    usual = reciprocal(ALL_CONTACTS) / national
    shares = np.transpose([dominant(its[:, None] * usual)[1] for its in people.T])
    start = outbreak.state[..., 0][:, None] * shares
    start[0] = people - start[1:].sum(axis=0)
    susceptible, infectious = outbreak.state[[0, -2], :, 0]
    today = outbreak.beta[:, 0] * susceptible * infectious / outbreak.population
    beta = today / (start[0] * force(start[-2], [ALL_CONTACTS] * 3)).sum(axis=0)

    def slopes(_, values, by_place):
        s, *exposed, i, r, _ = values.reshape(-1, 3, 3)
        new, waned = beta * s * force(i, by_place), disease.waning_rate * r
        onsets, over = exposed[0] / 2.35 if exposed else new, recovery * i / disease.infectious_days
        return np.ravel(
            [waned - new, *[new - onsets] * len(exposed), onsets - over, over - waned, new]
        )

    values, so_far = np.append(start, np.zeros(9)), [np.zeros(9)]
    for day in range(days):
        solved = solve_ivp(slopes, (0, 1), values, "DOP853", args=[contacts_on(day)], rtol=1e-9)
        values = solved.y[:, -1]
        so_far.append(values[-9:])
    return np.diff(so_far, axis=0).reshape(days, 3, 3)


def towns(disease=COVID):
    return make_outbreak([1e6, 5e5, 2e5], [90, 20, 6], [1.8, 1.5, 2.1], disease=disease)


@pytest.mark.parametrize("disease", [COVID, SIR], ids=["seir", "sir"])
@pytest.mark.parametrize("most_dense", [32, 0], ids=["dense", "sparse"])
def test_three_towns_with_their_own_ages_follow_scipy(disease, most_dense, monkeypatch):
    monkeypatch.setattr(age_mixing, "MOST_DENSE_LOCATIONS", most_dense)
    outbreak, usual = towns(disease), [ALL_CONTACTS] * 3
    closed = [ALL_CONTACTS - 0.7 * CONTACTS["school"], ALL_CONTACTS, ALL_CONTACTS]
    shielded = [0.8 * ALL_CONTACTS * np.array([[1, 1, 0.5], [1, 1, 0.5], [0.5, 0.5, 0.5]])] * 3
    ours = by_age(
        aged(outbreak, CONTACTS, LOCAL_SHARES),
        'kind = "cut"; strength = 0.7; setting = "School"; locations = ["A"]; start = 10; end = 29',
        'kind = "cut"; strength = 0.5; ages = "60+"; start = 50',
        'name = "Masks"; kind = "cut"; strength = 0.2; start = 50',
        days=120,
        mobility=commuting(outbreak, COMMUTERS),
    )["infections"][..., 0]
    theirs = by_scipy(
        outbreak, lambda d: closed if 10 <= d < 30 else usual if d < 50 else shielded, 120
    )
    assert ours == pytest.approx(theirs, rel=5e-3)


def test_isolating_one_group_follows_scipy():
    outbreak, isolation = towns(), 'kind = "isolation"; strength = 0.7; ages = "0-19"'
    mobility = commuting(outbreak, COMMUTERS)
    ours = by_age(aged(outbreak, CONTACTS, LOCAL_SHARES), isolation, mobility=mobility)
    theirs = by_scipy(outbreak, lambda _: [ALL_CONTACTS] * 3, 60, np.array([[1 / 0.3], [1], [1]]))
    assert ours["infections"][..., 0] == pytest.approx(theirs, rel=5e-3)


@pytest.mark.parametrize(
    "intervention",
    [
        'kind = "cut"; strength = [0.2, 0.5]; start = 10; locations = ["A"]',
        'kind = "travel"; strength = [0.5, 1]; start = 5',
        'kind = "isolation"; strength = 0.6',
        'kind = "gradual"; r_end = 0.8; eta = 0.1',
        'kind = "vaccination"; doses_per_day = 2e4; efficacy = [0.4, 0.6]; severe_efficacy = 0.9',
    ],
)
def test_with_proportionate_mixing_and_equal_risks_it_is_the_model_without_ages(intervention):
    outbreak = with_past(three_towns(draws=20))
    mobility = commuting(outbreak, COMMUTERS, local_retention=0.25)
    with_ages = aged(outbreak, PROPORTIONATE, **EQUAL_RISKS)
    ours, alike = (
        daily(o, intervention, days=150, mobility=mobility) for o in (with_ages, outbreak)
    )
    for outcome, values in alike.items():
        np.testing.assert_allclose(ours[outcome], values, rtol=2e-4, err_msg=outcome)


@pytest.mark.parametrize("counts", [None, count_table([100, 500, 400])], ids=["contacts", "cases"])
def test_every_total_starts_where_it_does_without_ages(counts):
    outbreak = with_past(three_towns(draws=20))
    mobility, with_ages = (
        commuting(outbreak, COMMUTERS),
        aged(outbreak, CONTACTS, LOCAL_SHARES, counts),
    )
    ours, alike = (daily(one, days=3, mobility=mobility) for one in (with_ages, outbreak))
    for outcome, values in alike.items():
        np.testing.assert_allclose(ours[outcome], values, rtol=1e-2, err_msg=outcome)
        np.testing.assert_allclose(ours[outcome][0], values[0], rtol=1e-3, err_msg=outcome)


@pytest.mark.parametrize("seed", range(30))
def test_people_are_conserved_and_never_negative(seed):
    random = np.random.default_rng(seed)
    people = random.lognormal(12, 2, 3)
    infectious, immune = people * random.uniform(0, 0.1, 3), people * random.uniform(0, 0.75, 3)
    outbreak = make_outbreak(people, infectious, random.uniform(0.5, 9, 3), immune=immune, draws=7)
    shares = {
        name: random.dirichlet(np.ones(3)) * (random.random(3) > 0.1) + [0, 0.01, 0]
        for name in "ABC"
    }
    counts = count_table(random.integers(0, 300, 3))
    outbreak = aged(outbreak, {"": random.exponential(3, (3, 3))}, shares, counts)
    rows = [("A", "B", 0.2 * people[0]), ("C", "A", 0.3 * people[2])]
    base = Base.no_change(outbreak, commuting(outbreak, rows))
    assert base.start.state.sum(axis=1) == pytest.approx(outbreak.state, rel=1e-9)
    regions, controls = base.regions(commuting(outbreak, rows)), Controls.unchanged(outbreak.beta)
    controls.unprotected = controls.at_risk = random.uniform(0.98, 1, (3, 3, 1))
    expected = np.transpose([its / its.sum() for its in shares.values()]) * people
    for _ in range(200):
        regions.advance(controls)
        assert regions.state.min() >= 0
    assert regions.state.sum(axis=0)[..., 0] == pytest.approx(expected, rel=1e-5, abs=0.01)
