from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from epiforecast.scenarios import parse_scenarios
from epiforecast.scenarios.compare import compare_scenarios
from tests.scenarios.outbreaks import (
    COMMUTERS,
    commuting,
    compare,
    daily,
    figures,
    make_outbreak,
    scenario,
    three_towns,
)

CUT = 'kind = "cut"; strength = 0.3; days = 21'
LEVELS = [0.5, 0.025, 0.975]


def test_daily_results_are_quantiles_and_the_total_is_summed_within_draws():
    outbreak = three_towns(draws=40)
    results, draws = compare(outbreak, scenario(CUT)).results, daily(outbreak, CUT)
    assert len(results) == 2 * 4 * 5 * 60
    for (location, outcome), rows in results[results.scenario == "plan"].groupby(
        ["location", "outcome"], observed=True
    ):
        values = draws[outcome]
        values = values.sum(axis=1) if location == "Total" else values[:, "ABC".index(location)]
        expected = np.quantile(values, LEVELS, axis=1).T
        assert_allclose(rows[["median", "lower", "upper"]], expected, rtol=6e-4, atol=6e-3)
        assert rows.date.dt.strftime("%F").iloc[[0, -1]].tolist() == ["2024-03-04", "2024-05-02"]


def test_the_summary_matches_the_draws_and_differences_are_paired():
    outbreak, cut = three_towns(draws=41), f'{CUT}; locations = ["A"]'
    summary = figures(compare(outbreak, scenario(cut), days=120), "plan")
    before, after = daily(outbreak, days=120), daily(outbreak, cut, days=120)
    beds = after["icu_occupancy"].sum(axis=1)
    expected = {
        "total_infections": after["infections"].sum(axis=(0, 1)),
        "total_cases": after["cases"].sum(axis=(0, 1)),
        "cases_averted": (before["cases"] - after["cases"]).sum(axis=(0, 1)),
        "deaths_averted": (before["deaths"] - after["deaths"]).sum(axis=(0, 1)),
        "peak_icu_occupancy": beds.max(axis=0),
        "peak_icu_occupancy_day": beds.argmax(axis=0),
        "days_under_restriction": [21 * 1e6 / 1.7e6],
    }
    for outcome, draws in expected.items():
        assert_allclose(summary.loc[outcome], np.quantile(draws, LEVELS), rtol=5e-4, atol=1e-3)


def test_nothing_is_averted_where_nothing_changes():
    projections = compare(three_towns(draws=20), scenario(f'{CUT}; locations = ["A"]'))
    averted = ["cases_averted", "deaths_averted"]
    assert not figures(projections, "plan", "B").loc[averted].any(axis=None)
    assert not figures(projections, "no_change").loc[averted].any(axis=None)


def test_the_chance_and_first_day_of_exceeding_capacity():
    outbreak = three_towns(draws=41)
    beds = daily(outbreak)["hospital_occupancy"][:, 0]
    capacity = float(np.sort(beds.max(axis=0))[-12:-10].mean())
    text = f"[capacity.hospital_occupancy]\nlocations = {{ A = {capacity}, B = 1e6 }}"
    projections = compare(outbreak, text)
    a, b, c, total = (figures(projections, "no_change", name) for name in [*"ABC", "Total"])
    chance, day = (f"hospital_occupancy_over_capacity_{part}" for part in ("probability", "day"))
    first_days = (beds > capacity).argmax(axis=0)[beds.max(axis=0) > capacity]
    assert a.loc[chance, "median"] == pytest.approx(11 / 41, abs=1e-3)
    assert a.loc[day].tolist() == np.quantile(first_days, LEVELS, method="nearest").tolist()
    assert b.loc[chance, "median"] == 0
    assert day not in b.index
    assert chance not in c.index
    assert chance not in total.index


def test_capacities_by_head_are_overridden_by_name_and_summed():
    text = "[capacity.icu_occupancy]\nper_100k = 10\nlocations = { B = 7 }"
    capacities = compare(three_towns(), text, days=1).capacities.set_index("location").capacity
    assert capacities.to_dict() == {"A": 100, "B": 7, "C": 20, "Total": 127}


def test_one_location_has_no_total_and_answers_to_that_name():
    text = "[capacity.cases]\nlocations = { Total = 5 }\n" + scenario(
        f'{CUT}; locations = ["Total"]'
    )
    projections = compare(make_outbreak(1e6, 100, 1.5), text)
    assert set(projections.summary.location) == {"A"}
    assert projections.capacities.capacity.tolist() == [5]
    assert figures(projections, "plan", "A").loc["days_under_restriction", "median"] == 21


def sweep(keys, *interventions):
    text = scenario(*interventions) + f'[[sweep]]\nname = "grid"\nscenario = "plan"\n{keys}'
    sweeps = compare(three_towns(draws=20), text, days=40).sweeps
    return sweeps[sweeps.outcome == sweeps.ranked_by]


def test_a_sweep_ranks_strength_by_start_and_equals_the_scenario_written_out():
    ranking = sweep("vary = { strength = [0.1, 0.5], start = [14, 0] }", CUT)
    assert ranking["rank"].tolist() == [1, 2, 3, 4]
    assert ranking["median"].is_monotonic_increasing
    assert ranking.variant.iloc[0] == "strength = 0.5, start = 0"
    alone = compare(three_towns(draws=20), scenario(CUT.replace("0.3", "0.5")), days=40)
    assert ranking["median"].iloc[0] == figures(alone, "plan").loc["total_deaths", "median"]


