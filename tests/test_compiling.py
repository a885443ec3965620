"""Kernels are kept between processes, and never outlive their source."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import numba
import pytest

import epiforecast.compiling
from epiforecast import compile_progress
from epiforecast.cli.terminal import terminal_runner

KERNEL = """
from epiforecast.compiling import compiled
from epiforecast.step import step

@compiled()
def kernel(x):
    return step(x)
"""
STEP = """
from numba.extending import register_jitable

@register_jitable
def step(x):
    return {} * x
"""
PROGRAM = (
    "from epiforecast.kernel import kernel as k; print(k(5), sum(k.stats.cache_hits.values()))"
)


@pytest.fixture
def package(tmp_path):
    """A package of one kernel, whose equation is in another file."""
    folder = tmp_path / "epiforecast"
    folder.mkdir()
    shutil.copy(epiforecast.compiling.__file__, folder)
    for name, text in {"__init__": "", "kernel": KERNEL, "step": STEP.format(2)}.items():
        (folder / f"{name}.py").write_text(text)
    return folder


def run(package, program=PROGRAM, **variables):
    """The words printed: by default the result, and whether it came from the cache."""
    ours = ("NUMBA_CACHE_DIR", "XDG_CACHE_HOME", "LOCALAPPDATA")
    environment = {name: value for name, value in os.environ.items() if name not in ours}
    line = [sys.executable, "-B", "-c", program]
    return subprocess.check_output(line, cwd=package.parent, env=environment | variables).split()


def test_a_change_in_another_file_is_compiled_and_the_old_kernels_go(package):
    assert [run(package), run(package)] == [[b"10", b"0"], [b"10", b"1"]]
    (package / "step.py").write_text(STEP.format(3))
    assert run(package) == [b"15", b"0"]
    assert len(list(package.glob("__pycache__/kernels/*"))) == 1


def test_it_uses_the_users_folder_or_else_runs_without_a_cache(package, tmp_path):
    (package / "__pycache__").touch()  # Not even root can make a folder inside a file.
    nowhere = str(package / "__pycache__")
    assert run(package, HOME=nowhere, NUMBA_CACHE_DIR=nowhere) == [b"10", b"0"]
    assert [run(package, HOME=str(tmp_path))[1] for _ in range(2)] == [b"0", b"1"]


def test_compiling_is_reported_but_loading_from_the_cache_is_not(package):
    shutil.copy(compile_progress.__file__, package)
    program = (
        "from epiforecast import compile_progress as p, kernel; p.SECONDS_BETWEEN_MESSAGES = 0\n"
        "with p.reporting_compilation(print): kernel.kernel(5)"
    )
    nowhere = str(package / "kernel.py")
    cold, warm = (b" ".join(run(package, program)) for _ in range(2))
    assert b"only once" in cold and cold.endswith(b"Functions done: 2.") and not warm
    shutil.rmtree(package / "__pycache__")
    (package / "__pycache__").touch()
    uncached = b" ".join(run(package, program, HOME=nowhere))
    assert b"NUMBA_CACHE_DIR" in uncached and b"only once" not in uncached


def test_only_the_terminal_announces_it_once_on_standard_error(capsys, monkeypatch):
    monkeypatch.setattr(compile_progress, "_PROGRESS", compile_progress._Progress())

    def compile_a_kernel():
        names = {"__name__": "epiforecast.example"}
        exec("def double(x): return 2 * x", names)
        assert numba.njit(names["double"])(2) == 4

    compile_a_kernel()
    assert capsys.readouterr() == ("", "")
    for _ in range(2):  # as in `demo`
        with terminal_runner():
            compile_a_kernel()
    shown = capsys.readouterr()
    assert shown.err.count("only once") == 1 and not shown.out


def test_every_kernel_goes_through_it():
    sources = Path(epiforecast.compiling.__file__).parent.rglob("*.py")
    assert [path.name for path in sources if "jit(" in path.read_text("utf-8")] == ["compiling.py"]


def test_an_option_that_numba_has_dropped_is_left_out():
    options = epiforecast.compiling.if_supported(no_rewrites=True, no_such_option=True)
    assert options == {"no_rewrites": True}
    assert numba.njit(**options)(lambda x: x + 1)(1) == 2
