"""The help pages, and the commands and flags that they describe."""

import re
import subprocess
import sys

import pytest
import typer
from typer.testing import CliRunner

from epiforecast.cli import app
from epiforecast.settings.presets import PRESETS
from epiforecast.settings.reading import ReadOptions

READING = (
    "--date-column= --location-column= --cases-column= --cumulative --incident --day-first "
    "--month-first --sheet= --encoding="
)
MODEL = "--population= --initial= --days= --set= --plot="
GRAPH = f"{MODEL} --graph= --degree= --rewire= --vaccinate= --runs= --seed= --threads="
# Every command and flag of the release 666582e. A flag that takes a value ends with "=".
RELEASED = {
    "demo": "--dir= --no-prefect",
    "run": f"--date= --as-of= --population= --mobility= --dir= --no-prefect {READING}",
    "ingest": f"--as-of= --population= --mobility= --dir= {READING}",
    "backtest": "--from= --to= --every= --dir= --no-prefect",
    "scenarios": "--dir= --no-prefect",
    "calibrate": "--location= --method= --date= --dir=",
    "rt": f"--si-mean= --si-sd= --window= --raw --dir= {READING}",
    "init": "--dir=",
    "sql": "--format= --dir=",
    "export": "--format= --out= --date= --model= --backtest --team= --target= --dir=",
    "report": "--dir=",
    "publish": "--dir=",
    "serve": "--dir= --host= --port=",
    "status": "--dir= --runs=",
    "simulate": f"{MODEL} --solver= --step=",
    "compare-solvers": f"{MODEL} --step=",
    "analyse": f"{MODEL} --csv",
    "ensemble": f"{MODEL} --runs= --method= --step= --seed= --threads= --each-run",
    "network": f"{GRAPH} --strategy= --each-run",
    "compare-vaccination": GRAPH,
}
COMMANDS = typer.main.get_command(app).commands
PAGES = ["", *COMMANDS, *(f"model {name}" for name in COMMANDS["model"].commands)]


def help_of(line):
    done = CliRunner().invoke(app, [*line.split(), "--help"], terminal_width=80)
    assert done.exit_code == 0, done.output
    return done.stdout


def sections(page):
    """The first word of each row, by heading."""
    found = re.findall(r"^(\w[\w ]*):\n((?: .*\n)+)", page, flags=re.M)
    return {heading: re.findall(r"^  (\S+)", rows, flags=re.M) for heading, rows in found}


def test_the_commands_are_grouped_and_the_model_commands_are_under_model():
    listed = sections(help_of(""))
    assert list(listed) == ["Options", "Run", "Inspect", "Operate", "Models"]
    assert "run" in listed["Run"] and "sql" in listed["Inspect"] and "serve" in listed["Operate"]
    assert listed["Models"] == ["model"]
    models = "simulate compare-solvers analyse stochastic network compare-vaccination"
    assert sections(help_of("model"))["Commands"] == models.split()


@pytest.mark.parametrize("line", PAGES)
def test_a_help_page_fits_80_columns_and_shows_no_python_type(line):
    page = help_of(line)
    assert max(map(len, page.splitlines())) <= 80
    assert not re.search(r"<[a-z]+[ |>[]", page)


@pytest.mark.parametrize("name", RELEASED)
def test_every_released_flag_is_accepted(name):
    """`--help` acts only after the whole line is parsed, so an unknown flag would exit with 2."""
    assert "Usage:" in help_of(f"{name} {RELEASED[name].replace('=', '=1')}")
    assert CliRunner().invoke(app, [name, "--unknown=1", "--help"]).exit_code == 2


@pytest.mark.parametrize("name", ["run", "ingest", "rt"])
def test_each_reading_setting_is_a_flag(name):
    flags = {f"--{key.replace('_', '-')}" for key in ReadOptions.model_fields}
    assert flags < set(sections(help_of(name))["Reading the file"])


def test_the_help_names_every_preset():
    assert set(PRESETS) - set(re.findall(r"[\w-]+", help_of("init"))) == {"custom"}


@pytest.mark.parametrize(("line", "also"), [([], {"pydantic", "numpy"}), (["run"], set())])
def test_help_imports_no_heavy_library(line, also):
    line = [sys.executable, "-X", "importtime", "-m", "epiforecast", *line, "--help"]
    done = subprocess.run(line, capture_output=True, text=True, check=True)
    imported = {line.split("|")[-1].strip() for line in done.stderr.splitlines()}
    assert "typer" in imported
    assert not imported & {"prefect", "xgboost", "numba", "pandas", "duckdb", *also}
