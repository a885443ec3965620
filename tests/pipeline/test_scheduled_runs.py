"""Scheduled runs: when they forecast, what they survive, and the day of a fetch."""

from datetime import date

import pytest

from epiforecast.errors import InputError
from epiforecast.pipeline import daily as daily_module
from epiforecast.pipeline.loading import ingest_only
from epiforecast.pipeline.sources import Sources
from tests.flows.services import web_site
from tests.pipeline.mornings import CHEAP, add_settings, day, good, morning
from tests.pipeline.small import Listener, daily, frame, rows, write_cases

CHANGES = {
    "rows were removed": lambda folder: write_cases(folder / "feed.csv", good(0).drop(index=[70])),
    "deaths were revised": lambda folder: write_cases(
        folder / "feed.csv", good(0).assign(deaths=1)
    ),
    "settings": lambda folder: add_settings(folder, 'disease.preset = "influenza"'),
    "scenarios": lambda folder: (folder / "scenarios.toml").write_text("days = 7"),
    "populations": lambda folder: (
        (folder / "people.csv").write_text("location,population\nNorth,3000000\n"),
        add_settings(folder, 'source.population = "people.csv"'),
    ),
}


@pytest.mark.parametrize("change", CHANGES)
def test_any_change_gives_a_new_forecast_and_only_one(folder, change):
    assert morning(folder, 1).result.forecast_date is None
    CHANGES[change](folder)
    assert morning(folder, 1).result.forecast_date
    assert morning(folder, 2).result.forecast_date is None


def test_a_run_can_be_forced(folder):
    assert morning(folder, 1, force=True).result.forecast_date == day(0)


def test_a_run_that_stopped_after_storing_is_finished_by_the_next(folder, monkeypatch):
    def stop(*_):
        raise KeyboardInterrupt

    revised = good(0).assign(cases=good(0)["cases"] + 1)
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(daily_module, "recorded_run", stop)
        morning(folder, 0, revised)
    assert morning(folder, 0).result.forecast_date == day(0)


def test_a_scenario_whose_dates_have_become_impossible_is_skipped(folder):
    scenario = """[[scenario]]
        name = "{}"
        intervention = [{{ kind = "cut", strength = 0.2, start = 3, end = {} }}]
        """
    sweep = '[[sweep]]\nname = "grid"\nscenario = "late"\nvary = { strength = [0.1] }'
    text = scenario.format("late", day(2)) + scenario.format("fine", day(9)) + sweep
    (folder / "scenarios.toml").write_text(text)
    skipped = [warning for warning in morning(folder, 1, good(1)).warnings if "skipped" in warning]
    assert ["scenario 'late'" in skipped[0], "sweep 'grid'" in skipped[1]] == [True, True]
    made = frame(folder, "FROM scenario_summary WHERE forecast_date = ?", day(1))
    assert set(made["scenario"]) == {"expected", "no_change", "fine"}


def test_stored_populations_stand_in_for_a_failing_url(folder, tmp_path):
    with web_site() as site:
        url = f"http://{site.address}/people.csv"
        add_settings(folder, f'source.population = "{url}"')
        said = morning(folder, 1, good(1))
        assert said.result.forecast_date == day(1)
        assert "the stored ones are used" in said.warnings[0] and "HTTP 404" in said.warnings[0]
        without = write_cases(tmp_path / "cases.csv", good(1).drop(columns="population"))
        with pytest.raises(InputError, match="HTTP 404"):
            daily(tmp_path / "new", without, population=url)


def test_a_change_of_language_rewrites_the_report_and_makes_no_forecast(folder):
    add_settings(folder, 'language = "ko"')
    assert morning(folder, 0).result.forecast_date is None
    assert '<html lang="ko"' in (folder / "report.html").read_text(encoding="utf-8")


def test_a_url_fetched_by_hand_into_a_scheduled_folder_is_of_today(folder, tmp_path):
    def as_of(folder, **sources):
        ingest_only(folder, Sources(f"http://{site.address}/cases.csv", **sources), Listener())
        return rows(folder, "SELECT arg_max(as_of, edition_id) FROM editions")[0][0]

    def folder_with(name, settings):
        (tmp_path / name).mkdir()
        (tmp_path / name / "epiforecast.toml").write_text(settings)
        return tmp_path / name

    with web_site() as site:
        site.files["/cases.csv"] = good(2).to_csv(index=False)
        assert as_of(tmp_path / "no schedule") == day(2)
        assert as_of(folder_with("archive", CHEAP)) == day(2)
        assert as_of(folder_with("planned", CHEAP + "schedule.quiet_days = 7")) == date.today()
        assert as_of(folder, as_of=day(3)) == day(3)
        assert as_of(folder) == date.today()
        site.files["/cases.csv"] = good(4).assign(as_of=day(4)).to_csv(index=False)
        assert as_of(folder) == day(4)
        recent = good(0).assign(date=good(0)["date"] + (date.today() - day(3)))
        site.files["/cases.csv"] = recent.to_csv(index=False)
        assert as_of(folder_with("live", CHEAP)) == date.today()
