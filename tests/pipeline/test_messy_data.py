"""Faults of real sources through the whole daily run, each in a location of its own."""

from datetime import date

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from tests.pipeline.small import daily, frame, write_cases
from tests.surveillance.generated import (
    DAYS,
    changed,
    day,
    editions_of,
    on_weekdays,
    reported_only,
    rows_of,
    steady,
    weekly_rows,
)

LEVEL = 400
NEWEST = DAYS - 1


def flat(seed):
    return np.random.default_rng(seed).poisson(steady(LEVEL)).astype(float)


# An epidemic that stays level, seen through each fault.
LEVEL_PLACES = {
    "clean": flat(0),
    "revised down": changed(flat(1), -9, -2500),
    "no weekends": reported_only(flat(2), on_weekdays(0, 1, 2, 3, 4)),
    "holiday": reported_only(flat(3), ~np.isin(np.arange(DAYS), [130, 131, 132]), np.nan),
    "lost days": changed(flat(4), [120, 121], np.nan),
    "turns weekly": reported_only(flat(5), on_weekdays(2) | (np.arange(DAYS) < 84)),
    "silent": changed(flat(6), slice(-3, None), 0),
    "incomplete": changed(flat(7), -1, 60),
    "backlog": changed(flat(8), -6, 9000),
    "backlog yesterday": changed(flat(9), -1, 9000),
    "weekly rows": weekly_rows(flat(10)),
    "late start": changed(flat(11), slice(100), np.nan),
    "excluded": changed(flat(12), slice(-8, -4), 900),
}
THIN_PLACES = {
    "all zeros": (steady(0), "no_cases"),
    "one case": (changed(steady(0), -3, 1), "few_cases"),
    "sparse": (np.random.default_rng(0).integers(0, 3, DAYS), "few_cases"),
    "after empty days": (changed(steady(0), slice(-4, None), [6, 9, 4, 12]), "few_earlier_cases"),
    "five days": (changed(steady(30), slice(-5), np.nan), "too_early"),
    "frozen": (changed(flat(13), slice(-5, None), [-3000, 0, 0, 0, 0]), "stale"),
}
EXPLOSIVE = np.r_[np.zeros(DAYS - 11), 1, 10, 23, 50, 70, 148, 140, 160, 178, 420, 740]
EXCLUSION = (
    f'[repairs]\nexclude = [{{location = "excluded", start = {day(132)}, end = {day(135)}}}]'
)


class Run:
    def __init__(self, directory, cases, settings="", **options):
        (directory / "epiforecast.toml").write_text(settings)
        if isinstance(cases, pd.DataFrame):
            cases = write_cases(directory / "cases.csv", cases.astype({"cases": int}))
        self.directory = directory
        self.warnings = daily(directory, cases, **options).warnings

    def table(self, name, location):
        return frame(self.directory, f"FROM {name} WHERE location = ? ORDER BY ALL", location)

    def rt(self, location):
        return self.table("latest_rt", location).sort_values("date")

    def weeks(self, location):
        forecast = self.table("latest_forecast", location)
        return forecast[forecast.target == "weekly cases"].sort_values("target_date")


@pytest.fixture(scope="module")
def messy(tmp_path_factory):
    thin = {name: series for name, (series, _) in THIN_PLACES.items()}
    cases = rows_of(**LEVEL_PLACES, **thin, explosive=EXPLOSIVE)
    return Run(tmp_path_factory.mktemp("messy"), cases, EXCLUSION)


@pytest.mark.parametrize("location", LEVEL_PLACES)
def test_a_fault_makes_no_wave_collapse_or_ripple(messy, location):
    estimates = messy.rt(location).iloc[-21:]
    assert estimates.status.iloc[-1] == "ok"
    assert_allclose(estimates["mean"].dropna(), 1, atol=0.07)
    # The first week's total includes the faulty reports themselves, or their catch-up.
    assert_allclose(messy.weeks(location)["median"].iloc[1:], 7 * LEVEL, rtol=0.2)


@pytest.mark.parametrize(
    ("location", "kinds"),
    [
        ("clean", set()),
        ("explosive", set()),
        ("sparse", set()),
        ("revised down", {"negative", "absorbed"}),
        ("no weekends", {"accumulated", "silent"}),
        ("holiday", {"accumulated"}),
        ("lost days", {"missing"}),
        ("turns weekly", {"accumulated", "silent"}),
        ("silent", {"silent"}),
        ("incomplete", {"incomplete"}),
        ("backlog", {"backlog"}),
        ("weekly rows", {"weekly"}),
        ("excluded", {"excluded"}),
        ("frozen", {"negative", "absorbed", "stale"}),
    ],
)
def test_each_change_is_flagged_and_reported_data_is_untouched(messy, location, kinds):
    flags = messy.table("data_flags", location)
    assert set(flags.kind) == kinds
    assert not (flags.used < 0).any()
    if not kinds & {"incomplete", "backlog", "excluded"}:
        assert flags.used.sum() == pytest.approx(flags.reported.sum())
    if location in LEVEL_PLACES:
        given = LEVEL_PLACES[location]
        assert list(messy.table("cases", location).cases) == list(given[~np.isnan(given)])


