import os
import subprocess
import sys
from datetime import timedelta
from pathlib import Path

import pytest
from hypothesis import settings
from hypothesis.internal.conjecture import providers

from tests import quick

os.environ.update(
    DO_NOT_TRACK="1",
    PREFECT_SERVER_ANALYTICS_ENABLED="false",
    PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY="false",
    PREFECT_TELEMETRY_ENABLE_RESOURCE_METRICS="false",
    PREFECT_SERVER_UI_SHOW_PROMOTIONAL_CONTENT="false",
)
for name in ("PREFECT_API_URL", "EPIFORECAST_DIR"):
    os.environ.pop(name, None)

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=30, database=None)
settings.load_profile("seeded")
# Hypothesis also draws constants from whichever of our modules are loaded, so without this the
# examples would depend on the order of the tests.
providers._get_local_constants = providers.Constants


def pytest_addoption(parser):
    parser.addoption("--quick", action="store_true", help="leave out slow tests (tests/quick.py)")


@pytest.hookimpl(wrapper=True)
def pytest_collection_modifyitems(config, items):
    # This runs before pytest reorders the tests, so they are still in the order of their files.
    if config.getoption("--quick"):
        chosen = quick.choose(items)
        config.hook.pytest_deselected(items=list(set(items) - set(chosen)))
        items[:] = chosen
    return (yield)


@pytest.fixture(scope="session")
def shared():
    """The folder of real data beside the checkout. Tests read it, and never copy it."""
    folder = Path(__file__).parents[2] / "shared"
    if not folder.is_dir():
        pytest.skip("the real files in ../shared are absent")
    return folder


@pytest.fixture(scope="session")
def command():
    """Runs `epiforecast ARGS` in a separate process, and checks the exit code."""

    def run(*arguments, exits=0, **options):
        line = [sys.executable, "-m", "epiforecast", *map(str, arguments)]
        done = subprocess.run(line, capture_output=True, text=True, **options)
        assert done.returncode == exits, done.stderr
        return done

    return run


@pytest.fixture(scope="session")
def small_dir(tmp_path_factory):
    """A folder after two daily runs on three places. Copy it before changing it."""
    from tests.pipeline.small import LATER, daily, write_cases

    directory = tmp_path_factory.mktemp("small")
    cases = write_cases(directory / "cases.csv")
    daily(directory, cases, forecast_date=LATER - timedelta(weeks=2))
    daily(directory, cases)
    return directory


@pytest.fixture(scope="session")
def demo_dir(tmp_path_factory, command):
    """A folder after `demo`. Copy it before changing it."""
    directory = tmp_path_factory.mktemp("demo")
    command("demo", "--no-prefect", "--dir", directory)
    return directory
