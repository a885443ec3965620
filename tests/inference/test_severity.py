"""Generated outcomes whose rates, delays and stays are known."""

import numpy as np
import pytest
from scipy.signal import lfilter
from scipy.stats import nbinom

from epiforecast.inference.delayed_cases import Reported
from epiforecast.inference.observation import Observation
from epiforecast.inference.progression import Progression
from epiforecast.inference.severity import Evidence, draw_severity

DAYS = np.arange(400)
WAVES = np.exp(1.2 * np.sin(DAYS / 18))[:, None]
DEATHS, BEDS = Observation(0.005, 14, 9), Observation(0.03, 4, 3, stay_days=8)


def delayed(cases, delay):
    """Three geometric stages are a negative binomial delay."""
    weights = nbinom.pmf(np.arange(200), 3, 1 / (1 + delay / 3))
    return lfilter(weights, 1, np.concatenate([np.tile(cases[0], (200, 1)), cases]), axis=0)[200:]


def events(cases, share, delay, seed=0):
    return np.random.default_rng(seed).poisson(share * delayed(cases, delay)).astype(float)


def census(admissions, stay):
    random, beds = np.random.default_rng(1), [(admissions[0] * stay).astype(int)]
    for admitted in admissions:
        beds.append(random.binomial(beds[-1], 1 - 1 / stay) + admitted.astype(int))
    return np.array(beds[1:], float)


def drawn(cases, prior, draws=400, **given):
    reports = {k: Reported(k, v) for k, v in given.items() if k in ("events", "census")}
    return draw_severity(cases, Evidence(prior, **given | reports), draws, np.random.default_rng(0))


def interval(draws):
    return np.quantile(draws, [0.025, 0.5, 0.975], axis=-1)


def test_the_delay_is_negative_binomial_and_the_stay_geometric():
    progression, cases = Progression.empty([BEDS], 1), np.eye(90, 1)
    beds = [progression.present.item() for _ in progression.follow(cases)]
    admitted = nbinom.pmf(np.arange(90), 3, 3 / 7)
    assert beds == pytest.approx(np.convolve(admitted, (7 / 8) ** np.arange(90))[:90], abs=1e-6)


@pytest.mark.parametrize("delay", [7, 14, 28])
def test_the_rate_and_the_delay_are_found_far_from_the_preset(delay):
    cases = 5000 * WAVES
    found = drawn(cases, DEATHS, events=events(cases, 0.02, delay))
    lower, median, upper = interval(found.overall_share)
    assert median == pytest.approx(0.02, rel=0.06)
    assert 0.014 < lower < 0.02 < upper < 0.028
    assert found.delay_days == pytest.approx(delay)
    assert found.signals == ("events",)


def test_a_rate_that_has_moved_is_followed_and_is_then_less_certain():
    cases = 5000 * WAVES
    falling = np.interp(DAYS, [250, 360], np.log([0.02, 0.002]))[:, None]
    moved = drawn(cases, DEATHS, events=events(cases, np.exp(falling), 14))
    steady = drawn(cases, DEATHS, events=events(cases, 0.002, 14))
    assert np.median(moved.overall_share) == pytest.approx(0.002, rel=0.2)
    today, later = (np.log(moved.share_on(day)).std() for day in (0, 84))
    assert later > 2 * today
    assert later > 1.5 * np.log(steady.share_on(84)).std()


def test_a_large_place_keeps_its_rate_and_a_small_one_takes_that_of_the_rest():
    cases = WAVES * [*[3000] * 6, 3000, 1, 3000]
    deaths = events(cases, np.array([*[0.01] * 6, 0.02, 0, 0]), 14)
    deaths[:, -1] = np.nan
    found = drawn(cases, DEATHS, events=deaths)
    lower, median, upper = interval(found.share)
    assert median[[0, 6]] == pytest.approx([0.01, 0.02], rel=0.15)
    assert median[7:] == pytest.approx(0.011, rel=0.2)
    assert (upper / lower)[7:].min() > 1.3 * (upper / lower)[:7].max()
    assert found.is_reported.tolist() == [True] * 8 + [False]


