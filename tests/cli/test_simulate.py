import io

import pandas as pd
import pytest
from pytest import approx
from typer.testing import CliRunner

from epiforecast.cli import app
from epiforecast.errors import InputError

KOREA = "sir --population 51840000 --initial I=6 --set beta=0.4 --set gamma=1/14"
GRAPH = "sir --graph barabasi-albert --population 5e2 --initial I=5 --set beta=0.1 --set gamma=0.2"


def run(line, *more):
    done = CliRunner().invoke(
        app, ["model", *line.split(), *map(str, more)], catch_exceptions=False
    )
    assert done.exit_code == 0, done.stderr
    return done


def table(line, *more):
    return pd.read_csv(io.StringIO(run(line, *more).stdout))


def test_simulate_prints_a_row_a_day():
    frame = table(f"simulate {KOREA} --days 400")
    assert frame.columns.tolist() == ["day", "S", "I", "R", "incidence"]
    assert frame["day"].tolist() == list(range(401))
    assert frame["I"].idxmax() == 54
    assert frame["R"].iloc[-1] / 51_840_000 == approx(0.996223, abs=5e-7)


def test_daegu_gives_a_row_a_step_and_a_warning():
    done = run(
        "simulate sir --population 2436488 --initial S=2436457 --initial I=34 --initial R=12 "
        "--set beta=0.471 --set gamma=1/14 --days 160 --solver euler --step 160/159"
    )
    assert pd.read_csv(io.StringIO(done.stdout))["I"][15] == approx(5396.9816, abs=5e-5)
    assert "Warning: The compartments start with 2,436,503" in done.stderr
    assert "a row for each step" in done.stderr


def test_a_step_joins_a_given_value_or_a_file_default(tmp_path):
    (tmp_path / "mine.toml").write_text(
        'compartments = ["S", "I", "R"]\nparameters = { beta = { 0 = 0.4, 10 = 1 } }\n'
        'transitions = [{ from = "S", to = "I", rate = "beta", by = "I" },'
        ' { from = "I", to = "R", rate = "1/14" }]'
    )
    given = table(f"simulate {KOREA} --set beta@10=0 --days 12")
    assert given["incidence"][10] > 0 == given["incidence"][11]
    options = "simulate --population 51840000 --initial I=6 --set beta@10=0 --days 12"
    assert table(options, tmp_path / "mine.toml").equals(given)


def test_analyse_as_text_and_as_csv():
    assert "26,634,962 on day 53.81" in run(f"analyse {KOREA}").stdout
    values = table(f"analyse {KOREA} --csv").set_index("quantity")["value"]
    assert float(values["r0"]) == approx(5.6)
    assert values["disease_free_stability"] == "unstable"


def test_compare_solvers_at_chosen_steps():
    frame = table(f"compare-solvers {KOREA} --days 100 --step 1/8 --step 1/16")
    assert frame["solver"].tolist() == ["discrete", "euler", "euler", "rk4", "rk4", "lsoda"]
    assert frame["order"].dropna().tolist() == approx([1, 4], abs=0.1)


def test_stochastic_prints_bands_or_runs():
    line = f"stochastic {KOREA} --days 30 --method tau --runs 3"
    assert "Probability of extinction" in run(line).stderr
    bands, runs = table(line), table(f"{line} --each-run")
    assert runs["run"].tolist() == [0] * 31 + [1] * 31 + [2] * 31
    medians = bands.query("outcome == 'I'")["median"]
    assert medians.tolist() == runs.groupby("day")["I"].median().tolist()


def test_network_reads_an_edge_list(tmp_path):
    (tmp_path / "star.csv").write_text("".join(f"0,{leaf}\n" for leaf in range(1, 10)))
    line = "network sir --initial I=1 --set beta=9 --set gamma=0 --days 9 --runs 1 --each-run"
    assert table(line, "--graph", tmp_path / "star.csv")["I"].iloc[-1] == 10
    line += " --vaccinate 0.1 --strategy degree"
    assert table(line, "--graph", tmp_path / "star.csv")["I"].iloc[-1] == 1


def test_compare_vaccination():
    frame = table(f"compare-vaccination {GRAPH} --days 400 --vaccinate 1/10")
    assert frame["strategy"].tolist() == ["none", "random", "degree", "betweenness"]
    assert frame["vaccinated"].tolist() == [0, 0.1, 0.1, 0.1]


@pytest.mark.parametrize(
    ("line", "label"),
    [
        (f"simulate {KOREA}", "New infections a day"),
        (f"analyse {KOREA}", "Peak, day 53.8"),
        (f"compare-solvers {KOREA}", "rk4"),
        (f"stochastic {KOREA} --method tau --runs 5", "95% of runs"),
        (f"compare-vaccination {GRAPH} --runs 5", "betweenness"),
    ],
)
def test_plots(tmp_path, line, label):
    run(f"{line} --days 100 --plot", tmp_path / "chart.svg")
    assert label in (tmp_path / "chart.svg").read_text("utf-8")


@pytest.mark.parametrize(
    ("more", "message"),
    [
        ("--set beta=1", "gives beta twice"),
        ("--set sigma", "one NAME=VALUE"),
        ("--initial R=1,S=2", "one NAME=VALUE"),
        ("--initial R=many", "'many' is not a number"),
        ("--set beta@soon=1", "beta: 'soon' is not a number"),
        ("--plot chart.xlsx", "end the name with"),
        ("--plot nowhere/chart.png", "no folder"),
    ],
)
def test_bad_options_are_refused(more, message):
    with pytest.raises(InputError, match=message):
        run(f"simulate {KOREA} --days 5 {more}")


@pytest.mark.parametrize(
    "line",
    [
        f"simulate {KOREA}",
        f"analyse {KOREA}",
        f"ensemble {KOREA} --method tau --runs 3",
        f"network {GRAPH} --runs 3",
        f"compare-vaccination {GRAPH} --runs 3",
    ],
)
def test_the_released_spelling_gives_the_same_output(line):
    old = CliRunner().invoke(app, [*line.split(), "--days", "20"])
    new = run(line.replace("ensemble", "stochastic"), "--days", 20)
    assert (old.exit_code, old.stdout, old.stderr) == (0, new.stdout, new.stderr)


def test_a_negative_compartment_is_one_message_and_no_rows(command):
    done = command(*f"simulate {KOREA} --days 200 --solver euler --step 20".split(), exits=2)
    assert done.stdout == ""
    assert done.stderr.count("\n") == 1 and "goes negative" in done.stderr
