"""Windows's rules for files, its code page and its system proxy; and an ASCII locale."""

import os
import subprocess
import sys
from pathlib import Path

import duckdb
import pytest

from epiforecast.errors import InputError
from epiforecast.flows.server import apart_from_terminal
from epiforecast.settings import load_settings
from epiforecast.store import files
from tests import windows as rules
from tests.flows.services import web_site
from tests.pipeline.small import case_rows, rows, write_cases

ROOT = Path(__file__).parents[2]
KOREAN = case_rows(days=60).replace({"North": "서울", "South": "부산", "West": "Zürich"})
CHEAP = "forecast.history_weeks = 0\nscenarios = { days = 14, draws = 20 }\n"

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="imposes the rules through /proc")


def windows(*arguments, exits=0, **variables):
    line = [sys.executable, "-X", "warn_default_encoding", "-m", "tests.windows"]
    environment = {k: v for k, v in os.environ.items() if not k.lower().endswith("_proxy")}
    done = subprocess.run(
        [*line, *map(str, arguments)],
        capture_output=True,
        encoding="utf-8",
        cwd=ROOT,
        env=environment | variables,
    )
    assert done.returncode == exits, done.stderr
    return done


def test_a_working_day_behind_a_system_proxy(tmp_path):
    folder = ["--dir", tmp_path]
    windows("init", *folder)
    with web_site() as proxy, web_site() as site:
        (tmp_path / "epiforecast.toml").write_text(CHEAP)
        site.files["/cases.csv"] = KOREAN.to_csv(index=False)
        registry = {"REGISTRY_SERVER": f"http://{proxy.address}"}  # It answers 404 to everything.
        windows("ingest", f"http://{site.address}/cases.csv", *folder, **registry)
        assert "서울" in windows("run", *folder, **registry).stdout
    assert "부산" in windows("sql", "FROM cases", "--format", "csv", *folder).stdout
    for _ in range(2):
        windows("export", "--format", "csv", "--out", tmp_path / "forecasts.csv", *folder)
    assert "서울" in (tmp_path / "report.html").read_text("utf-8")
    assert not files.published_path(tmp_path).stat().st_mode & 0o222
    assert [path.name for path in tmp_path.glob(".*")] == []


def test_an_open_connection_delays_the_new_results_and_loses_none(tmp_path):
    folder, newest = ["--dir", tmp_path], "SELECT count(*) FROM editions"
    first = KOREAN[KOREAN["date"] < KOREAN["date"].max()]
    windows("ingest", write_cases(tmp_path / "first.csv", first), *folder)
    with duckdb.connect(files.published_path(tmp_path), read_only=True):
        blocked = windows("ingest", write_cases(tmp_path / "next.csv", KOREAN), *folder, exits=1)
        assert "safe in the store" in blocked.stderr and "Close its connections" in blocked.stderr
        assert windows("status", *folder, exits=1).stdout.startswith("Blocked")
        assert not files.published_path(tmp_path).stat().st_mode & 0o222
    assert rows(tmp_path, newest) == [(1,)]
    windows("publish", *folder)
    assert rows(tmp_path, newest) == [(2,)]
    assert "Blocked" not in windows("status", *folder, exits=1).stdout


def test_a_file_that_is_soon_closed_is_replaced_at_a_later_try(tmp_path, monkeypatch):
    monkeypatch.setattr(os, "replace", rules.refusing(os.replace))
    (path := tmp_path / "report.html").write_text("old")
    reader = path.open()
    monkeypatch.setattr(files.time, "sleep", lambda seconds: seconds and reader.close())
    with files.atomic_file(path) as draft:
        draft.write_text("new")
    assert (path.read_text(), reader.closed) == ("new", True)


def test_the_system_proxy_still_serves_other_hosts_while_prefect_runs(monkeypatch):
    from epiforecast import proxies

    for name in [name for name in os.environ if name.lower().endswith("_proxy")]:
        monkeypatch.delenv(name)
    monkeypatch.setenv("REGISTRY_SERVER", "http://proxy.invalid")
    monkeypatch.setattr(proxies, "getproxies", rules.system_proxies)
    for name, value in proxies.variables_for_loopback().items():
        monkeypatch.setenv(name, value)
    assert rules.system_proxies() == {
        "http": "http://proxy.invalid",
        "no": "127.0.0.1,localhost,::1",
    }


def test_windows_gets_a_process_group_in_place_of_a_session():
    assert apart_from_terminal("win32") == {"creationflags": 0x200}


def test_a_path_whose_backslashes_became_escapes_is_refused(tmp_path):
    (tmp_path / "epiforecast.toml").write_text(r'source.cases = "C:\temp\new.csv"')
    with pytest.raises(InputError, match="single quotes"):
        load_settings(tmp_path)


def test_an_ascii_locale(tmp_path, command):
    locale = os.environ | {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    options = {"env": locale, "encoding": "utf-8"}
    assert (
        "Zürich" in command("rt", ROOT / "tests/ingest/faults/ascii-locale.csv", **options).stdout
    )
    path, folder = write_cases(tmp_path / "확진자.csv", KOREAN), tmp_path / "예측"
    command("ingest", path, "--where", "location=서울", "--dir", folder, **options)
    assert rows(folder, "SELECT DISTINCT location, source FROM cases, editions") == [
        ("서울", str(path))
    ]
