"""The page as it is written, before any script runs."""

import re
from datetime import timedelta

import pytest

from epiforecast.errors import InputError
from epiforecast.inference.rt import RT_STATUSES
from epiforecast.phrases import two_digits
from epiforecast.report import write_report
from epiforecast.report.number_formats import roughly
from epiforecast.report.wording import wording_for
from epiforecast.surveillance import FLAG_KINDS
from tests.pipeline.small import LATER, POPULATION, case_rows, daily, rows
from tests.report.folders import MARKUP, ODD_NAMES, ODD_SIGNAL
from tests.report.pages import MORNING, altered, chart_data, parse, read, rendered


@pytest.fixture(scope="module")
def page(small_dir):
    return read(small_dir)


def weekly_total(weeks_back, location=None):
    cases = case_rows()
    days_ago = (cases["date"].max() - cases["date"]).dt.days
    chosen = days_ago // 7 == weeks_back
    return cases["cases"][chosen & (cases["location"] == location) if location else chosen].sum()


def test_the_headline_counts_what_the_file_holds(page):
    last, before = weekly_total(0), weekly_total(1)
    direction = "more" if last > before else "fewer"
    assert (
        f"The week to 19 May had {last:,} cases, {abs(last / before - 1):.0%} {direction} than"
        in page["header"].text
    )
    assert "Generated" not in page["header"].text


def test_each_row_agrees_with_the_file_and_the_published_tables(page, small_dir):
    table = {row[0].removesuffix(" Alert"): row for row in page["#locations"].rows()}
    assert list(table) == ["Total", *sorted(POPULATION, key=lambda name: -weekly_total(0, name))]
    for name, people in POPULATION.items():
        _, cases, _, rate, _, rt, _, forecast, _ = table[name]
        assert cases == f"{weekly_total(0, name):,}"
        assert rate == f"{weekly_total(0, name) / people * 1e5:.1f}"
        query = "SELECT mean, q025, q975 FROM latest_rt WHERE location = ? ORDER BY date DESC"
        assert rt == "{:.2f} ({:.2f}–{:.2f})".format(*rows(small_dir, query, name)[0])
        query = """SELECT median, lower_95, upper_95 FROM latest_forecast
            WHERE location = ? AND target = 'weekly cases' AND target_date = '2024-05-25'"""
        assert forecast == "{:,.0f} ({:,.0f}–{:,.0f})".format(*rows(small_dir, query, name)[0])


def test_the_charts_get_the_files_counts_on_their_days(page):
    given = case_rows().query("location == 'West'")
    cases = chart_data(page, "West")["series"]
    assert cases["reported"] == given["cases"].tolist()
    assert [LATER + timedelta(day) for day in cases["day"]] == given["date"].dt.date.tolist()


def test_a_past_forecast_is_set_against_its_own_week(page):
    given = case_rows().query("location == 'West'").set_index("date")["cases"]
    past = chart_data(page, "West")["past"]
    observed = dict(zip(zip(past["made"], past["day"], strict=True), past["observed"], strict=True))
    assert observed[-14, -9] == given["2024-05-05":"2024-05-11"].sum()
    assert observed[-14, 5] is None


def test_the_track_record_is_that_of_the_scores(page, small_dir):
    query = """SELECT sum(log_wis) FILTER (model = 'ensemble')
            / sum(log_wis) FILTER (model = 'baseline'),
        avg(coverage_50) FILTER (model = 'ensemble'), avg(coverage_95) FILTER (model = 'ensemble')
        FROM scores WHERE horizon = 2 AND location <> 'Total'"""
    [(ratio, half, most)] = rows(small_dir, query)
    error = f"{abs(1 - ratio):.0%} {'less' if ratio <= 1 else 'more'}"
    assert page["#track-record"].rows()[1] == ["Week 2", "3", error, f"{half:.0%}", f"{most:.0%}"]
    assert "Replayed" not in page["#track-record"].text


