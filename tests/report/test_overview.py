from datetime import timedelta
from urllib.parse import quote, unquote

import pytest

from epiforecast.report import DiseaseFolder, write_overview
from epiforecast.report.overview_page import render_overview
from epiforecast.store.files import published_path
from tests.pipeline.small import LATER, rows
from tests.report.folders import MARKUP
from tests.report.pages import MORNING, altered, parse


def overview(folders, start, now=MORNING, language="en"):
    return parse(render_overview(folders, start, now, language))


@pytest.fixture
def quiet(small_dir, tmp_path):
    (directory := tmp_path / "quiet #1").mkdir()
    changes = """UPDATE stored.surge_chances SET raised = false;
        UPDATE stored.rt_history SET mean = 0.8, prob_above_one = 0"""
    return altered(small_dir, directory, changes)


def test_each_cell_has_its_diseases_numbers_and_links_to_its_report(small_dir, folder, tmp_path):
    folders = {"covid": small_dir, "flu": folder("admissions"), MARKUP: folder("awkward")}
    page = overview([DiseaseFolder(*pair) for pair in folders.items()], tmp_path)
    assert [one.text for one in page["thead"].all("b")] == list(folders)
    table = {row.attributes["data-location"]: row.all("td") for row in page["tbody"].all("tr")}
    assert next(iter(table)) == "Total"
    for column, directory in enumerate(folders.values()):
        query = """SELECT location, last_week_cases, trend, next_week_cases, next_week_lower,
            next_week_upper FROM summary WHERE forecast_date = ?"""
        for name, last_week, trend, *next_week in rows(directory, query, LATER):
            cell = table[name][column]
            path, fragment = cell["a"].attributes["href"].split("#")
            assert (tmp_path / unquote(path)).resolve() == directory / "report.html"
            assert (cell["a"].text, fragment) == (f"{last_week:,.0f}", f"location={quote(name)}")
            assert "Next week {:,.0f} ({:,.0f}–{:,.0f})".format(*next_week) in cell.text
            assert (trend in cell.text) == (trend != "not estimated")
    assert table["West"][2].text == "–"
    assert table["a|b"][2][".dated"].text == "to 19 Apr"
    assert "Next week: week to 25 May" in page["thead"].text
    assert not page["header"].all("script") + page["main"].all("script")


def test_alerts_lead_the_page_and_the_table(small_dir, quiet, tmp_path):
    alerted = altered(
        small_dir, tmp_path, "UPDATE stored.surge_chances SET raised = location = 'West'"
    )
    page = overview([DiseaseFolder("flu", quiet), DiseaseFolder("rsv", alerted)], tmp_path)
    assert page["h1"].text == "Surge alerts for rsv"
    assert [row[0] for row in page.rows()] == ["Total", "West", "North", "South"]
    assert page.all("article")[0]["a"].attributes["href"] == "quiet%20%231/report.html"
    assert page.all("article")[1][".alerts"].text == "Surge alert for cases: West"


def test_only_current_forecasts_can_show_that_all_is_well(quiet, tmp_path):
    folders = [DiseaseFolder("flu", quiet)]
    page = overview(folders, tmp_path)
    assert page["h1"].text == "No surge alerts, and transmission is not growing overall"
    assert not page.all(".standfirst")
    page = overview([*folders, DiseaseFolder("new", tmp_path)], tmp_path)
    assert page["h1"].text == "No surge alerts in the current forecasts"
    page = overview(folders, tmp_path, MORNING + timedelta(days=9))
    assert page["h1"].text == "There is no current forecast"
    assert "Out of date: 10 days old" in page[".freshness"].text


def test_a_damaged_empty_or_failing_folder_hides_no_other(small_dir, tmp_path):
    published_path(tmp_path).write_text("not a database")
    folders = [
        DiseaseFolder("damaged", tmp_path),
        DiseaseFolder("new", tmp_path / "absent"),
        DiseaseFolder("failing", small_dir, ("Failing: <i>why",)),
    ]
    write_overview(folders, tmp_path / "overview.html")
    page = parse((tmp_path / "overview.html").read_bytes())
    damaged, new, failing = page.all("article")
    assert damaged["h3"].text == "The results cannot be read"
    assert new["h3"].text == "There is no forecast yet"
    assert failing["details"].text == "The daily run fails <i>why"
    assert page[".standfirst"].text == "Check the data or the runs of damaged, new and failing."
    assert {len(row) for row in page.rows()} == {2}


def test_a_trend_of_another_signal_than_the_target_is_named(quiet, tmp_path):
    other = """INSERT INTO stored.signal_facts
        SELECT * REPLACE ('admissions' AS signal, NULL AS target_position) FROM stored.signal_facts;
        UPDATE stored.run_signals SET fitted_signal = 'admissions'"""
    folders = [DiseaseFolder("a", quiet), DiseaseFolder("b", altered(quiet, tmp_path, other))]
    trends = overview(folders, tmp_path)["tbody"]["tr"].all(".trend")
    assert [one.text for one in trends] == ["▼declining", "admissions ▼declining"]


def test_in_korean(quiet, tmp_path):
    page = overview([DiseaseFolder("flu", quiet)], tmp_path, language="ko")
    assert page["html"].attributes["lang"] == "ko"
    assert page["h3"].text == "전체 확진 감소세"
    assert "언어 모델이 번역" in page["footer"].text