def test_a_sweep_of_one_intervention_among_several_puts_most_averted_first():
    ranking = sweep(
        'intervention = "vaccination"\nrank_by = "cases_averted"\nlocation = "B"\n'
        "vary = { start = [7, 0], doses_per_day = [1000, 9000] }",
        CUT,
        'kind = "vaccination"; doses_per_day = 1; efficacy = 0.9',
    )
    assert ranking["median"].is_monotonic_decreasing
    assert ranking.variant.iloc[0] == "start = 0, doses_per_day = 9000"
    assert set(ranking.location) == {"B"}


def test_a_sweep_can_vary_a_trigger():
    triggered = 'kind = "cut"; strength = 0.5; trigger = { outcome = "cases", on = 50, off = 5 }'
    ranking = sweep('vary = { "trigger.on" = [900, 20] }', triggered)
    assert ranking.variant.tolist() == ["trigger.on = 20", "trigger.on = 900"]


@pytest.mark.parametrize(
    ("keys", "warning"),
    [
        ('kind = "cut"; strength = 0.2; start = 2024-01-01; days = 5', "ended before"),
        ('kind = "cut"; strength = 0.2; start = 0; end = 2024-03-01', "ended before"),
        ('kind = "cut"; strength = 0.2; start = 2024-01-01', "began before"),
        ('kind = "cut"; strength = 0.2; start = 10', "starts after the last projected day"),
        ('kind = "travel"; strength = 0.2', "no locations are coupled"),
    ],
)
def test_an_intervention_that_may_disappoint_is_warned_of(keys, warning):
    (given,) = compare(three_towns(), scenario(keys), days=10).warnings
    assert warning in given


def test_a_closure_that_only_puts_the_wave_off_is_explained():
    outbreak = make_outbreak(1e6, 2000, 3, immune=5e5)
    projections = compare(outbreak, scenario('kind = "cut"; strength = 0.5; days = 28'), days=110)
    assert figures(projections, "plan", "A").loc["cases_averted", "median"] < 0
    assert "plan would have more cases than no_change" in projections.warnings[0]


def test_progress_counts_scenarios_and_the_points_of_sweeps():
    text = scenario(CUT) + '[[sweep]]\nname = "grid"\nscenario = "plan"\nvary = { start = [0, 1] }'
    outbreak, told = three_towns(), []
    compare_scenarios(
        outbreak, commuting(outbreak), parse_scenarios(text), 2, progress=lambda *n: told.append(n)
    )
    assert told == [(1, 4), (2, 4), (3, 4), (4, 4)]


def test_assumptions_are_stored_in_words():
    rows = compare(three_towns(), scenario(f'name = "Masks"; {CUT}; locations = ["A"]')).assumptions
    words = rows.set_index(["scenario", "name"]).value
    assert words["plan", "Masks"] == "Transmission cut by 30%: in A, from 2024-03-04 to 2024-03-24."
    assert "not forecasts" in words["no_change", "Status"]
    assert "229 days" in words["no_change", "Immunity"]


def test_a_highest_value_at_either_end_is_not_called_a_peak():
    outbreak = make_outbreak([1e6, 1e9, 1e6], 5e3, [2.5, 1.3, 0.5])
    outbreak = replace(outbreak, recent_infections=outbreak.recent_infections + 2e3)
    sweep = '[[sweep]]\nname = "s"\nscenario = "plan"\n'
    sweep += 'vary = { strength = [0, 0.9] }\nrank_by = "peak_cases"\nlocation = "B"\n'
    projections = compare(outbreak, scenario('kind = "cut"; strength = 0.1') + sweep)
    notes = (
        projections.summary.query("scenario == 'no_change'").set_index(["outcome", "location"]).note
    )
    for outcome in ("peak_cases", "peak_cases_day"):
        assert notes[outcome].fillna("").tolist()[:3] == ["", "still rising", "highest today"]
    assert notes["total_cases"].isna().all()
    assert "1 of the 2 variants are still rising" in projections.warnings[-1]


def test_the_chance_of_passing_a_capacity_is_given_for_each_week():
    outbreak = replace(three_towns(draws=50), days_observed=2)
    chances = compare(outbreak, "[capacity.cases]\nlocations = { A = 5000 }", days=90).chances
    is_over = daily(outbreak, days=90)["cases"][:, 0] > 5000
    weeks = np.array([week.any(axis=0) for week in np.split(is_over, range(5, 90, 7))])
    assert set(chances.location) == {"A"}
    assert chances.date.dt.day_name().tolist() == ["Friday"] * 13 + ["Saturday"]
    assert_allclose(chances.probability, weeks.mean(axis=1), atol=1e-6)
    assert_allclose(
        chances.probability_by_then, weeks.cumsum(axis=0).astype(bool).mean(axis=1), atol=1e-6
    )
    assert chances.probability.iloc[-1] < 0.5 < chances.probability.max()


def test_a_travel_restriction_comes_with_its_limits():
    outbreak, ban = three_towns(), parse_scenarios(scenario('kind = "travel"; strength = 1'))
    for retention, count in {1: 1, 0.25: 2}.items():
        mobility = commuting(outbreak, COMMUTERS, local_retention=retention)
        warnings = compare_scenarios(outbreak, mobility, ban, 60).warnings
        assert ["travel restriction" in one for one in warnings] == [True] * count
