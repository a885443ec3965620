from pathlib import Path
from types import SimpleNamespace

from tests import quick

ROOT = Path(__file__).parents[1]


def test_every_entry_names_a_path_or_a_fixture_that_exists():
    assert [path for path in quick.FIRST_TESTS if not (ROOT / path).exists()] == []
    conftest = (ROOT / "tests" / "conftest.py").read_text()
    assert [name for name in quick.SLOW_FIXTURES if f"\ndef {name}(" not in conftest] == []


def test_slow_files_give_their_first_tests_and_other_files_all(monkeypatch):
    monkeypatch.setattr(quick, "FIRST_TESTS", {"slow": 2, "slow/never.py": 0})
    is_chosen = {
        "slow/a.py::uses_command": False,
        "slow/a.py::one[x]": True,
        "slow/a.py::one[y]": False,
        "slow/a.py::two": True,
        "slow/a.py::three": False,
        "slow/b.py::one": True,
        "slow/never.py::one": False,
        "fast/a.py::one[x]": True,
        "fast/a.py::one[y]": True,
    }
    items = [
        SimpleNamespace(nodeid=name, fixturenames=["command"] * ("command" in name), obj=None)
        for name in is_chosen
    ]
    chosen = [item.nodeid for item in quick.choose(items)]
    assert chosen == [name for name in is_chosen if is_chosen[name]]
