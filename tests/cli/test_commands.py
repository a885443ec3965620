import csv
import io
import json
import re
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

from epiforecast.cli import app
from epiforecast.cli.summaries import print_daily_summary
from epiforecast.errors import InputError
from epiforecast.pipeline.demo_data import FORECAST_DATE
from tests.pipeline.several import configure, weekly_rows, write
from tests.pipeline.small import case_rows, rows, write_cases

REFERENCE = Path(__file__).parents[1] / "reference" / "epiestim"


def output_of(*arguments):
    result = CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result.stdout


@pytest.fixture
def folder(small_dir, tmp_path):
    return shutil.copytree(small_dir, tmp_path / "forecasts")


def test_bad_input_exits_with_2_and_one_plain_message(command, tmp_path):
    done = command("run", tmp_path / "absent.csv", "--dir", tmp_path / "new", exits=2)
    assert done.stdout == ""
    assert done.stderr.startswith("Error: ") and done.stderr.count("\n") == 1
    assert not (tmp_path / "new").exists()


@pytest.mark.parametrize("answer", sorted(REFERENCE.glob("*.window-*.csv")), ids=lambda p: p.stem)
def test_raw_rt_agrees_with_epiestim(answer):
    series, interval = answer.stem.split(".si-")
    mean, sd, window = interval.replace(".window", "").split("-")
    options = ("--si-mean", mean, "--si-sd", sd, "--window", window)
    printed = pd.read_csv(
        io.StringIO(output_of("rt", REFERENCE / f"{series}.csv", "--raw", *options))
    )
    expected = pd.read_csv(answer)
    assert printed["date"].tolist() == expected["date"].tolist()
    numbers = list(expected)[1:]
    np.testing.assert_allclose(printed[numbers], expected[numbers], rtol=1e-6)


def test_reading_flags_of_every_kind_reach_the_reader(tmp_path):
    table = case_rows()
    table["cases"] = table.groupby("location")["cases"].cumsum()
    file = write_cases(tmp_path / "totals.csv", table)
    flags = ("--raw", "--where", "location=North", "--where", "location=West")
    printed = {
        flag: pd.read_csv(io.StringIO(output_of("rt", file, *flags, flag)))
        for flag in ("--cumulative", "--incident")
    }
    assert set(printed["--incident"]["location"]) == {"North", "West"}
    # West is declining, but its running total can only rise.
    west = {flag: its.query("location == 'West'")["mean"].iloc[-1] for flag, its in printed.items()}
    assert west["--cumulative"] < 1 < west["--incident"]
    with pytest.raises(InputError, match="--weeks: input should be 'iso' or 'mmwr'"):
        output_of("rt", file, "--weeks", "monday")


def test_a_bad_option_is_named():
    with pytest.raises(InputError, match="--si-mean: input should be greater than 1"):
        output_of("rt", REFERENCE / "wave.csv", "--si-mean", 0.5)


def test_a_run_ends_with_a_table_and_where_the_results_are(folder):
    printed = output_of("run", "--no-prefect", "--dir", folder)
    assert "cases, week to 2024-05-25" in printed
    assert any(line.startswith("West") and "declining" in line for line in printed.splitlines())
    assert str(folder / "report.html") in printed


def test_the_demo_is_labelled_generated_and_its_faults_are_flagged(demo_dir):
    assert rows(demo_dir, "SELECT count(*), bool_and(generated) FROM editions") == [(5, True)]
    targets = rows(demo_dir, "SELECT DISTINCT signal FROM target_summary ORDER BY signal")
    assert targets == [("admissions",), ("cases",)]
    flagged = {name for (name,) in rows(demo_dir, "SELECT DISTINCT location FROM data_flags")}
    assert flagged >= {"제주", "대구", "광주", "울산"}
    assert rows(demo_dir, "SELECT count(DISTINCT location) FROM latest_forecast") == [(18,)]


def test_the_summary_explains_only_the_statuses_that_it_shows(demo_dir, capsys):
    print_daily_summary(demo_dir, FORECAST_DATE)
    explained = re.findall(r"^([a-z]+): ", capsys.readouterr().out, re.MULTILINE)
    query = "SELECT DISTINCT status FROM target_summary WHERE status <> 'ok'"
    assert set(explained) == {status for (status,) in rows(demo_dir, query)} != set()


