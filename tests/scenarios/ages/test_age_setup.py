"""From the tables to the groups, their contacts, their shares and their risks."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from epiforecast.age_bands import OLDEST, Band, bands_from
from epiforecast.inference.observation import seen_through
from epiforecast.scenarios import AgeData
from epiforecast.scenarios.ages.age_groups import AgeGroups, choose_bands
from epiforecast.scenarios.ages.age_setup import with_ages
from epiforecast.scenarios.base_scenario import Base
from epiforecast.settings.ages import AgeSettings
from epiforecast.settings.disease import DiseaseSettings
from epiforecast.signals import Outcome
from tests.scenarios.ages.aged import (
    ALL_CONTACTS,
    CONTACTS,
    RISKS,
    SHARES,
    age_data,
    aged,
    by_age,
    contact_table,
    count_table,
    people_table,
    with_past,
)
from tests.scenarios.ages.test_coupled_ages import dominant, final_size
from tests.scenarios.outbreaks import COVID, LIFELONG, commuting, make_outbreak, three_towns

TOWN = with_past(make_outbreak(1e8, 500, 1.2))
FIVES, TENS = range(0, 80, 5), range(0, 90, 10)


def fitted(data, outbreak=TOWN, signal="cases"):
    outbreak, warnings = with_ages(outbreak, signal, data, 28)
    return outbreak, " ".join(warnings)


def shares_of(values):
    return np.ravel(values) / np.sum(values)


def contacts_of(ages):
    return ages.intensity * shares_of(ages.groups.sizes.sum(axis=1))


@pytest.mark.parametrize(
    ("of_contacts", "of_cases", "of_people", "expected"),
    [
        (FIVES, [], range(85), FIVES),
        (FIVES, TENS, range(85), TENS),
        (FIVES, [0, 60], range(85), FIVES),
        (FIVES, range(100), range(85), FIVES),
        (FIVES, TENS[1:], range(85), TENS),
        (range(85), [], range(85), range(0, 85, 5)),
        ([0, 20, 60], TENS, range(85), TENS),
        (FIVES, TENS, [0, 15, 65], range(0, 70, 10)),
    ],
)
def test_the_groups_are_the_cases_bands_if_those_are_of_a_useful_size(
    of_contacts, of_cases, of_people, expected
):
    contacts = contact_table({"": np.ones((len(of_contacts),) * 2)}, of_contacts)
    data = AgeData(people_table(np.ones(len(of_people)), of_people), contacts)
    assert choose_bands(data, bands_from(of_cases)) == bands_from(expected)


def test_reciprocal_contacts_are_kept_and_others_are_averaged_by_pairs():
    assert contacts_of(aged(TOWN).ages) == pytest.approx(ALL_CONTACTS)
    one_sided = np.array([[5, 11, 0], [0, 8, 0], [2, 0, 3]])
    # 0.2 * 11 contacts are reported by the young and none by the adults, and so on.
    expected = [[5, 5.5, 1.25], [2, 8, 0], [1, 0, 3]]
    assert contacts_of(aged(TOWN, {"": one_sided}).ages) == pytest.approx(
        np.array(expected), abs=1e-4
    )


def test_merged_bands_keep_every_contact():
    ages = aged(TOWN, groups=["0-59", "60+"]).ages
    pairs = SHARES[:, None] * ALL_CONTACTS
    merged = np.add.reduceat(np.add.reduceat(pairs, [0, 2]), [0, 2], axis=1)
    assert ages.groups.labels == ["0-59", "60+"]
    assert contacts_of(ages) == pytest.approx(merged / [[0.75], [0.25]])


def test_a_divided_band_shares_its_contacts_by_population():
    people = people_table([0.05, 0.15, 0.55, 0.25], [0, 10, 20, 60])
    groups = AgeSettings(groups=["0-9", "10-19", "20-59", "60+"])
    contacts = contacts_of(fitted(AgeData(people, contact_table(), {}, groups))[0].ages)
    expected = ALL_CONTACTS[[0, 0, 1, 2]][:, [0, 0, 1, 2]] * [0.25, 0.75, 1, 1]
    assert contacts == pytest.approx(expected)


def test_a_matrix_that_is_the_wrong_way_round_is_pointed_out():
    assert "swapped" in fitted(age_data({"": ALL_CONTACTS.T}))[1]
    assert "swapped" not in fitted(age_data())[1]


def test_without_ages_in_the_cases_the_eigenvector_is_used_and_that_is_said():
    outbreak, warnings = fitted(age_data())
    assert shares_of(by_age(outbreak)["cases"][0]) == pytest.approx(
        dominant(ALL_CONTACTS.T)[1], 1e-3
    )
    assert "leading eigenvector" in warnings
    assert "leading eigenvector" in outbreak.ages.assumptions["Infections by age"]


def test_the_newest_cases_give_the_shares_and_the_model_keeps_them():
    counts = pd.concat(
        [
            count_table([900, 50, 50], days=range(-60, -7)),
            count_table([100, 500, 400], days=range(-7, 0)),
        ]
    )
    outbreak, warnings = fitted(age_data(counts=counts))
    cases = by_age(outbreak, days=40)["cases"]
    assert shares_of(cases[0]) == pytest.approx([0.1, 0.5, 0.4], abs=0.002)
    assert shares_of(cases[-1]) == pytest.approx([0.1, 0.5, 0.4], abs=0.003)
    assert warnings == ""
    assert "7 days to 2024-03-03" in outbreak.ages.assumptions["Infections by age"]


def test_later_rows_change_nothing():
    known = count_table([100, 500, 400])
    with_future = pd.concat([known, count_table([9000, 1, 1], days=range(30))])
    now, later = (fitted(age_data(counts=one))[0].ages for one in (known, with_future))
    for name in ("infected", "exposure", "share_log_sd"):
        assert np.array_equal(getattr(now, name), getattr(later, name))


def test_a_few_cases_move_the_shares_only_a_little():
    few = fitted(age_data(counts=count_table([0, 0, 2], days=[-1])))[0].ages
    expected = (20 * dominant(ALL_CONTACTS.T)[1] + [0, 0, 2]) / 22
    assert few.infected.ravel() == pytest.approx(expected, rel=1e-3)


def test_an_opening_balance_is_not_among_the_recent_cases():
    counts = pd.concat(
        [count_table([3000, 3000, 0], days=[-43]), count_table([0, 0, 9], days=range(-42, 0))]
    )
    assert fitted(age_data(counts=counts))[0].ages.infected[2] > 0.94


def test_many_cases_of_unknown_age_are_pointed_out():
    assert "Only 30% of the cases" in fitted(age_data(counts=count_table([0, 0, 30])))[1]


def test_ages_that_ended_long_ago_are_not_used():
    warnings = fitted(age_data(counts=count_table([1, 5, 4], days=range(-90, -40))))[1]
    assert "by age ended on 2024-01-23" in warnings
    assert "leading eigenvector" in warnings


def test_each_location_takes_its_own_cases_and_one_without_any_takes_the_whole():
    counts = pd.concat([count_table([800, 100, 100], "A"), count_table([100, 100, 800], "B")])
    outbreak = with_past(make_outbreak([1e6] * 3, [100] * 3, 1.2))
    infected = fitted(age_data(counts=counts), outbreak)[0].ages.infected
    expected = [[0.8, 0.1, 0.1], [0.1, 0.1, 0.8], [0.45, 0.1, 0.45]]
    assert pytest.approx(np.array(expected), abs=0.01) == infected.T


def test_national_shares_are_met_by_locations_with_different_ages():
    local = {"A": SHARES, "B": [0.35, 0.55, 0.1], "C": [0.1, 0.4, 0.5]}
    data = age_data(CONTACTS, local, count_table([100, 500, 400]))
    infected = fitted(data, with_past(three_towns()))[0].ages.infected
    assert infected.mean(axis=1) == pytest.approx([0.1, 0.5, 0.4], abs=0.003)
    assert infected[2, 2] > infected[2, 0] > infected[2, 1]


def immune_shares(outbreak):
    return Base.no_change(outbreak, commuting(outbreak)).start.state[-1].ravel() / (1e7 * SHARES)


def test_without_cases_by_age_the_immune_are_those_of_a_past_epidemic():
    attacked = final_size(2.0, ALL_CONTACTS)
    outbreak = make_outbreak(1e7, 5, 2.0, immune=1e7 * attacked @ SHARES, disease=LIFELONG)
    assert immune_shares(aged(outbreak)) == pytest.approx(attacked, rel=1e-3)


def test_with_cases_by_age_the_immune_follow_the_past_cases():
    outbreak = make_outbreak(1e7, 5, 2.0, immune=1e4, disease=LIFELONG)
    immune = immune_shares(aged(outbreak, counts=count_table([100, 500, 400]))) * SHARES
    assert shares_of(immune) == pytest.approx([0.1, 0.5, 0.4], abs=0.003)


def test_a_groups_risk_is_the_mean_over_its_people():
    people = np.where(np.arange(OLDEST + 1) < 30, 300.0, 100.0)[:, None]
    risks = {Band(0, 29): 1, Band(30, 59): 9, Band(60): 50}
    # 9,000 people with a risk of 1, and 3,000 with one of 9.
    assert AgeGroups(bands_from([0, 60]), people).mean_of(risks) == pytest.approx([3, 50])


def test_the_users_risks_are_scaled_to_the_overall_rate():
    outbreak = aged(TOWN, counts=count_table([100, 500, 400]), death_risk=RISKS)
    outcomes = by_age(outbreak, days=1)
    deaths = outcomes["deaths"].ravel()
    assert deaths.sum() == pytest.approx(100 * COVID.death_rate, rel=1e-3)
    assert shares_of(deaths / outcomes["cases"].ravel()) == pytest.approx(
        shares_of([1, 10, 300]), 1e-3
    )
    assert (
        "deaths: relative risks from your settings" in outbreak.ages.assumptions["Severity by age"]
    )


@pytest.mark.parametrize(
    ("preset", "outcome", "ratio"),
    [
        ("covid-19", "deaths", 15 / 0.4),
        ("covid-19", "hospital_occupancy", (15 / 0.8) / (3.1 / 0.8)),
        ("influenza", "deaths", (21_261 / 2_247_586) / (4_396 / 7_224_769)),
    ],
)
def test_the_presets_risks_at_85_and_at_55_are_their_sources(preset, outcome, ratio):
    people = people_table(np.ones(100), range(100))
    groups = AgeSettings(groups=["0-54", "55", "56-84", "85", "86+"])
    outbreak = make_outbreak(1e6, 10, 1.2, disease=DiseaseSettings(preset=preset))
    risks = fitted(AgeData(people, contact_table(), {}, groups), outbreak)[0].ages.risks[outcome]
    assert risks[3] / risks[1] == pytest.approx(ratio, rel=0.05)


def test_a_preset_without_risks_says_so():
    disease = DiseaseSettings(preset="rsv", hospital_rate=0.02, icu_rate=0.002, death_rate=0.001)
    warnings = fitted(age_data(hospital_risk=RISKS), make_outbreak(1e6, 9, 1.2, disease=disease))[1]
    assert "Set death_risk and icu_risk under [ages]" in warnings


@pytest.mark.parametrize("admitted", [None, [300, 200, 500]])
def test_fitted_admissions_are_older_than_the_infections(admitted):
    disease = seen_through(Outcome.ADMISSIONS, COVID)
    disease = disease.model_copy(update={"hospital_rate": 1.0})
    outbreak = replace(
        with_past(make_outbreak(1e8, 500, 1.2, disease=disease)), fitted=Outcome.ADMISSIONS
    )
    counts = {"admissions": count_table(admitted)} if admitted else {}
    risks = dict.fromkeys(("hospital_risk", "icu_risk", "death_risk"), RISKS)
    outbreak = fitted(age_data(counts=counts, **risks), outbreak, "admissions")[0]
    outcomes, ages = by_age(outbreak), outbreak.ages
    assert ages.infected_log_sd.min() == 0.5
    assert (ages.share_log_sd.max() < 0.4) == bool(admitted)
    infected = dominant(ALL_CONTACTS.T)[1]
    assert shares_of(outcomes["infections"][-1]) == pytest.approx(infected, rel=0.01)
    for name in ("cases", "hospital_occupancy", "deaths"):
        expected = shares_of(admitted or infected * [1, 10, 300])
        assert shares_of(outcomes[name][-1]) == pytest.approx(expected, rel=0.02)


def test_the_doubt_in_a_share_follows_its_past_changes():
    days = range(-560, 0)
    steady = count_table([300, 400, 300], days=days)
    swing = np.exp(0.8 * np.sin(np.repeat(days, 3) / 20) * np.tile([1, 0, 0], len(days)))
    calm, moving = (
        fitted(age_data(counts=one))[0].ages.share_log_sd[:, -1]
        for one in (steady, steady.assign(value=steady["value"] * swing))
    )
    assert calm.max() < 0.1
    assert moving[0] > 0.25 > moving[1] > calm[1]
