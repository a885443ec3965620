"""Which disease a run assumes, and what its preset can and cannot project."""

import io

import numpy as np
import pandas as pd
import pytest

import epiforecast
from epiforecast.errors import InputError
from epiforecast.pipeline.scenarios import run_scenario_file
from epiforecast.settings import Settings, load_settings
from epiforecast.settings.presets import PRESETS
from tests.pipeline.several import QUICK, configure, daily_rows, load, write
from tests.pipeline.small import Listener, daily, frame, rows, write_cases
from tests.report.pages import read

# The published means that docs/diseases.md cites.
SERIAL_INTERVALS = {
    "rsv": 7.5,
    "measles": 11.7,
    "pertussis": 22.8,
    "mpox": 8.7,
    "ebola": 15.3,
    "dengue": 16,
    "cholera": 3.7,
}
SEVERE = {"measles": {"hospital_occupancy"}, "ebola": {"deaths"}}


def outcomes(directory, view="scenario_results"):
    return {name for (name,) in rows(directory, f"SELECT DISTINCT outcome FROM {view}")}


@pytest.mark.parametrize("preset", SERIAL_INTERVALS)
def test_a_preset_runs_and_projects_only_what_it_knows(tmp_path, preset):
    load(configure(tmp_path, preset=preset), "cases", daily_rows(0.1))
    said = daily(tmp_path)
    assert f"mean serial interval of {SERIAL_INTERVALS[preset]:.1f} days" in said.said[0]
    assert outcomes(tmp_path) == {"infections", "cases", *SEVERE.get(preset, ())}
    assert not any("icu" in name for name in outcomes(tmp_path, "scenario_summary"))
    assert outcomes(tmp_path, "scenario_capacities") <= outcomes(tmp_path)
    assert any("Scenarios do not project " in warning for warning in said.warnings)
    is_approximation = any("rough approximation" in warning for warning in said.warnings)
    assert is_approximation == (preset in ("dengue", "cholera"))
    assert "Intensive care" not in read(tmp_path)["#scenarios"].text


def test_a_rate_from_the_user_brings_the_beds_back(tmp_path):
    load(
        configure(tmp_path, preset="rsv", more="disease.hospital_rate = 0.2"), "cases", daily_rows()
    )
    daily(tmp_path)
    assert outcomes(tmp_path) == {"infections", "cases", "hospital_occupancy"}


def test_what_rests_on_beds_that_are_not_projected_is_skipped(tmp_path):
    load(configure(tmp_path, preset="mpox"), "cases", daily_rows())
    (tmp_path / "scenarios.toml").write_text(
        """[[scenario]]
        name = "when_full"
        [[scenario.intervention]]
        kind = "cut"
        strength = 0.3
        trigger = { outcome = "icu_occupancy", on = 5, off = 2 }
        [[scenario]]
        name = "now"
        intervention = [{ kind = "cut", strength = 0.3 }]
        [[sweep]]
        name = "by_deaths"
        scenario = "now"
        vary = { strength = [0.1, 0.5] }"""
    )
    warnings = " ".join(daily(tmp_path).warnings)
    assert "'when_full' was skipped" in warnings
    assert "'by_deaths' was skipped" in warnings
    assert rows(tmp_path, "SELECT DISTINCT scenario FROM scenario_results ORDER BY 1") == [
        ("expected",),
        ("no_change",),
        ("now",),
    ]
    assert not rows(tmp_path, "FROM scenario_sweeps")


def steady(directory, name, preset="influenza"):
    """The projection's first day, for 100 a day in one place."""
    days = pd.date_range("2024-01-01", periods=120)
    flat = {"date": days, "value": np.random.default_rng(0).poisson(100, 120), "population": 1e9}
    load(configure(directory, name, preset=preset), name, flat)
    warnings = daily(directory).warnings
    first = "FROM scenario_results WHERE scenario = 'no_change' AND date = forecast_date"
    return frame(directory, first).set_index("outcome")["median"].to_dict(), warnings