def test_intervals_hold_a_drifting_rate_about_as_often_as_they_claim():
    held = []
    for seed in range(40):
        random, cases = np.random.default_rng(seed), WAVES * [2000, 500, 100, 20]
        logs = random.normal(0, 0.04, (400, 1)).cumsum(axis=0) + random.normal(0, 0.25, 4)
        share = 0.01 * np.exp(logs)
        lower, _, upper = interval(
            drawn(cases, DEATHS, events=events(cases, share, 14, seed)).share
        )
        held += [*(lower < share[-1]) & (share[-1] < upper)]
    assert 0.9 <= np.mean(held) < 1


def test_beds_start_from_the_census_and_admissions_tell_the_stay():
    cases = WAVES * [4000, 1000]
    admissions = events(cases, 0.06, 4)
    beds = census(admissions, stay=16)
    found = drawn(cases, BEDS, events=admissions, census=beds)
    assert found.progression.present == pytest.approx(np.tile(beds[-1:].T, 400), rel=1e-5)
    assert found.stay_days == pytest.approx(16)
    assert np.median(found.overall_share) == pytest.approx(0.06, rel=0.1)


def test_in_a_level_epidemic_only_the_admissions_can_tell_the_stay():
    cases = np.full((400, 1), 4000.0)
    admissions = events(cases, 0.06, 4)
    beds = census(admissions, stay=16)
    assert drawn(cases, BEDS, census=beds).stay_days == pytest.approx(8)
    assert drawn(cases, BEDS, events=admissions, census=beds).stay_days == pytest.approx(16)


def test_a_census_that_is_late_or_of_all_places_together_is_carried_to_today():
    cases = WAVES * [4000, 1000]
    beds = census(events(cases, 0.06, 4), stay=8)
    known = beds.sum(axis=1, keepdims=True)
    known[-10:] = np.nan
    today = np.median(drawn(cases, BEDS, census=known).progression.present, axis=1)
    assert abs(known[-11, 0] / beds[-1].sum() - 1) > 0.2
    assert today == pytest.approx(beds[-1], rel=0.08)


def test_a_file_that_starts_within_a_wave_does_not_inflate_the_rate():
    cases = np.full((21, 1), 20_000.0)
    found = drawn(cases, DEATHS, events=events(cases, 0.002, 14))
    assert np.median(found.overall_share) == pytest.approx(0.002, rel=0.1)


@pytest.mark.parametrize("reports", ["none", "too few", "too old"])
def test_without_usable_reports_the_preset_is_a_wide_prior(reports):
    cases = WAVES * (0.5 if reports == "too few" else 5000)
    deaths = events(cases, 0.02, 14)
    deaths[{"none": 0, "too few": 400, "too old": 300}[reports] :] = np.nan
    found = drawn(cases, DEATHS, events=deaths)
    assert not found.signals
    assert interval(found.overall_share) == pytest.approx([0.005 / 7, 0.005, 0.005 * 7], rel=0.05)
    assert drawn(cases, Observation(None, 14, 9), events=deaths) is None


def test_a_high_rate_does_not_pass_one():
    assert 0.9 < drawn(WAVES, Observation(0.63, 2.5, 2)).share.max() < 1
    estimated = drawn(WAVES, Observation(0.63, 2.5, 2), events=events(WAVES, 0.8, 2.5))
    assert estimated.share.max() == estimated.share_on(84).max() == 1


def test_what_the_user_has_stated_is_kept():
    cases = 5000 * WAVES
    deaths = events(cases, 0.02, 28)
    assert drawn(cases, DEATHS, events=deaths, stated=["delay"]).delay_days == 14
    stated = drawn(cases, DEATHS, events=deaths, stated=["share"])
    assert stated.share_on(50) == pytest.approx(0.005)
