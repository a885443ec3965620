"""The page in headless Chromium. Every test fails on a console error or a network request."""

import re
import shutil
from datetime import timedelta
from math import ceil, floor

import pytest
from playwright.sync_api import sync_playwright

from epiforecast.inference.rt import RT_STATUSES
from epiforecast.phrases import two_digits
from epiforecast.report.wording import wording_for
from epiforecast.surveillance import FLAG_KINDS
from tests.pipeline.small import case_rows, rows
from tests.report.folders import MARKUP, ODD_SCENARIO, ODD_SIGNAL
from tests.report.pages import MORNING, altered, rendered, with_earlier_weeks

QUIET = ["--disable-gpu", "--disable-quic", "--disable-background-networking"]


@pytest.fixture(scope="module")
def browser():
    path = shutil.which("chromium") or shutil.which("chromium-browser")
    if path is None:
        pytest.skip("chromium is not on PATH")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=QUIET)


@pytest.fixture
def visit(browser, tmp_path):
    page = browser.new_page(timezone_id="America/Los_Angeles", offline=True)
    page.set_default_timeout(90_000)
    file, trouble = tmp_path / "report.html", []
    page.on("console", lambda message: trouble.append(message.text))
    page.on("pageerror", trouble.append)
    page.on("dialog", lambda dialog: (trouble.append(dialog.message), dialog.dismiss()))
    page.on(
        "request",
        lambda request: request.url.startswith(file.as_uri()) or trouble.append(request.url),
    )

    def opened(directory, width=1280, today=None, language="en", fragment=""):
        file.write_bytes(rendered(directory, language=language))
        page.set_viewport_size({"width": width, "height": 800})
        if today:
            page.clock.set_fixed_time(today)
        page.goto(file.as_uri() + fragment)
        return drawn(page)

    yield opened
    page.close()
    assert trouble == []


def drawn(page):
    page.wait_for_selector("#charts[aria-busy=false]")
    return page


def choose(page, location):
    page.select_option("#location", label=location)
    drawn(page)


def plotted(page, chart):
    script = "plot => ({traces: plot.data, shapes: plot.layout.shapes})"
    return page.eval_on_selector(f"#{chart} .plot", script)


def hover_text(page, chart, day):
    plot = page.locator(f"#{chart} .nsewdrag")
    x = page.eval_on_selector(f"#{chart} .plot", "(p, day) => p._fullLayout.xaxis.d2p(day)", day)
    plot.hover(position={"x": x, "y": 40})
    lines = page.locator(f"#{chart} .hovertext .line")
    lines.first.wait_for()
    return lines.all_text_contents()


def names(page):
    return page.locator("#locations tbody a:visible").all_text_contents()


def test_choosing_a_location_draws_its_numbers(visit, small_dir):
    page = visit(small_dir)
    assert page.inner_text("#chosen") == "Total"
    page.click("#locations a:text('South')")
    assert drawn(page).inner_text("#chosen") == "South"

    given = case_rows().query("location == 'South'").set_index("date")["cases"]
    bars = plotted(page, "series")["traces"][0]
    assert bars["y"] == given[-91:].tolist()
    assert bars["x"][-1] == "2024-05-19"
    assert hover_text(page, "series", "2024-05-01") == [
        "Wed 1 May 2024",
        f"Reported: {given['2024-05-01']}",
    ]
    assert [shape["y0"] for shape in plotted(page, "rt")["shapes"] if shape["type"] == "line"] == [
        1
    ]

    weeks, compartmental = plotted(page, "correction")["traces"][1:3]
    assert (weeks["x"][-1], weeks["y"][-1]) == ("2024-05-18", given[-8:-1].sum())
    query = """SELECT compartmental FROM corrections
        WHERE location = 'South' AND forecast_date = '2024-05-20' ORDER BY horizon"""
    assert compartmental["y"] == pytest.approx([one for (one,) in rows(small_dir, query)], abs=0.5)
    assert page.locator("#past tbody td").all_text_contents()[1] == f"{given[-8:-1].sum():,}"

    # The default scenarios assume 50 beds and 10 in intensive care for 100,000 people.
    assert "Assumed capacity: 450" in page.inner_text("#scenarios .legend")
    page.click("#scenarios label:has-text('Intensive care')")
    assert "Assumed capacity: 90" in drawn(page).inner_text("#scenarios .legend")
    page.click("#series label:has-text('All')")
    assert plotted(drawn(page), "series")["traces"][0]["y"] == given.tolist()