def test_admissions_fill_beds_and_are_not_taken_for_cases(tmp_path):
    day, _ = steady(tmp_path, "admissions")
    # Little's law, with the influenza preset's rates and stays.
    assert day == pytest.approx(
        {
            "infections": 100 / 0.05 / 0.05,
            "admissions": 100,
            "hospital_occupancy": 100 * 5,
            "icu_occupancy": 100 * 0.007 / 0.05 * 6,
            "deaths": 100 * 0.003 / 0.05,
        },
        rel=0.2,
    )
    assert {"total_admissions", "admissions_averted"} < outcomes(tmp_path, "scenario_summary")


def test_deaths_alone_project_no_beds(tmp_path):
    day, _ = steady(tmp_path, "deaths", "covid-19")
    assert set(day) == {"infections", "deaths"}
    assert day["deaths"] == pytest.approx(100, rel=0.2)


@pytest.mark.parametrize(("name", "preset"), [("admissions", "rsv"), ("visits", "influenza")])
def test_an_unknown_share_of_infections_gives_no_scenarios(tmp_path, name, preset):
    day, warnings = steady(tmp_path, name, preset)
    assert not day
    assert f"what share of infections become {name}" in warnings[-1]
    assert not rows(
        tmp_path,
        """FROM calibrations
        WHERE parameter IN ('susceptible_share', 'reporting_fraction') AND estimate IS NOT NULL""",
    )


def test_a_disease_that_nobody_chose_is_a_warning_on_the_first_screen(small_dir):
    page = read(small_dir)
    assert page["#disease"].text == "COVID-19"
    assert "No disease was chosen, so COVID-19 is assumed" in page["#warnings"].text


def test_a_folder_remembers_its_disease_unless_the_settings_choose(tmp_path):
    (tmp_path / "epiforecast.toml").write_text(QUICK)
    load(tmp_path, "cases", daily_rows(), disease="measles")
    run_scenarios = Listener()
    assert "taken to be measles" in daily(tmp_path).said[0]
    run_scenario_file(tmp_path, None, run_scenarios)
    assert "taken to be measles" in run_scenarios.said[0]
    configure(tmp_path, preset="mpox")
    assert "taken to be mpox" in daily(tmp_path).said[0]
    said = daily(tmp_path, disease="ebola")
    assert "taken to be Ebola" in said.said[0]
    assert "for this command only" in said.warnings[0]


def test_the_command_rt_takes_the_disease_of_a_folder(command, tmp_path):
    load(tmp_path, "cases", daily_rows(), disease="RSV")
    assert "taken to be RSV" in command("rt", tmp_path / "loaded.csv", "--dir", tmp_path).stderr


def test_another_preset_keeps_only_the_keys_that_were_stated():
    settings = Settings(disease={"preset": "influenza", "reporting_fraction": 0.4})
    disease = settings.with_disease("measles").disease
    assert (disease.reporting_fraction, disease.latent_days, disease.icu_rate) == (0.4, 5.85, None)
    with pytest.raises(
        InputError, match=r"--disease: 'measels' is not a preset. Did you mean 'measles'"
    ):
        settings.with_disease("measels")


def test_the_command_rt_names_its_disease(command, tmp_path):
    days = pd.date_range("2024-01-01", periods=120)
    growing = {"date": days, "new_admissions": np.round(500 * np.exp(0.02 * np.arange(120)))}
    line = ("rt", write(tmp_path / "file.csv", growing), "--signal", "admissions")
    assert "Warning: No disease was chosen" in command(*line).stderr
    assert "Warning" not in command(*line, "--si-mean", 5, "--si-sd", 2).stderr
    done = command(*line, "--disease", "measles")
    assert "taken to be measles" in done.stderr
    # For an SEIR model, R = (1 + r L)(1 + r D).
    newest = pd.read_csv(io.StringIO(done.stdout))["mean"].iloc[-1]
    assert newest == pytest.approx((1 + 0.02 * 11.7 / 2) ** 2, rel=0.005)


def test_the_library_warns_of_a_disease_that_nobody_chose(tmp_path):
    with pytest.warns(epiforecast.DataWarning, match="No disease was chosen"):
        epiforecast.estimate_rt(write_cases(tmp_path / "cases.csv"))


def test_init_writes_the_disease_and_the_help_names_every_preset(command, tmp_path):
    command("init", "--disease", "rsv", "--dir", tmp_path)
    assert load_settings(tmp_path).disease == Settings().with_disease("rsv").disease
    text = command("init", "--help").stdout
    assert [name for name in PRESETS if name not in text] == ["custom"]
