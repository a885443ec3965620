import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
import yaml

ROOT = Path(__file__).parents[2]
FILE = ROOT / "docker-compose.yml"
SERVICES = yaml.safe_load(FILE.read_text())["services"]
PASSWORDS = {"POSTGRES_PASSWORD": "one", "PREFECT_PASSWORD": "two"}

needs_compose = pytest.mark.skipif(not shutil.which("docker-compose"), reason="not installed")


def compose_config(variables):
    line = ["docker-compose", "-f", FILE, "--profile", "dask", "config"]
    environment = {"PATH": os.environ["PATH"], **variables}
    return subprocess.run(line, env=environment, capture_output=True, text=True)


def test_the_file_follows_the_compose_specification():
    line = [sys.executable, "-m", "check_jsonschema", "--builtin-schema", "vendor.compose-spec"]
    done = subprocess.run([*line, FILE], capture_output=True, text=True)
    assert done.returncode == 0, done.stdout


@needs_compose
def test_server_and_runner_get_the_same_login():
    done = compose_config(PASSWORDS)
    assert done.returncode == 0, done.stderr
    services = yaml.safe_load(done.stdout)["services"]
    assert services["prefect"]["environment"]["PREFECT_SERVER_API_AUTH_STRING"] == "admin:two"
    assert services["runner"]["environment"]["PREFECT_API_AUTH_STRING"] == "admin:two"


@needs_compose
@pytest.mark.parametrize("name", PASSWORDS)
def test_a_password_has_no_default(name):
    done = compose_config(PASSWORDS | {name: ""})
    assert done.returncode != 0
    assert f"Set {name}" in done.stderr


@pytest.mark.parametrize("service", SERVICES.values(), ids=SERVICES)
def test_every_service_is_watched_restarted_and_private(service):
    assert service["healthcheck"]["test"]
    assert service["restart"] == "unless-stopped"
    assert all(port.startswith("127.0.0.1:") for port in service.get("ports", []))
    if service["image"] == "epiforecast:local":
        assert "\nUSER epiforecast\n" in (ROOT / "Dockerfile").read_text()
    else:
        assert service["user"] == "postgres"


def test_one_service_builds_the_image_and_none_asks_a_registry_for_it():
    ours = [service for service in SERVICES.values() if service["image"] == "epiforecast:local"]
    assert [name for name, service in SERVICES.items() if "build" in service] == ["prefect"]
    assert [service["pull_policy"] for service in ours] == ["never"] * 4