def test_scenarios_lead_with_expected_and_mark_what_is_assumed_or_no_peak(visit, small_dir):
    page = visit(small_dir)
    choose(page, "South")
    lines = page.locator("#scenarios table").first.locator("tbody tr")
    assert lines.locator("th").all_text_contents()[:2] == ["Expected", "No change"]
    peaks = rows(
        small_dir,
        """SELECT scenario, median, lower, upper, note FROM scenario_summary
        WHERE location = 'South' AND outcome = 'peak_icu_occupancy'
            AND forecast_date = '2024-05-20'""",
    )
    assert any(note for *_, note in peaks)
    for scenario, median, lower, upper, note in peaks:
        cell = (
            lines.filter(has_text=wording_for("en").label(scenario))
            .locator("td")
            .nth(4)
            .text_content()
        )
        ends = f"{two_digits(lower, floor)} to {two_digits(upper, ceil)}"
        assert cell == f"{two_digits(median)} assumed{ends}{note or ''}"


def test_the_demo_has_every_chart(visit, demo_dir):
    page = visit(demo_dir)
    assert page.inner_text("#beds").split("\n")[-1].startswith("Estimated from")
    assert "Generated data" in page.inner_text("#freshness")
    choose(page, "대구")
    assert page.locator("figure:has(.main-svg)").count() == 8
    assert "Flagged day" in page.inner_text("#series .legend")
    assert "Replayed forecast" in page.inner_text("#past .legend")


def test_deaths_and_beds_by_age_and_the_ranked_orders_are_those_of_the_tables(visit, demo_dir):
    page = visit(demo_dir, width=375)
    choose(page, "서울")
    query = """SELECT age_group, median FROM scenario_ages
        WHERE location = '서울' AND scenario = 'expected' AND outcome = ? ORDER BY first_age"""
    deaths, beds = (dict(rows(demo_dir, query, o)) for o in ("total_deaths", "peak_icu_occupancy"))
    bars = plotted(page, "ages")["traces"][0]
    assert dict(zip(bars["x"], bars["y"], strict=True)) == deaths
    oldest = page.locator("#ages tbody tr").last
    assert oldest.locator("th").text_content() == "80+"
    assert oldest.locator("td").last.inner_text().split("\n")[0] == two_digits(beds["80+"])
    page.click("#ages label:has-text('Intensive care')")
    assert plotted(drawn(page), "ages")["traces"][0]["y"] == list(beds.values())

    query = "SELECT rank || '. ' || variant, median FROM scenario_sweeps WHERE outcome = ranked_by"
    ranks = sorted(rows(demo_dir, query))
    assert len(ranks) == 4
    assert page.locator("#sweeps tbody th").all_text_contents() == [name for name, _ in ranks]
    assert page.locator("#sweeps td").first.inner_text().split()[0] == two_digits(ranks[0][1])
    assert page.eval_on_selector("html", "page => page.scrollWidth - page.clientWidth") == 0


def test_odd_names_flags_and_withheld_estimates(visit, folder):
    page = visit(folder("awkward"))
    choose(page, MARKUP)
    assert page.inner_text("#chosen") == MARKUP
    assert FLAG_KINDS["backlog"] in " ".join(hover_text(page, "series", "2024-05-06"))
    assert ODD_SCENARIO in page.inner_text("#scenarios .legend")
    assert any(
        line.startswith(ODD_SCENARIO) for line in hover_text(page, "scenarios", "2024-06-01")
    )
    choose(page, "a|b")
    assert RT_STATUSES["stale"] in page.inner_text("#rt")
    assert page.is_visible("#location-status")
    choose(page, "=1+1")
    assert RT_STATUSES["few_cases"] in page.inner_text("#rt")
    assert page.is_hidden("#rt .plot")

    for _ in range(2):
        page.click("#locations th:has-text('Trend') button")
        assert names(page)[0] == "Total"
        assert set(names(page)[-2:]) == {"a|b", "=1+1"}


def test_a_long_table_sorts_by_number_and_filters(visit, small_dir, tmp_path):
    more = """INSERT INTO stored.location_states
        SELECT 2, 'Área ' || n, 1000, n * n * 100, 'failed', 'No data.', 'cases'
        FROM range(40) AS t(n)"""
    page = visit(altered(small_dir, tmp_path, more))
    assert len(names(page)) == 25
    page.click("#locations button:text('Last week')")
    assert names(page)[:3] == ["Total", "Área 39", "Área 38"]
    page.click("#locations button:text('Last week')")
    assert names(page)[:3] == ["Total", "Área 0", "Área 1"]
    page.click("#show-all")
    assert len(names(page)) == 44
    page.fill("#filter", "area 7")
    assert names(page) == ["Área 7"]
    page.click("#locations a:text('Área 7')")
    assert drawn(page).inner_text("#location-status") == "No data."


@pytest.mark.parametrize(("stored", "shown"), [(2.5, "2"), (3.46, "3"), (1024.5, "1,024")])
def test_the_table_and_the_charts_round_a_forecast_alike(visit, small_dir, tmp_path, stored, shown):
    change = f"UPDATE stored.quantiles SET quantiles = [{stored} FOR one IN quantiles]"
    page = visit(altered(small_dir, tmp_path, change))
    expected = f"{shown} ({shown}–{shown})"
    assert page.inner_text("#series .weeks li:first-child p") == expected
    assert expected in page.inner_text("#locations tbody tr:first-child")