@pytest.mark.parametrize(
    ("name", "days_later", "badge"),
    [
        ("awkward", 0, "1 day old on 20 May 2024"),
        ("awkward", 3, "4 days old on 23 May 2024"),
        ("awkward", 4, "Out of date: 5 days old on 24 May 2024"),
        ("weekly", 9, "10 days old on 29 May 2024"),
        ("weekly", 10, "Out of date: 11 days old on 30 May 2024"),
    ],
)
def test_freshness_allows_for_how_often_reports_come(folder, name, days_later, badge):
    page = read(folder(name), MORNING + timedelta(days_later))
    assert page["#freshness"].text == f"Data to 19 May 2024 {badge}"


def test_generated_data_is_labelled_rather_than_called_overdue(small_dir, tmp_path):
    directory = altered(small_dir, tmp_path, "UPDATE stored.loads SET generated = true")
    page = read(directory, MORNING + timedelta(400))
    assert page["#freshness"].text == "Data to 19 May 2024 Generated data: not a real outbreak"


@pytest.mark.parametrize(
    ("status", "words"),
    [("failed", "failed"), ("interrupted", "was interrupted"), ("unchanged", "found no new data")],
)
def test_a_newest_run_without_a_forecast_is_announced(page, small_dir, tmp_path, status, words):
    directory = altered(
        small_dir,
        tmp_path,
        f"""INSERT INTO stored.run_log SELECT * REPLACE (
            3 AS run_id, '{status}' AS status, '2024-05-21' AS started_at, '<i>why' AS error
        ) FROM stored.run_log WHERE run_id = 2""",
    )
    assert read(directory)["header"][".notice"].text == (
        f"The newest run, on 21 May 2024, {words}. "
        "This page still shows the forecast of 20 May 2024. <i>why"
    )
    assert "The newest run" not in page["header"].text


def test_data_newer_than_the_forecast_is_announced(small_dir, tmp_path):
    directory = altered(small_dir, tmp_path, "DELETE FROM stored.run_log WHERE run_id = 2")
    assert read(directory)["header"][".notice"].text == (
        "This forecast does not use the newest data. "
        "It starts from 6 May 2024, but there are reports up to 19 May 2024."
    )


def test_alerts_are_on_the_first_screen(small_dir, tmp_path):
    directory = altered(
        small_dir,
        tmp_path,
        """UPDATE stored.surge_chances
        SET raised = location = 'West', probability = 0.62, threshold = 1234""",
    )
    page = read(directory)
    assert page["#alerts"].text == (
        "Surge alert in 1 location for the week to 1 June 2024 "
        "West 62% chance of 1,234 cases or more"
    )
    assert [row[0] for row in page["#locations"].rows() if "Alert" in row[0]] == ["West Alert"]


def test_troubled_locations_say_what_is_wrong(folder):
    page = read(folder("awkward"))
    table = {row[0].split()[0]: row for row in page["#locations"].rows()}
    assert table["a|b"][0] == "a|b Stale"
    assert table["a|b"][1].startswith("to 19 Apr ")
    assert f"Not estimated. {RT_STATUSES['stale']}" in table["a|b"]
    assert f"Not estimated. {RT_STATUSES['few_cases']}" in table["=1+1"]
    assert "Reports have stopped in 1 location." in page[".standfirst"].text
    assert "STALE DATA" in page["#warnings"].text
    assert FLAG_KINDS["backlog"] in page["#flags"].text
    newest_flags = page["#flags"].all("table")[1].rows()
    assert [row[:3] for row in newest_flags] == [
        ["19 May 2024", "a|b", "Stale"],
        ["6 May 2024", MARKUP, "Backlog"],
    ]
    assert "No forecast has been scored yet" in page["#track-record"].text
    assert "1. strength = 0.5" in page["#sweeps"].text
    assert "on the base “No change”" in page["#sweeps"].text


