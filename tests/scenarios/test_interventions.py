from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from epiforecast.errors import InputError
from epiforecast.scenarios import parse_scenarios
from epiforecast.settings.disease import DiseaseSettings
from tests.scenarios.outbreaks import (
    COMMUTERS,
    LIFELONG,
    commuting,
    daily,
    make_outbreak,
    scenario,
    three_towns,
)

SIR = DiseaseSettings(model="sir", infectious_days=5, immunity_days=0)
LEVELS = "[levels]\nnone = 0\nmild = 0.2\nstrict = 0.6"


def growth(outcomes):
    """Of infections from day to day, in the first location and draw."""
    return np.diff(np.log(outcomes["infections"][:, 0, 0]))


@pytest.mark.parametrize(
    "keys",
    [
        'kind = "cut"; strength = 0',
        'kind = "isolation"; strength = 0.0',
        'kind = "travel"; strength = 0',
        'kind = "travel"; strength = 0; trigger = { outcome = "cases", on = 90, off = 9 }',
        'kind = "distancing"; level = "none"',
        'kind = "gradual"; r_end = 0.5; eta = 0',
        'kind = "vaccination"; doses_per_day = 0; efficacy = 0.9',
        'kind = "vaccination"; doses_per_day = 1e4; efficacy = 0',
        'kind = "vaccination"; doses_per_day = 1e4; efficacy = 0.9; coverage = 0',
        'kind = "set_r"; r = 0.1; trigger = { outcome = "cases", on = 1e9, off = 0 }',
    ],
)
def test_zero_strength_is_no_change_exactly(keys):
    outbreak = three_towns(draws=11)
    options = {"mobility": commuting(outbreak, COMMUTERS, local_retention=0.5), "heading": LEVELS}
    unchanged, changed = daily(outbreak, **options), daily(outbreak, keys, **options)
    for outcome in unchanged:
        assert_array_equal(changed[outcome], unchanged[outcome])


@pytest.mark.parametrize(
    ("interventions", "rate"),
    [
        ((), (2 - 1) / 5),
        (('kind = "cut"; strength = 0.3',), (2 * 0.7 - 1) / 5),
        (('kind = "cut"; strength = 0.3', 'kind = "cut"; strength = 0.5'), (2 * 0.35 - 1) / 5),
        (('kind = "set_r"; r = 0.8',), (0.8 - 1) / 5),
        (('kind = "cut"; strength = 0.5', 'kind = "set_r"; r = 1.2'), (0.6 - 1) / 5),
        (('kind = "set_r"; r = 0.5; start = 5', 'kind = "set_r"; r = 1.5'), (0.5 - 1) / 5),
        (('kind = "isolation"; strength = 0.6',), 2 / 5 - 1 / 2),
        (('kind = "distancing"; level = "strict"',), (2 * 0.4 - 1) / 5),
    ],
)
def test_growth_rates_follow_the_closed_form(interventions, rate):
    half_immune = make_outbreak(1e10, 10, 4, immune=5e9, disease=SIR)
    outcomes = daily(half_immune, *interventions, days=12, heading=LEVELS)
    assert growth(outcomes)[-1] == pytest.approx(rate, abs=1e-4)


def test_levels_are_relative_to_the_one_in_force_today():
    outbreak, heading = make_outbreak(1e10, 10, 1, disease=SIR), f'level_today = "strict"\n{LEVELS}'
    eased = daily(outbreak, 'kind = "distancing"; level = "mild"', days=5, heading=heading)
    assert growth(eased)[-1] == pytest.approx((0.8 / 0.4 - 1) / 5, abs=1e-4)
    assert not eased["restricted"].any()


def test_gradual_adoption_starts_from_todays_r():
    outbreak = make_outbreak(1e12, 10, 2, disease=SIR)
    outcomes = daily(outbreak, 'kind = "gradual"; r_end = 0.5; eta = 0.1; start = 3')
    r = 0.5 + 1.5 * np.exp(-0.1 * np.arange(1, 57))
    # Infections are beta * I, so their growth is that of I plus that of beta.
    assert_allclose(growth(outcomes)[3:], (r - 1) / 5 - 0.1 * (r - 0.5) / r, atol=1e-3)


@pytest.mark.parametrize(
    "period",
    ["start = 3; days = 4", "start = 3; end = 6", 'start = 2024-03-07; end = "2024-03-10"'],
)
def test_an_intervention_holds_on_its_days_and_in_its_places_only(period):
    outcomes = daily(three_towns(), f'kind = "cut"; strength = 1; locations = ["B"]; {period}')
    stopped = [[day, 1, 0] for day in (3, 4, 5, 6)]
    assert np.argwhere(outcomes["infections"] == 0).tolist() == stopped
    assert np.argwhere(outcomes["restricted"]).tolist() == stopped


