"""From reported cases through repairs and calibration to projections."""

import re
from datetime import date, timedelta
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from epiforecast.inference.calibration import calibrate
from epiforecast.ingest import known_places, read_cases
from epiforecast.scenarios import (
    DEFAULT_SCENARIOS,
    Futures,
    ScenarioData,
    parse_scenarios,
    run_scenarios,
)
from epiforecast.scenarios.interventions import KINDS
from epiforecast.settings.calibration import CalibrationSettings
from epiforecast.settings.disease import DiseaseSettings
from epiforecast.settings.repairs import RepairSettings
from epiforecast.settings.scenarios import ScenarioSettings
from epiforecast.signals import CASES, DEATHS, Signal, Unit
from epiforecast.surveillance import Editions, repair
from tests.scenarios.outbreaks import COVID, figures, scenario

TODAY = date(2022, 7, 18)
DAYS = np.arange(-90, 0)
FLAT, GROWING = np.full(90, 500.0), 800 * np.exp(0.04 * DAYS)
SIDE_SIGNALS = [
    DEATHS,
    Signal("admissions"),
    Signal("icu_occupancy", Unit.LEVEL),
    Signal("icu_beds", Unit.LEVEL),
]
GUIDE = (Path(__file__).parents[2] / "docs" / "scenarios.md").read_text(encoding="utf-8")


def generated(expected):
    random = np.random.default_rng(3)
    dates = pd.Timestamp(TODAY) + pd.to_timedelta(DAYS, unit="D")
    return pd.concat(
        pd.DataFrame({"location": name, "date": dates[: len(mean)], "cases": random.poisson(mean)})
        for name, mean in expected.items()
    )


def project(rows, text="", population=None, mobility=None, disease=COVID, today=TODAY, **settings):
    places = known_places(rows.location.unique())
    editions = Editions.from_rows(rows, population or places.population.to_dict(), today)
    repaired = repair(editions, RepairSettings())
    calibration = calibrate(
        repaired.values, repaired.population, disease, CalibrationSettings(), repaired.spread
    )
    scenarios, chosen = parse_scenarios(text), ScenarioSettings(**settings)
    others = [
        repair(
            Editions.from_rows(rows.dropna(subset=signal.name), None, today, signal),
            RepairSettings(),
        )
        for signal in SIDE_SIGNALS
        if signal.name in rows
    ]
    level = np.tile(7 * repaired.adjusted[-7:].mean(axis=0)[:, None], (5, 1, 100))
    futures = [Futures(CASES, repaired.locations, level, 1)] if scenarios.base == "expected" else []
    data = ScenarioData(calibration, repaired, others, futures, mobility, places)
    return run_scenarios(data, scenarios, disease, chosen, 0)


def curve(projections, location, outcome="cases", column="median"):
    rows = projections.results.query("scenario == 'no_change'")
    return rows[(rows.location == location) & (rows.outcome == outcome)][column].to_numpy()


@pytest.mark.parametrize("model", ["seir", "sir"])
def test_projections_join_the_reported_cases_and_the_beds_in_use(model):
    rows = generated({"서울": GROWING, "부산": FLAT, "대구": FLAT[:-4]})
    projections = project(rows, disease=DiseaseSettings(model=model))
    assert curve(projections, "서울")[:7] == pytest.approx(
        800 * np.exp(0.04 * np.arange(7)), rel=0.06
    )
    for steady in ("부산", "대구"):
        lower, upper = (curve(projections, steady, column=end)[0] for end in ("lower", "upper"))
        assert 400 < lower < 500 < upper < 700  # 대구 has been silent for four days
        beds = curve(projections, steady, "hospital_occupancy")[0]
        assert beds == pytest.approx(500 * 0.03 * 8, rel=0.03)
    assert "gravity model" in projections.mobility


def test_the_default_set_says_that_sooner_is_better_and_is_repeatable():
    rows = generated({"서울": GROWING, "부산": GROWING / 3})
    projections = project(rows, DEFAULT_SCENARIOS)
    now, later = (
        figures(projections, name).loc["cases_averted"]
        for name in ("close_now", "close_in_two_weeks")
    )
    assert (now > later).all()
    assert later["lower"] > 0
    assert not projections.warnings
    pd.testing.assert_frame_equal(projections.results, project(rows, DEFAULT_SCENARIOS).results)