def test_names_stay_text(folder):
    page = read(folder("awkward"))
    assert {link.text for link in page["#locations"]["tbody"].all("a")} == {"Total", *ODD_NAMES}
    assert MARKUP in page["#assumptions"].text
    assert "alert(1)" not in [script.text for script in page.all("script")]


def test_before_any_forecast_the_reports_are_shown(folder):
    page = read(folder("ingested"))
    assert page["h1"].text == "There is no forecast yet"
    assert page["#locations"].rows()[0][:2] == ["Total", f"{weekly_total(0):,}"]


def test_a_backtest_alone_gives_a_record_labelled_as_replayed(folder):
    record = read(folder("backtested"))["#track-record"]
    assert record["h3"].text == "Replayed forecasts"
    assert [row[:2] for row in record.rows()] == [[f"Week {n}", "3"] for n in (1, 2, 3, 4)]


def test_one_location_without_cases(folder):
    page = read(folder("zeros"))
    assert page["h1"].text == "No cases were reported in the last week"
    assert [row[:2] for row in page["#locations"].rows()] == [["North Simple forecast", "0"]]


def test_a_first_run_that_could_load_nothing_still_has_a_page(tmp_path):
    with pytest.raises(InputError):
        daily(tmp_path, tmp_path / "absent.csv", scheduled=True)
    header = parse((tmp_path / "report.html").read_bytes())["header"]
    assert header["h1"].text == "No data has been loaded"
    assert re.search(r"failed\. .*absent\.csv", header[".serious"].text)


def test_the_published_file_is_all_that_it_needs(small_dir, tmp_path):
    path = write_report(altered(small_dir, tmp_path, "CHECKPOINT"))
    assert sorted(one.name for one in tmp_path.iterdir()) == ["epiforecast.duckdb", "report.html"]
    assert parse(path.read_bytes())["h1"].text == read(small_dir)["h1"].text


def test_many_locations_are_trimmed_to_fit_and_the_page_says_so(small_dir, tmp_path):
    copies = "; ".join(
        f"""INSERT INTO stored.{table} SELECT row.* REPLACE (location || number AS location)
        FROM stored.{table} AS row, range(60) AS copies(number) WHERE location = 'West'"""
        for table in ("location_states", "series_history", "projected_days")
    )
    directory = altered(small_dir, tmp_path, copies)
    limit = len(rendered(directory)) - 1
    smaller = rendered(directory, most_bytes=limit)
    assert len(smaller) <= limit
    page = parse(smaller)
    step = int(re.search(r"one day in (\d+)", page["#trimmed"].text)[1])
    assert sorted(set(chart_data(page, "North")["scenarios"]["day"])) == list(range(0, 84, step))
    assert len(set(chart_data(page, "Total")["scenarios"]["day"])) == 84
    assert len(page["#locations"].rows()) == 64


def test_an_older_rt_carries_its_date(small_dir, tmp_path):
    older = "DELETE FROM stored.rt_history WHERE location = 'West' AND date > '2024-05-15'"
    table = read(altered(small_dir, tmp_path, older))["#locations"].rows()
    assert [row[0].split()[0] for row in table if row[5].startswith("on 15 May ")] == ["West"]


def test_a_page_of_admissions_speaks_of_admissions_and_never_of_cases(folder):
    page = read(folder("admissions"))
    assert page["h1"].text.startswith("Admissions are")
    assert "admissions" in page[".standfirst"].text
    assert not re.search(r"(?i)\bcases?\b", page["header"].text + page["#locations"].text)
    assert "Cases" not in page["#charts"].text


def test_a_percentage_has_its_sign_and_digits_and_its_name_stays_text(folder):
    directory = folder("percentages")
    page = read(directory)
    [(median,)] = rows(
        directory,
        "SELECT next_week_cases FROM summary WHERE location = 'West' AND forecast_date = ?",
        LATER,
    )
    assert any(
        row[0] == "West" and f"{median:#.3g}% (" in row[-2] for row in page["#locations"].rows()
    )
    assert ODD_SIGNAL in page["h1"].text
    assert MARKUP.capitalize() in page["#other-targets"].text
    assert not page["header"].all("i") + page["main"].all("script")
    assert "Forecast weeks end on Sunday." in page["#locations"].text


