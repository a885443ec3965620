"""The base `expected`, on generated samples."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.stats import poisson

from epiforecast.errors import InputError
from epiforecast.scenarios import DEFAULT_SCENARIOS, STARTER_SCENARIOS, Futures, parse_scenarios
from epiforecast.scenarios.burden import DAILY
from epiforecast.scenarios.compare import compare_scenarios
from epiforecast.scenarios.daily_steps import simulate
from epiforecast.scenarios.expected import expected_base
from epiforecast.settings.disease import DiseaseSettings
from epiforecast.signals import CASES, Signal, Unit
from tests.scenarios.outbreaks import (
    COMMUTERS,
    LIFELONG,
    commuting,
    figures,
    make_outbreak,
    scenario,
    with_stated_severity,
)

DRAWS, LEVELS = 200, [0.025, 0.5, 0.975]
DAILY_CASES = np.array([100.0, 40, 10])
CUT = scenario('kind = "cut"; strength = 0.3')


def towns(past=None, size=1, **options):
    """Calibrated to grow fast, which the samples do not."""
    outbreak = make_outbreak([1e7, 5e6, 2e6], [900, 200, 60], 1.8, draws=DRAWS, **options)
    past = np.ones(546) if past is None else past
    return with_stated_severity(replace(outbreak, past_cases=past[:, None] * DAILY_CASES * size))


def samples(growth=-0.2, sd=0.15, level=7 * DAILY_CASES, signal=CASES, days_observed=0):
    random = np.random.default_rng(5)
    steps = growth + sd * (
        random.normal(size=(5, 1, DRAWS)) + random.normal(size=(5, 3, DRAWS)) / 2
    )
    steps[0] = 0
    return Futures(signal, ("A", "B", "C"), level[:, None] * np.exp(steps.cumsum(0)), days_observed)


def followed(outbreak, futures, days=84, rows=COMMUTERS, interventions=()):
    mobility = commuting(outbreak, rows)
    base = expected_base(outbreak, futures, mobility, days)
    by_day = np.array([one.copy() for one, _ in simulate(base, mobility, days, interventions)])
    return dict(zip(DAILY, by_day.swapaxes(0, 1), strict=True))


def projected(text, futures=None, outbreak=None, days=56):
    outbreak = outbreak or towns()
    futures = {"cases": futures or samples()}
    file = parse_scenarios(text)
    return compare_scenarios(outbreak, commuting(outbreak, COMMUTERS), file, days, futures=futures)


@pytest.mark.parametrize(
    "disease",
    [
        {},
        {"model": "sir"},
        {"preset": "influenza"},
        {"preset": "measles", "death_rate": 0.1, "icu_rate": 0.1},
    ],
)
@pytest.mark.parametrize("days_observed", [0, 4])
def test_its_weeks_have_the_samples_distribution(disease, days_observed):
    futures = samples(days_observed=days_observed)
    daily = followed(towns(disease=DiseaseSettings(**disease)), {"cases": futures})
    weeks = daily["cases"][7 - days_observed :][:21].reshape(3, 7, 3, DRAWS).sum(axis=1)
    wanted = futures.weeks[2:]
    assert_allclose(np.sort(weeks.sum(axis=1)), np.sort(wanted.sum(axis=1)), rtol=1e-3)
    assert_allclose(np.quantile(weeks, LEVELS, -1), np.quantile(wanted, LEVELS, -1), rtol=0.05)
    first = np.median(daily["cases"][0, 0])
    assert first == pytest.approx(100 * np.exp(-0.2 * (4 + days_observed) / 7), rel=0.05)


def test_it_is_transmission_that_follows_them_so_deaths_and_infections_do_too():
    daily = followed(towns(), {"cases": samples(growth=0.3, sd=0)})
    infections = np.median(daily["infections"][:21, 0], axis=1)
    assert_allclose(infections, 100 / 0.4 * np.exp(0.3 * (np.arange(21) + 10) / 7), rtol=0.04)
    # Three stages with a mean of 14 days pass on this share of exponential growth.
    late = (1 + 14 / 3 * -np.expm1(-0.3 / 7)) ** -3
    assert np.median(daily["deaths"][27, 0] / daily["cases"][27, 0]) == pytest.approx(
        0.005 * late, rel=0.08
    )


def test_a_census_that_is_forecast_is_followed_too():
    beds = samples(0.2, 0.1, 0.06 * DAILY_CASES, Signal("icu_occupancy", Unit.LEVEL))
    daily = followed(towns(), {"cases": samples(), "icu_occupancy": beds})["icu_occupancy"]
    assert_allclose(
        np.sort(daily[6:28:7].sum(axis=1)), np.sort(beds.weeks[1:].sum(axis=1)), rtol=1e-3
    )
    assert np.median(daily[28, 0] / daily[27, 0]) == pytest.approx(1, abs=0.1)


def test_afterwards_it_varies_as_much_as_the_past_did():
    def spread(past):
        cases = followed(towns(past), {"cases": samples(0, 0)})["cases"].sum(axis=1)
        assert np.median(cases[-1]) == pytest.approx(150, rel=0.25)
        return np.log(cases[-1]).std()

    waves = np.exp(2 * np.sin(np.arange(-546, 0) / 25))
    assert spread(waves) > 2.5 * spread(None) > 0.4


def test_interventions_build_on_the_base_that_the_file_names():
    on_expected, by_default = projected(f'base = "expected"\n{CUT}'), projected(CUT)
    for projections, base, other in [
        (on_expected, "expected", "no_change"),
        (by_default, "no_change", "expected"),
    ]:
        total, plan = figures(projections, base)["median"], figures(projections, "plan")["median"]
        assert plan["total_cases"] + plan["cases_averted"] == pytest.approx(
            total["total_cases"], rel=0.05
        )
        assert plan["cases_averted"] > 0.3 * total["total_cases"]
        assert "cases_averted" not in figures(projections, other).index
        assert projections.summary.groupby("scenario", observed=True)["base"].first().to_dict() == {
            "expected": "expected",
            "no_change": "no_change",
            "plan": base,
        }
    for name in ("expected", "no_change"):
        totals = [
            figures(one, name).loc["total_cases"].tolist() for one in (on_expected, by_default)
        ]
        assert totals[0] == totals[1]
    assert parse_scenarios(STARTER_SCENARIOS).base == "expected"
    assert parse_scenarios(DEFAULT_SCENARIOS).base == "no_change"


def test_a_full_travel_ban_is_the_uncoupled_run_here_too():
    ban = parse_scenarios(scenario('kind = "travel"; strength = 1')).scenarios[0].interventions
    banned = followed(towns(), {"cases": samples()}, interventions=ban)
    alone = followed(towns(), {"cases": samples()}, rows=())
    assert_allclose(banned["infections"], alone["infections"], rtol=0.02)
    assert_allclose(np.median(banned["cases"], -1), np.median(alone["cases"], -1), rtol=0.02)


def test_few_deaths_have_the_chance_of_a_count():
    summary = figures(projected("", samples(0, 0), days=28), "expected", "A")
    assert summary.loc["total_deaths"].tolist() == pytest.approx(
        poisson.ppf([0.5, 0.025, 0.975], 14), abs=1
    )


def test_a_scenario_cannot_have_the_name_of_its_base():
    with pytest.raises(InputError, match="Rename that scenario"):
        parse_scenarios('base = "expected"\n' + CUT.replace("plan", "expected"))


def steady(people, days=84, interventions=""):
    """Median daily cases where every sample is level, with no change in the past either."""
    outbreak = make_outbreak(
        [people] * 3, 900, 1.8, immune=0.6 * people, disease=LIFELONG, draws=DRAWS
    )
    outbreak = replace(outbreak, past_cases=np.full((546, 3), 1000.0))
    chosen = parse_scenarios(interventions).scenarios[0].interventions if interventions else ()
    futures = {"cases": samples(0, 0, np.full(3, 7000.0))}
    return np.median(followed(outbreak, futures, days, (), chosen)["cases"][:, 0], axis=1)


def test_the_assumed_reporting_fraction_does_not_end_a_level_wave(monkeypatch):
    assert steady(5e5)[55] > 600
    monkeypatch.setattr("epiforecast.scenarios.base_scenario.IMMUNITY_OFFSET", 0)
    assert steady(5e5)[55] < 600


def test_the_reporting_fraction_is_raised_until_twelve_weeks_have_room():
    # At the preset's fraction, 2,500 infections a day would use up 120,000 susceptibles by day 48.
    assert steady(3e5)[60] > 500


def test_transmission_makes_up_for_infections_and_not_for_vaccines():
    doses = 'kind = "vaccination"; start = 30; doses_per_day = 3e9; coverage = 0.2; '
    doses += "efficacy = 1; delay_days = 0"
    cut = 'kind = "cut"; start = 30; strength = 0.2'
    vaccinated, restricted = (steady(1e9, 60, scenario(keys)) for keys in (doses, cut))
    assert vaccinated[-1] < 0.5 * vaccinated[0]
    assert_allclose(vaccinated, restricted, rtol=0.01)


def test_a_place_whose_samples_have_no_cases_gets_no_later_cases_or_deaths():
    outbreak = with_stated_severity(replace(towns(), past_cases=np.tile([100.0, 0, 0], (546, 1))))
    daily = followed(outbreak, {"cases": samples(level=np.array([700.0, 0, 0]))}, rows=())
    for outcome in DAILY:
        assert daily[outcome][:, 1:].max() < 1e-3


def test_a_small_census_varies_as_a_count_does():
    beds = followed(towns(), {"cases": samples(0, 0)})["icu_occupancy"][:21, 0]
    assert (beds[14] > 8).mean() == pytest.approx(poisson.sf(8, 6), abs=0.05)
    assert np.corrcoef(beds[13], beds[14])[0, 1] == pytest.approx(0.9, abs=0.04)


def test_a_reported_census_starts_without_chance():
    outbreak = towns()
    known = replace(outbreak.severity["icu_occupancy"], has_census=np.array([True, False, False]))
    spreads = [
        followed(replace(outbreak, severity={"icu_occupancy": one}), {"cases": samples(0, 0)})[
            "icu_occupancy"
        ][0, 0].std()
        for one in (known, outbreak.severity["icu_occupancy"])
    ]
    assert spreads == pytest.approx([(6 * (1 - 0.9**2)) ** 0.5, 6**0.5], rel=0.15)


def test_a_census_of_all_places_together_is_followed_by_their_sum():
    beds = samples(0.2, 0.1, DAILY_CASES, Signal("icu_occupancy", Unit.LEVEL))
    whole = replace(beds, locations=("Total",), weeks=beds.weeks[:, :1]).of(("A", "B", "C"))
    daily = followed(towns(), {"cases": samples(), "icu_occupancy": whole})["icu_occupancy"]
    assert_allclose(np.sort(daily[13].sum(axis=0)), np.sort(whole.weeks[2, 0]), rtol=1e-3)


def test_it_is_still_rising_if_its_median_is_though_the_draws_peak_on_many_days():
    waves = np.exp(np.sin(np.arange(-546, 0) / 25))
    for growth, note in {0.25: ["still rising"], -0.25: []}.items():
        summary = projected("", samples(growth), towns(waves), days=84).summary
        peak = summary.query(
            "scenario == 'expected' and location == 'A' and outcome == 'peak_cases_day'"
        )
        assert peak["median"].item() < 83
        assert [one for one in peak.note.dropna() if "rising" in one] == note