def test_correlation_widens_the_total_and_leaves_each_location_alone():
    rows = generated(dict.fromkeys("ABCDEF", FLAT))
    apart, together = (
        project(rows, population=dict.fromkeys("ABCDEF", 5e6), correlation=correlation, days=15)
        for correlation in (0, 0.9)
    )
    width = [
        curve(p, "Total", column="upper") - curve(p, "Total", column="lower")
        for p in (apart, together)
    ]
    assert width[1][-1] > 1.7 * width[0][-1]
    assert (curve(apart, "A", column="upper") == curve(together, "A", column="upper")).all()


def test_a_cluster_in_one_small_region_does_not_decide_the_total():
    rows = generated({"서울": FLAT, "경기": FLAT, "세종": 2 + 60 * np.exp(0.2 * DAYS)})
    assert curve(project(rows), "Total")[28] < 2500
    assert curve(project(rows, local_retention=1), "Total")[28] > 4000


def test_locations_that_cannot_be_fitted_have_a_stated_treatment():
    rows = generated({"서울": GROWING, "경기": 0 * FLAT, "대구": FLAT[:-30], "검역": FLAT / 10})
    projections = project(rows, scenario('kind = "cut"; strength = 0.5; locations = ["대구"]'))
    said = " ".join(projections.warnings)
    assert set(projections.results.location) == {"서울", "경기", "Total"}
    assert re.search(r"leave out 검역 .*no usable population", said)
    assert "leave out 대구" in said
    assert "names 대구, which the projection leaves out" in said
    assert "average R of the other locations for 경기" in said
    assert curve(projections, "경기")[0] < 1 < curve(projections, "경기")[-1]
    assert said in projections.assumptions.value.tolist()


def test_without_any_population_four_weeks_are_projected():
    projections = project(generated({"Somewhere": GROWING}), DEFAULT_SCENARIOS)
    assert projections.results.date.max().date() == TODAY + timedelta(27)
    assert curve(projections, "Somewhere")[-1] == pytest.approx(800 * np.exp(0.04 * 27), rel=0.25)
    assert projections.capacities.empty
    assert "--population" in projections.warnings[0]


def test_without_cases_the_tables_are_empty_and_keep_their_columns():
    nothing = project(generated({"서울": 0 * FLAT}), DEFAULT_SCENARIOS)
    something = project(generated({"서울": FLAT}), DEFAULT_SCENARIOS)
    for table in (
        "results",
        "summary",
        "assumptions",
        "capacities",
        "chances",
        "sweeps",
        "severity",
    ):
        assert getattr(nothing, table).empty
        assert list(getattr(nothing, table)) == list(getattr(something, table))
    assert "No scenarios were run" in nothing.warnings[0]


def test_the_guides_examples_run_and_show_every_kind():
    rows = generated(dict.fromkeys(["서울", "경기", "인천", "대구", "부산"], 5 * GROWING))
    examples = re.findall(r"```toml\n(.*?)```", GUIDE, re.DOTALL)
    for text in examples:
        projections = project(rows, text, draws=20)
        averted = projections.summary.query("outcome == 'cases_averted' and location == 'Total'")
        assert averted["median"].iloc[1:].all()
        assert len(averted) == 1 + text.count("[[scenario]]")
        assert projections.sweeps.empty == ("[[sweep]]" not in text)
    assert set(re.findall(r'kind = "(\w+)"', "".join(examples))) == set(KINDS)


def test_koreas_summer_wave_of_2022_with_real_commuting(shared):
    rows = read_cases(shared / "files" / "kdca-2023-08-31.xlsx").rows
    table = pd.read_csv(shared / "files" / "korea-commuting.csv")
    projections = project(rows, mobility=table.rename(columns={"commuters": "amount"}))
    reported = rows.groupby("date").cases.sum().rolling(7, center=True).mean()["2022-07-18":][:84]
    peak = figures(projections, "no_change").loc["peak_cases_day"]
    assert curve(projections, "Total")[0] == pytest.approx(reported.iloc[0], rel=0.15)
    assert peak["lower"] <= reported.argmax() <= peak["upper"]
    assert "247 links" in projections.mobility