def test_the_chances_are_those_of_the_published_tables(folder):
    directory = folder("late_reports")
    [(higher, total)] = rows(
        directory,
        "SELECT prob_next_week_higher, total FROM four_week_outlook WHERE location = 'Total'",
    )
    chance = wording_for("en").chance(higher)
    text = read(directory)["#chances"].text
    assert f"the week to 25 May is higher than the week before is {chance}." in text
    assert f"The four forecast weeks add up to about {roughly(total):,.0f} (95%: " in text
    assert "The chance of reaching 1 in West in any week to 15 June is over 99%." in text


def test_the_first_screen_says_how_much_of_a_nowcast_is_reported(folder, page):
    directory = folder("late_reports")
    query = "SELECT sum(cases) FROM cases WHERE date >= ?"
    [(reported,)] = rows(directory, query, LATER - timedelta(weeks=1))
    assert read(directory)["#reported-so-far"].text == f"Nowcast; {reported:,} so far"
    assert not page.all("#reported-so-far")


def test_expected_beds_are_shown_with_their_source(page, small_dir, tmp_path):
    query = """SELECT median, upper, date FROM scenario_results WHERE forecast_date = ?
        AND scenario = 'expected' AND location = 'Total' AND outcome = 'hospital_occupancy'
        ORDER BY date LIMIT 28"""
    beds, _, day = max(rows(small_dir, query, LATER))
    assert page["#beds"]["dt"].text == f"Expected beds, {day.day} {day:%b}"
    assert page["#beds"]["b"].text == two_digits(beds)
    assert page["#beds"].text.endswith("Assumed rates")
    change = "UPDATE stored.severities SET source = 'estimated', basis = 'hospital_occupancy'"
    estimated = read(altered(small_dir, tmp_path, change))["#beds"]
    assert estimated.text.endswith("Estimated from hospital occupancy")


def test_beds_of_other_locations_than_the_targets_are_labelled_or_left_out(small_dir, tmp_path):
    fewer = altered(small_dir, tmp_path, "DELETE FROM stored.severities WHERE location = 'West'")
    assert "In only 2 locations" in read(fewer)["#beds"].text
    (tmp_path / "more").mkdir()
    change = "DELETE FROM stored.location_states WHERE location = 'West'"
    assert not read(altered(small_dir, tmp_path / "more", change)).all("#beds")


def test_a_held_edition_is_announced_once_with_its_reason(folder):
    page = read(folder("held"))
    [notice] = [one.text for one in page["header"].all(".notice") if "South" in one.text]
    assert notice.startswith("Edition 2 of cases, of 20 May 2024, is held and not used. It ")
    assert notice.endswith("If it is right, run epiforecast accept 2 with this folder's --dir.")
    assert [row[:4] for row in page["#editions"].rows()] == [["2", "cases", "20 May 2024", "held"]]


def test_the_setting_chooses_the_language_and_changes_no_number(page, small_dir, tmp_path):
    (tmp_path / "epiforecast.toml").write_text('language = "ko"')
    korean = parse(write_report(altered(small_dir, tmp_path, "CHECKPOINT")).read_bytes())
    assert f"5월 19일까지 한 주 동안 확진 {weekly_total(0):,}건" in korean[".standfirst"].text
    for column in (1, 2, 3, 5, 7):
        english, translated = ([r[column] for r in p["#locations"].rows()] for p in (page, korean))
        assert translated == english
    (tmp_path / "epiforecast.toml").write_text("not toml")
    assert parse(write_report(tmp_path).read_bytes())["h1"].text == page["h1"].text