def test_it_fits_a_phone_and_paper_and_knows_its_age(visit, small_dir):
    page = visit(small_dir, width=375, today=MORNING + timedelta(days=9, hours=12))
    assert page.inner_text(".age") == "Out of date: 10 days old"
    overflow = "element => element.scrollWidth - element.clientWidth"
    assert page.eval_on_selector("html", overflow) == 0
    assert page.eval_on_selector("#locations .scroll", overflow) == 0

    widths = "plots => [...new Set(plots.map(plot => plot._fullLayout.width))]"
    on_screen = page.eval_on_selector_all("figure > .plot:not([hidden])", widths)
    page.evaluate("dispatchEvent(new Event('beforeprint'))")
    assert page.eval_on_selector_all("figure > .plot:not([hidden])", widths) == [700]
    page.evaluate("dispatchEvent(new Event('afterprint'))")
    assert page.eval_on_selector_all("figure > .plot:not([hidden])", widths) == on_screen


@pytest.mark.parametrize(
    ("name", "charts"),
    [
        ("ingested", {"series"}),
        ("backtested", {"series", "past"}),
        ("ingested_rates", {"series"}),
        ("admissions", {"series", "rt", "correction", "scenarios"}),
        ("zeros", {"series"}),
        ("weekly", {"series", "rt", "correction", "scenarios"}),
    ],
)
def test_sparse_folders_draw_what_they_have(visit, folder, name, charts):
    page = visit(folder(name))
    shown = page.eval_on_selector_all("figure:has(.main-svg)", "all => all.map(one => one.id)")
    assert charts <= set(shown)
    assert not {"NaN", "undefined", "null", "None"} & set(page.inner_text("body").split())


def test_a_percentage_is_drawn_in_its_own_unit(visit, folder):
    directory = folder("percentages")
    page = visit(directory)
    query = """SELECT value FROM weekly_observations
        WHERE location = 'Total' AND signal LIKE 'it%' ORDER BY week_end DESC LIMIT 1"""
    [(last_week,)] = rows(directory, query)
    heights = page.eval_on_selector("#series .plot", "plot => plot.data[0].y")
    assert heights[-1] == pytest.approx(last_week, rel=1e-3)
    assert page.inner_text("#series .weeks li:first-child").count("%") == 3
    assert page.locator("#rt").count() == 0


def test_the_nowcast_is_drawn_where_reports_come_late(visit, folder, small_dir):
    directory = folder("late_reports")
    [(reported, median)] = rows(
        directory,
        """SELECT reported, value FROM nowcasts
        WHERE location = 'Total' AND quantile = 0.5 AND target_date = forecast_date - 1""",
    )
    lines = hover_text(visit(directory), "nowcast", "2024-05-19")
    assert lines[1:3] == [
        f"Reported so far: {reported:,.0f}",
        f"Expected final total: {median:,.0f}",
    ]
    assert visit(small_dir).locator("#nowcast").count() == 0


def test_choosing_a_target_changes_the_page_and_keeps_the_location(visit, folder):
    directory = folder("percentages")
    page = visit(directory, fragment="#location=West")
    assert page.inner_text("#chosen") == "West"
    query = """SELECT value FROM weekly_observations WHERE location = 'West' AND signal = ?
        ORDER BY week_end DESC LIMIT 1"""
    for number, signal, beside in ((1, MARKUP, ODD_SIGNAL), (0, ODD_SIGNAL, MARKUP)):
        page.click(f"#targets button[value='{number}']")
        assert signal in drawn(page).inner_text("h1")
        assert page.inner_text("#chosen") == "West"
        [(next_week,)] = rows(
            directory,
            """SELECT median FROM latest_forecast WHERE location = 'West' AND target = ?
            ORDER BY target_date LIMIT 1""",
            f"weekly {signal}",
        )
        shown = page.inner_text("#series .weeks li:first-child p").split()[0].strip("%")
        assert float(shown) == pytest.approx(next_week, rel=0.02)
        assert page.inner_text("#signals .panels b").lower() == beside
        values = page.eval_on_selector("#signals .panels .plot", "plot => plot.data[1].y")
        assert values[-1] == pytest.approx(rows(directory, query, beside)[0][0], rel=1e-3)


def test_earlier_seasons_share_an_axis_in_korean(visit, small_dir, tmp_path):
    page = visit(with_earlier_weeks(small_dir, tmp_path, "10 * n"), width=375, language="ko")
    lines = hover_text(page, "seasons", "2024-05-18")
    assert (lines[0], *lines[2:]) == (
        "2024년 5월 18일(토)까지 한 주",
        "2022–23: 270",
        "2021–22: 790",
    )
    assert "매우 높음: 950 초과" in page.inner_text("#seasons .legend")
    assert not {"NaN", "undefined", "null", "None"} & set(
        re.findall(r"[A-Za-z]+", page.inner_text("body"))
    )
    assert page.eval_on_selector("html", "page => page.scrollWidth - page.clientWidth") == 0