@pytest.mark.parametrize("location", THIN_PLACES)
def test_r_is_withheld_with_a_reason_and_the_run_goes_on(messy, location):
    newest = messy.rt(location).iloc[-1]
    assert (newest.status, newest.date) == (THIN_PLACES[location][1], pd.Timestamp(day(NEWEST)))
    assert pd.isna(newest["mean"])
    assert np.isfinite(messy.weeks(location).upper_95).sum() == 4


def test_an_explosive_start_shows_as_one(messy):
    assert 2 < messy.rt("explosive")["mean"].iloc[-1] < 6
    assert messy.weeks("explosive")["median"].iloc[0] > EXPLOSIVE[-7:].sum()


def test_a_frozen_location_is_called_stale_and_not_forecast_to_vanish(messy):
    assert any(text.startswith("STALE DATA") and "frozen" in text for text in messy.warnings)
    assert messy.weeks("frozen")["median"].min() > 3 * LEVEL


def test_days_that_get_revised_upward_are_nowcast(tmp_path):
    run = Run(tmp_path, editions_of(flat(0), np.array([0.4, 0.7, 0.9]), range(DAYS - 9, DAYS + 1)))
    assert list(run.table("data_flags", "a").kind) == ["nowcast"] * 3
    assert run.rt("a")["mean"].iloc[-1] == pytest.approx(1, abs=0.05)
    assert_allclose(run.weeks("a")["median"], 7 * LEVEL, rtol=0.15)


def test_with_one_edition_the_last_days_can_be_dropped(tmp_path):
    cases = rows_of(a=changed(flat(0), slice(-3, None), [330, 260, 170]))
    run = Run(tmp_path, cases, "[repairs]\ndrop_last_days = 3")
    assert list(run.table("data_flags", "a").kind) == ["dropped"] * 3
    assert run.rt("a")["mean"].iloc[-1] == pytest.approx(1, abs=0.05)
    assert_allclose(run.weeks("a")["median"], 7 * LEVEL, rtol=0.15)


def test_a_cumulative_file_with_an_opening_balance_and_a_fall(tmp_path):
    totals = 90_000 + np.cumsum(changed(flat(0), -10, -900))
    run = Run(tmp_path, rows_of(a=totals))
    assert set(run.table("data_flags", "a").kind) == {"opening_balance", "negative", "absorbed"}
    assert_allclose(run.rt("a")["mean"].dropna(), 1, atol=0.08)


@pytest.mark.parametrize(
    ("series", "status"),
    [(steady(0, days=30), "no_cases"), ([1], "too_early"), ([3, 5, 4, 8, 9], "too_early")],
)
def test_a_file_with_next_to_nothing_in_it(tmp_path, series, status):
    run = Run(tmp_path, rows_of(a=series))
    assert run.rt("a").status.iloc[-1] == status
    assert run.weeks("a")["median"].max() < 500


def test_a_forecast_date_long_after_the_data(tmp_path):
    run = Run(tmp_path, rows_of(a=flat(0)), forecast_date=day(DAYS + 200))
    assert any(text.startswith("STALE DATA") for text in run.warnings)
    assert run.rt("a").status.iloc[-1] == "stale"
    assert run.weeks("a").upper_95.iloc[1:].min() > 7 * LEVEL


def test_coronaboard_is_stale_and_daegu_is_left_alone(shared, tmp_path):
    run = Run(tmp_path, shared / "files" / "coronaboard-regions.csv")
    assert any(text.startswith("STALE DATA") for text in run.warnings)
    assert run.rt("Total").status.iloc[-1] == "stale"
    assert run.weeks("서울")["median"].min() > 10_000
    assert not run.table("data_flags", "대구").date.between("2020-02-18", "2020-03-15").any()


def test_flusight_keeps_its_weekly_sums(shared, tmp_path):
    source, today = shared / "files" / "flusight-weekly.csv", date(2022, 11, 7)
    run = Run(tmp_path, source, '[disease]\npreset = "influenza"', forecast_date=today)
    used = run.table("data_flags", "California").set_index("date").used.resample("W-SAT").sum()
    reported = run.table("cases", "California").set_index("date").cases[: str(today)]
    assert_allclose(used[used > 0], reported[reported > 0])
    assert run.rt("California").status.iloc[-1] == "ok"
    assert 1 < run.weeks("California")["median"].iloc[1] / reported.iloc[-1] < 5