def immunised(keys, days):
    """The share of each town made immune, read off infections while hardly anyone is infected."""
    disease = DiseaseSettings(latent_days=60, infectious_days=60, immunity_days=0)
    outbreak = make_outbreak([6e5, 3e5, 1e5], [1e-3, 1e-3, 2e-3], 1e-5, disease=disease)
    vaccinated = daily(outbreak, f'kind = "vaccination"; {keys}', days=days)["infections"]
    return 1 - (vaccinated / daily(outbreak, days=days)["infections"])[..., 0]


def test_vaccination_protects_after_its_delay_and_stops_at_the_cap():
    keys = "doses_per_day = 2e4; efficacy = 0.8; delay_days = 7; coverage = 0.5; start = 2"
    covered = np.clip(0.02 * (np.arange(50) - 8), 0, 0.5)
    assert_allclose(immunised(keys, 50), np.tile(0.8 * covered[:, None], 3), atol=1e-4)


def test_doses_that_a_full_region_cannot_use_go_to_the_others():
    keys = "doses_per_day = 3e4; efficacy = 1; delay_days = 0; coverage = 0.5"
    people = immunised(f"{keys}; allocation = {{ A = 1, C = 2 }}", 4) * [6e5, 3e5, 1e5]
    expected = [[1e4, 0, 2e4], [2e4, 0, 4e4], [4e4, 0, 5e4], [7e4, 0, 5e4]]
    assert_allclose(people, expected, atol=20)


def test_doses_can_follow_cases():
    keys = 'doses_per_day = 4e3; efficacy = 1; delay_days = 0; start = 5; allocation = "cases"'
    assert_allclose(immunised(keys, 6)[-1] * [6e5, 3e5, 1e5], [1e3, 1e3, 2e3], rtol=1e-3)


@pytest.mark.parametrize("outcome", ["cases", "hospital_occupancy", "icu_occupancy"])
def test_a_trigger_goes_on_above_one_threshold_and_off_below_the_other(outcome):
    outbreak = make_outbreak([2e7, 1e7], [300, 900], 1.5, disease=LIFELONG, draws=5)
    trigger = f'trigger = {{ outcome = "{outcome}", on = 4, off = 2, per_100k = true }}'
    outcomes = daily(outbreak, f'kind = "cut"; strength = 0.6; {trigger}', days=250)
    level, on = outcomes[outcome] / [[200], [100]], outcomes["restricted"] > 0
    assert_array_equal(on[1:], np.where(on[:-1], level[:-1] >= 2, level[:-1] > 4))
    assert (on[1:] & ~on[:-1]).sum(axis=0).min() >= 2
    assert len(np.unique(on.argmax(axis=0))) > 2  # each place and draw has its own day


def test_a_trigger_can_watch_the_total():
    trigger = 'trigger = { outcome = "cases", on = 900, off = 0, watch = "Total" }'
    outcomes = daily(three_towns(), f'kind = "cut"; strength = 0.5; locations = ["C"]; {trigger}')
    passed = (outcomes["cases"].sum(axis=1) > 900).argmax()
    assert np.argwhere(outcomes["restricted"])[0].tolist() == [passed + 1, 2, 0]


@pytest.mark.parametrize(
    "keys",
    [
        'kind = "cut"; strength = {}',
        'kind = "isolation"; strength = {}',
        'kind = "travel"; strength = {}',
        'kind = "set_r"; r = {}',
        'kind = "vaccination"; doses_per_day = 2e4; delay_days = 0; efficacy = {}',
    ],
)
def test_a_range_is_drawn_evenly_for_each_future(keys):
    outbreak = make_outbreak([1e6, 5e5, 2e5], [900, 200, 0], 1.6, draws=41)
    outbreak = replace(outbreak, beta=outbreak.beta[:, :1] + 0 * outbreak.beta)

    def total(value):
        found = daily(
            outbreak, keys.format(value), days=30, mobility=commuting(outbreak, COMMUTERS)
        )
        return found["infections"][:, 2].sum(axis=0)

    drawn = total([0.2, 0.6])
    exact = sorted(total(0.2 + 0.4 * rank / 41)[0] for rank in (0.5, 20.5, 40.5))
    assert np.sort(drawn)[[0, 20, 40]] == pytest.approx(exact, rel=1e-3)
    assert np.ptp(exact) > 0.1 * exact[0]


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ("[0.4, 0.2]", "Swap"),
        ("[0.1, 0.2, 0.3]", "not a number or a range"),
        ("[20, 40]", "not a share"),
    ],
)
def test_a_faulty_range_is_refused(given, message):
    with pytest.raises(InputError, match=message):
        parse_scenarios(scenario(f'kind = "cut"; strength = {given}'))
