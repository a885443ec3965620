"""What happens before any server answers."""

import os
import socket
from datetime import date

import httpx
import pytest

from epiforecast import flows
from epiforecast.errors import InputError
from epiforecast.flows.environment import prefect_environment
from epiforecast.pipeline.backtest import BacktestRequest
from epiforecast.pipeline.daily import DailyRequest
from epiforecast.pipeline.loading import ingest_only
from epiforecast.pipeline.runner import Runner
from epiforecast.pipeline.sources import Sources
from tests.flows.services import web_site
from tests.pipeline.small import write_cases


@pytest.fixture(autouse=True)
def nothing_configured(monkeypatch):
    for name in ("PREFECT_HOME", "PREFECT_SERVER_API_AUTH_STRING"):
        monkeypatch.delenv(name, raising=False)


def test_bad_input_leaves_nothing_of_prefect(tmp_path):
    sources = Sources(str(write_cases(tmp_path / "cases.csv")))
    with pytest.raises(InputError, match="No cases are dated before"):
        flows.run_daily(DailyRequest(tmp_path, sources, date(2001, 1, 1)), Runner())
    with pytest.raises(InputError, match=r"absent\.csv"):
        flows.run_daily(DailyRequest(tmp_path / "new" / "folder", Sources("absent.csv")), Runner())
    assert not (tmp_path / "new").exists()
    ingest_only(tmp_path, sources, Runner())
    with pytest.raises(InputError, match="Swap them"):
        flows.run_backtest(BacktestRequest(tmp_path, date(2024, 5, 1), date(2024, 4, 1)), Runner())
    with pytest.raises(InputError, match="no calibration yet"):
        flows.run_scenario_file(tmp_path, None, Runner())
    assert not (tmp_path / "prefect").exists()


@pytest.mark.parametrize("login", ["", "admin", "admin:"])
def test_serve_refuses_to_leave_loopback_without_a_password(tmp_path, monkeypatch, login):
    monkeypatch.setenv("PREFECT_SERVER_API_AUTH_STRING", login)
    with pytest.raises(InputError, match="not a loopback address"):
        flows.serve(tmp_path, "0.0.0.0", 0, Runner(), print)
    assert not list(tmp_path.iterdir())


def test_serve_refuses_a_port_that_is_taken(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken, pytest.raises(InputError, match="--port"):
        flows.serve(tmp_path, "127.0.0.1", taken.getsockname()[1], Runner(), print)


def test_prefect_lives_in_the_folder_unless_the_user_says_otherwise(tmp_path, monkeypatch):
    monkeypatch.delenv("PREFECT_SERVER_ANALYTICS_ENABLED")
    with prefect_environment(tmp_path) as home:
        assert home == tmp_path / "prefect"
        assert os.environ["PREFECT_SERVER_ANALYTICS_ENABLED"] == "false"
    assert "PREFECT_HOME" not in os.environ
    monkeypatch.setenv("PREFECT_HOME", str(tmp_path / "mine"))
    with prefect_environment(tmp_path) as home:
        assert home == tmp_path / "mine"


def test_a_proxy_is_not_asked_for_the_local_server(tmp_path, monkeypatch):
    monkeypatch.setenv("no_proxy", "intranet")
    with web_site() as proxy, web_site() as server:
        monkeypatch.setenv("http_proxy", f"http://{proxy.address}")
        server.files["/"] = "direct"
        with prefect_environment(tmp_path):
            assert httpx.get(f"http://{server.address}/").text == "direct"
        assert httpx.get(f"http://{server.address}/").status_code == 404
    assert os.environ["no_proxy"] == "intranet"
