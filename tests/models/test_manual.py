"""Runs every example in docs/models.md and in the package's docstrings."""

import doctest
import re
import shlex
import shutil
from pathlib import Path

import pytest
from typer.testing import CliRunner

from epiforecast import models
from epiforecast.cli import app

PAGE = (Path(__file__).parents[2] / "docs/models.md").read_text("utf-8")
GENERAL, DAEGU = PAGE.split("## Daegu's first wave")


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def blocks(text, language):
    return re.findall(rf"```{language}\n(.*?)```", text, flags=re.S)


def run_examples(text, names):
    examples = doctest.DocTestParser().get_doctest(text, names, "examples", None, 0)
    runner = doctest.DocTestRunner(optionflags=doctest.NORMALIZE_WHITESPACE)
    failed, attempted = runner.run(examples, clear_globs=False)
    assert attempted and not failed
    return examples.globs


def test_python_examples():
    run_examples("\n".join(blocks(GENERAL, "python")), {})


@pytest.mark.parametrize("name", ["Model", "simulate", "analyse", "simulate_ensemble"])
def test_docstrings(name):
    run_examples(getattr(models, name).__doc__, dict(vars(models)))


@pytest.mark.parametrize("line", blocks(PAGE, "sh"), ids=lambda line: line.split()[2])
def test_commands(line):
    Path("silent.toml").write_text(*blocks(PAGE, "toml"))
    done = CliRunner().invoke(app, shlex.split(line)[1:], catch_exceptions=False)
    assert done.exit_code == 0 and done.stdout.count("\n") >= 5
    assert "Warning" not in done.stderr


def test_daegu(shared):
    shutil.copy(shared / "replays/korea/cases.csv", "korea.csv")
    daegu = run_examples(*blocks(DAEGU, "python"), {"simulate": models.simulate})["daegu"]
    peaks = daegu.idxmax()
    assert peaks["textbook"] == "2020-03-15"
    assert "2020-02-28" <= peaks["confirmed"] <= "2020-03-01"
    assert "2020-02-27" <= peaks["calibrated"] <= "2020-03-05"
    assert daegu["calibrated"].corr(daegu["confirmed"]) > 0.75
