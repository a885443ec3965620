"""The rows of `scenario_ages`, sweeps over orders, and the base `expected` with ages."""

from dataclasses import replace

import numpy as np
import pytest

from epiforecast.scenarios import Futures, parse_scenarios
from epiforecast.scenarios.compare import compare_scenarios
from epiforecast.signals import CASES
from tests.scenarios.ages.aged import (
    EQUAL_RISKS,
    PROPORTIONATE,
    RISKS,
    aged,
    by_age,
    count_table,
    with_past,
)
from tests.scenarios.outbreaks import (
    COMMUTERS,
    commuting,
    compare,
    figures,
    make_outbreak,
    scenario,
    three_towns,
)

GROUPS = ["0-19", "20-59", "60+"]
SCHOOLS = 'kind = "cut"; strength = 1; setting = "school"'


def table(projections, scenario, outcome, location="Total"):
    rows = projections.ages.query(
        "scenario == @scenario & outcome == @outcome & location == @location"
    )
    return rows.astype({"age_group": str}).set_index("age_group").loc[GROUPS]


@pytest.mark.parametrize(
    "outbreak", [three_towns(draws=21), make_outbreak(1e6, 900, 1.6, draws=21)]
)
def test_the_rows_are_the_medians_of_each_groups_days(outbreak):
    outbreak = aged(with_past(outbreak))
    projections, last = compare(outbreak, scenario(SCHOOLS), days=90), outbreak.rows[-1]
    usual, closed = by_age(outbreak, days=90), by_age(outbreak, SCHOOLS, days=90)
    for location, chosen in (("A", slice(1)), (last, slice(None))):
        before, after = (
            {k: v[:, :, chosen].sum(axis=2) for k, v in one.items()} for one in (usual, closed)
        )
        for outcome, draws in {
            "total_infections": after["infections"].sum(axis=0),
            "total_deaths": after["deaths"].sum(axis=0),
            "cases_averted": (before["cases"] - after["cases"]).sum(axis=0),
            "peak_hospital_occupancy": after["hospital_occupancy"].max(axis=0),
            "peak_icu_occupancy_day": after["icu_occupancy"].argmax(axis=0),
        }.items():
            rows = table(projections, "plan", outcome, location)
            assert rows["median"].to_numpy() == pytest.approx(np.median(draws, axis=-1), 2e-3, 1e-3)
    ages = projections.ages
    assert ((ages["lower"] <= ages["median"]) & (ages["median"] <= ages["upper"])).all()
    assert set(ages["base"]) == {"no_change"}


def test_a_groups_interval_is_wider_the_less_its_share_is_known():
    outbreak = with_past(three_towns(draws=200))

    def widths(counts):
        projections = compare(aged(outbreak, counts=counts), "", days=14)
        rows, whole = (
            table(projections, "no_change", "total_cases"),
            figures(projections, "no_change"),
        )
        assert rows["median"].sum() == pytest.approx(whole.at["total_cases", "median"], rel=0.01)
        return np.log(rows["upper"] / rows["lower"]), np.log(whole.upper / whole.lower)[
            "total_cases"
        ]

    (known, whole), (unknown, _) = widths(count_table([3000, 4000, 3000])), widths(None)
    assert (unknown > 1.3 * known).all()
    assert (known > 1.5 * whole).all()


@pytest.mark.parametrize(
    ("outcome", "best"),
    [
        ("total_deaths", "oldest first"),
        ("peak_icu_occupancy", "oldest first"),
        ("total_cases", "0-19 first"),
    ],
)
def test_a_sweep_ranks_the_orders(outcome, best):
    r0 = 1.5 if outcome == "total_cases" else 3.0  # Only a slow wave can be stopped.
    outbreak = aged(make_outbreak(1e6, 500, r0, draws=5), death_risk=RISKS, icu_risk=RISKS)
    vaccine = 'kind = "vaccination"; doses_per_day = 2e4; days = 9; efficacy = 0.7; delay_days = 0'
    sweep = (
        f'[[sweep]]\nname = "order"\nscenario = "plan"\nrank_by = "{outcome}"\n'
        'vary = { priority = [["20-59", "60+"], "oldest first", ["0-19"]] }\n'
    )
    ranks = compare(outbreak, scenario(vaccine) + sweep, days=200).sweeps
    variants = list(ranks.sort_values("rank")["variant"].unique())
    assert variants[0] == f"priority = {best}"
    assert "priority = 20-59 first, then 60+" in variants


def test_what_a_measure_for_one_age_averts_is_as_uncertain_as_that_ages_share():
    # Every draw is the same, so that the share is the only doubt.
    outbreak = make_outbreak(1e8, 900, 1.1, draws=200)
    outbreak = aged(replace(outbreak, beta=np.full_like(outbreak.beta, outbreak.beta.mean())))
    vaccine = 'kind = "vaccination"; doses_per_day = 1e9; efficacy = 0.5; delay_days = 0'
    for ages, least, most in (("0+", 1, 1.01), ("60+", 3, 20)):
        projections = compare(outbreak, scenario(f'{vaccine}; ages = "{ages}"'), days=10)
        averted = figures(projections, "plan", "A").loc["cases_averted"]
        assert least <= averted["upper"] / averted["lower"] <= most


def test_a_band_that_divides_a_group_is_pointed_out():
    outbreak = aged(three_towns())
    for ages, is_divided in (("65+", True), ("0-17", True), ("20+", False)):
        warnings = compare(
            outbreak, scenario(f'kind = "cut"; strength = 1; ages = "{ages}"')
        ).warnings
        assert any(f"{ages} cover only a part" in one for one in warnings) == is_divided


def expected_of(outbreak):
    steps = np.random.default_rng(1).normal(0.3, 0.15, (5, 1, 200))
    weeks = 7 * outbreak.past_cases[-1, :, None] * np.exp(steps.cumsum(axis=0) - steps[0])
    futures = {"cases": Futures(CASES, outbreak.locations, weeks, 0)}
    mobility, file = commuting(outbreak, COMMUTERS), parse_scenarios("")
    projections = compare_scenarios(outbreak, mobility, file, 84, futures=futures)
    days = projections.results.query(
        "scenario == 'expected' & location == 'Total' & outcome == 'cases'"
    )
    return projections, days[["median", "lower", "upper"]].to_numpy()


def test_expected_follows_the_forecast_with_ages_as_without():
    outbreak = with_past(three_towns(draws=200), 300.0)
    alike = expected_of(outbreak)[1]
    assert expected_of(aged(outbreak, PROPORTIONATE, **EQUAL_RISKS))[1] == pytest.approx(
        alike, rel=0.005
    )
    projections, days = expected_of(aged(outbreak))
    assert days[:28] == pytest.approx(alike[:28], rel=0.03)
    assert days[:, 0] == pytest.approx(alike[:, 0], rel=0.2)
    for outcome in ("total_cases", "total_deaths"):
        whole = figures(projections, "expected").at[outcome, "median"]
        assert table(projections, "expected", outcome)["median"].sum() == pytest.approx(
            whole, rel=0.05
        )
