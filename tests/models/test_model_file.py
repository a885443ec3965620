import pytest
from pandas.testing import assert_frame_equal

from epiforecast.errors import InputError
from epiforecast.models import SIR, load_model, simulate
from tests.models.cases import RATES, TOWN

TEXT = """# Modèle
compartments = ["S", "I", "R"]
transitions = [
  { from = "S", to = "I", rate = "beta", by = "I" },
  { from = "I", to = "R", rate = "1 / days_ill" },
]
[parameters]
R0 = { 0 = 2.5, "7.5" = 1 }
days_ill = 5
"""


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_a_file_runs_as_the_built_in_model(tmp_path, encoding):
    (tmp_path / "mine.toml").write_text(TEXT, encoding, newline="\r\n")
    expected = simulate("SIR", RATES | {"beta": {0: 0.5, 7.5: 0.2}}, **TOWN, days=20, step=0.5)
    assert_frame_equal(simulate(tmp_path / "mine.toml", **TOWN, days=20, step=0.5), expected)


def test_several_compartments_may_infect(tmp_path):
    (tmp_path / "mine.toml").write_text(TEXT.replace('by = "I"', 'by = ["I", "R"]'), "utf-8")
    assert [each.by for each in load_model(tmp_path / "mine.toml").transitions] == ["I", "R", None]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('to = "R"', 'to = "r"', r"transition 2 \(I -> r\): unknown compartment 'r'. Did you mean"),
        ('by = "I"', 'by = "X"', "unknown compartment 'X'. Choose from S, I, R"),
        ("days_ill = 5", "day_ill = 5", "unknown parameter 'day_ill'. Did you mean 'days_ill'"),
        ('rate = "beta"', 'rat = "beta"', "transitions.1: unknown key 'rat'"),
        ('"beta"', '"beta * S * I"', "uses the compartment S"),
        (', by = "I"', "", "no transition is an infection"),
        ('to = "R"', 'to = "I"', "moves nobody"),
        ('"R"]', '"R", "R"]', "listed twice"),
        ('"R"]', '"R", "day"]', "cannot be called 'day'"),
        ("days_ill = 5", "days_ill = 1/5", "not valid TOML.*line 9"),
        ("days_ill = 5", "days_ill = [5, 6]", "a value that changes"),
        ('"7.5"', "7.5", "fractional day in quotes"),
    ],
)
def test_a_fault_names_the_file_and_the_cause(tmp_path, old, new, message):
    (tmp_path / "mine.toml").write_text(TEXT.replace(old, new), "utf-8")
    with pytest.raises(InputError, match=f"mine.toml: .*{message}"):
        load_model(tmp_path / "mine.toml")


@pytest.mark.parametrize(
    ("name", "message"), [("sier", "Did you mean"), ("no.toml", "cannot be read")]
)
def test_a_missing_model(name, message):
    with pytest.raises(InputError, match=message):
        load_model(name)


def test_a_model_prints_as_its_transitions():
    assert str(SIR) == "sir: S, I, R\n  S -> I: beta, by I\n  I -> R: gamma"