def test_sql_prints_a_table_csv_or_json(small_dir, monkeypatch):
    monkeypatch.setenv("EPIFORECAST_DIR", str(small_dir))
    query = "SELECT '=1+1' AS name, -2 AS n, 0.5 AS x, DATE '2024-01-02' AS day, NULL AS gap"
    assert output_of("sql", query).splitlines()[2].split() == ["=1+1", "-2", "0.5", "2024-01-02"]
    printed = list(csv.reader(io.StringIO(output_of("sql", query, "--format", "csv"))))
    assert printed[1] == ["'=1+1", "-2", "0.5", "2024-01-02", ""]
    assert json.loads(output_of("sql", query, "--format", "json")) == [
        {"name": "=1+1", "n": -2, "x": 0.5, "day": "2024-01-02", "gap": None}
    ]


def test_json_keeps_two_columns_of_one_name(small_dir):
    printed = output_of("sql", "SELECT 1 AS n, 2 AS n", "--format", "json", "--dir", small_dir)
    assert json.loads(printed) == [{"n": 1, "n_1": 2}]


def test_init_writes_files_that_run_and_never_overwrites(tmp_path):
    output_of("init", "--dir", tmp_path)
    settings = tmp_path / "epiforecast.toml"
    edited = settings.read_text().replace("[source]", "[source]\ncases = 'mine.csv'")
    settings.write_text(edited)
    output_of("init", "--dir", tmp_path)
    assert settings.read_text() == edited
    write_cases(tmp_path / "mine.csv", case_rows(50))
    assert "North" in output_of("run", "--no-prefect", "--dir", tmp_path)


def test_backtest_reports_scores_and_alert_metrics(folder):
    dates = ("--from", "2024-04-15", "--to", "2024-04-22")
    printed = output_of("backtest", *dates, "--no-prefect", "--dir", folder)
    for words in (
        "Forecast dates: 2",
        "ratio_to_baseline",
        "false positives",
        "log loss",
        "base rate",
    ):
        assert words in printed


def test_scenarios_from_a_file_replace_the_days_default_set(folder):
    file = folder / "mine.toml"
    file.write_text(
        '[[scenario]]\nname = "masks"\n'
        '[[scenario.intervention]]\nname = "Masks"\nkind = "cut"\nstrength = 0.2\nstart = 0'
    )
    assert "masks" in output_of("scenarios", file, "--no-prefect", "--dir", folder)
    query = """SELECT scenario, median FROM scenario_summary WHERE forecast_date = '2024-05-20'
        AND location = 'Total' AND outcome = 'cases_averted'"""
    averted = dict(rows(folder, query))
    assert averted.keys() == {"no_change", "masks"}
    assert averted["no_change"] == 0 < averted["masks"]

    file.write_text(file.read_text() + '\nlocations = ["Nort"]')
    with pytest.raises(InputError, match="Did you mean 'North'"):
        output_of("scenarios", file, "--no-prefect", "--dir", folder)
    assert rows(folder, "SELECT count(*) FROM runs WHERE kind = 'scenarios'") == [(1,)]


def test_calibrate_shows_parameters_and_stores_mcmc_draws(folder):
    assert "effective_R" in output_of("calibrate", "--location", "North", "--dir", folder)
    (folder / "epiforecast.toml").write_text("[calibration]\nmcmc_steps = 40")
    assert "r_hat" in output_of(
        "calibrate", "--location", "North", "--method", "mcmc", "--dir", folder
    )
    assert rows(folder, "FROM posterior_draws WHERE parameter = 'beta' LIMIT 1")
    assert rows(folder, "FROM run_notes WHERE note LIKE 'R-hat%'")
    with pytest.raises(InputError, match="Did you mean 'North'"):
        output_of("calibrate", "--location", "Nroth", "--dir", folder)


def test_admissions_and_side_signals_from_the_command_line(command, tmp_path):
    configure(tmp_path, "admissions")
    sides = pd.concat(
        [weekly_rows(0.001).assign(what="visits"), weekly_rows(0.002).assign(what="virus")]
    )
    files = write(tmp_path / "a.csv", weekly_rows(0.2)), write(tmp_path / "b.csv", sides)
    command("ingest", files[0], "--signal", "admissions", "--dir", tmp_path)
    command("ingest", files[1], "--signal-column", "what", "--unit", "percent", "--dir", tmp_path)
    printed = command("run", "--no-prefect", "--disease", "rsv", "--dir", tmp_path)
    assert "admissions, week to 2024-05-25" in printed.stdout
    assert "taken to be RSV" in printed.stderr
    units = command("sql", "SELECT signal, unit FROM signals", "--format", "csv", "--dir", tmp_path)
    assert set(units.stdout.split()[1:]) == {"admissions,count", "visits,percent", "virus,percent"}
    assert "Newest virus:" in command("status", "--dir", tmp_path, exits=1).stdout
    refusal = command("ingest", files[1], "--cases-column", "virus", "--dir", tmp_path, exits=2)
    assert "--signal NAME and --unit" in refusal.stderr