def severity(projections, outcome, location="서울"):
    return projections.severity.set_index(["outcome", "location"]).loc[outcome, location]


def test_reported_deaths_and_beds_replace_the_preset():
    rows = generated({"서울": 20 * FLAT, "부산": 20 * FLAT}).assign(deaths=10, icu_occupancy=150)
    rows.loc[rows.location == "부산", "deaths"] = np.nan
    projections = project(rows)
    for outcome, reported in {"deaths": 10, "icu_occupancy": 150}.items():
        assert curve(projections, "서울", outcome)[:7] == pytest.approx(reported, rel=0.06)
    assert severity(projections, "deaths").estimate == pytest.approx(0.001, rel=0.05)
    assert projections.severity.query("location != '서울'")[
        ["source", "basis"]
    ].values.tolist() == [
        ["estimated", "deaths of other locations"],
        ["estimated", "deaths"],
        *[["assumed", "preset"]] * 2,
        *[["estimated", "icu_occupancy"]] * 2,
    ]
    lower, upper = (
        curve(projections, "Total", "hospital_occupancy", end)[0] for end in ("lower", "upper")
    )
    assert upper > 20 * lower
    (warning,) = projections.warnings
    assert "hospital beds come from the preset, and may be much too high" in warning


def test_a_rate_that_the_user_set_wins_with_a_warning_if_the_data_disagrees():
    rows, disease = generated({"서울": 20 * FLAT}), DiseaseSettings(death_rate=0.005)
    assert not project(rows.assign(deaths=50), disease=disease).warnings
    projections = project(rows.assign(deaths=5), disease=disease)
    assert curve(projections, "서울", "deaths")[0] == pytest.approx(50, rel=0.03)
    assert severity(projections, "deaths")[["estimate", "source", "basis"]].tolist() == [
        0.005,
        "assumed",
        "settings",
    ]
    (warning,) = projections.warnings
    assert "your death_rate, which is 0.5% of confirmed cases" in warning
    assert "from 'deaths' is 0.05%" in warning


def test_a_preset_without_a_rate_gets_one_from_the_data():
    rows = generated({"서울": FLAT}).assign(admissions=20)
    projections = project(rows, disease=DiseaseSettings(preset="rsv"))
    assert set(projections.results.outcome) == {"infections", "cases", "hospital_occupancy"}
    beds = curve(projections, "서울", "hospital_occupancy")[0]
    assert beds == pytest.approx(20 * 8, rel=0.1)


def test_a_census_that_may_not_count_patients_is_not_used():
    projections = project(generated({"서울": FLAT}).assign(icu_beds=900))
    assert severity(projections, "icu_occupancy").source == "assumed"


@pytest.mark.parametrize(
    ("today", "least", "most"), [("2020-03-05", 0.01, 0.06), ("2023-01-02", 6e-4, 12e-4)]
)
def test_koreas_deaths_start_near_those_reported(shared, today, least, most):
    rows = read_cases(shared / "files" / "kdca-2023-08-31.xlsx").rows
    projections = project(rows, today=date.fromisoformat(today), days=1)
    reported = rows.groupby("date").deaths.sum().rolling(7, center=True).mean()[today]
    assert 1 / 2 < curve(projections, "Total", "deaths")[0] / reported < 2
    assert least < severity(projections, "deaths", "Total").estimate < most


def test_reports_that_are_all_zero_old_or_of_other_places_are_warned_of():
    rows = generated({"서울": 20 * FLAT})
    assert "are near 0" in project(rows.assign(icu_occupancy=0)).warnings[0]
    stopped = rows.assign(deaths=np.where(DAYS < -40, 50, np.nan))
    assert "'deaths', which ended 40 days ago" in project(stopped).warnings[0]
    elsewhere = pd.concat([rows, rows.assign(location="Korea", cases=np.nan, deaths=50)])
    elsewhere = project(elsewhere)
    assert severity(elsewhere, "deaths").source == "assumed"
    assert "none of the projected locations" in " ".join(elsewhere.warnings)
