"""The server that a run by hand starts for itself."""

import os
import signal
import sqlite3
from contextlib import closing
from functools import partial

import pytest

from epiforecast.errors import EpiforecastError
from epiforecast.flows import server_process
from epiforecast.flows.starting import starting_server
from tests.flows.services import python_process, wait_for
from tests.pipeline.small import rows, write_cases


def history(directory, query):
    with closing(sqlite3.connect(directory / "prefect" / "prefect.db", timeout=60)) as db:
        return db.execute(query).fetchall()


def test_ctrl_c_is_recorded_in_prefect_and_in_the_folder(tmp_path):
    environment = {name: value for name, value in os.environ.items() if name != "PREFECT_HOME"}
    log = tmp_path / "log"
    line = ["epiforecast", "run", write_cases(tmp_path / "cases.csv"), "--dir", tmp_path]
    # A shell starts its background jobs with SIGINT ignored, and their children inherit that.
    accept_ctrl_c = partial(signal.signal, signal.SIGINT, signal.SIG_DFL)
    with python_process(*line, log=log, env=environment, preexec_fn=accept_ctrl_c) as run:
        # This warning comes just after the run is entered in the store.
        wait_for(lambda: "No disease was chosen" in log.read_text() or run.poll() is not None)
        run.send_signal(signal.SIGINT)
        assert run.wait(120) == 130, log.read_text()
    assert "Traceback" not in log.read_text()
    assert rows(tmp_path, "SELECT status FROM runs") == [("interrupted",)]
    assert history(tmp_path, "SELECT state_type FROM flow_run") == [("CRASHED",)]
    tasks = dict(history(tmp_path, "SELECT name, state_type FROM task_run"))
    assert (tasks["ingest"], "RUNNING" in tasks.values()) == ("COMPLETED", False)


def test_a_server_that_fails_while_importing_leaves_its_reason(tmp_path, monkeypatch):
    import epiforecast.flows.definitions  # noqa: F401  This process must not read the setting.

    monkeypatch.delenv("PREFECT_HOME", raising=False)
    monkeypatch.setenv("PREFECT_SERVER_API_PORT", "not a number")
    with starting_server(tmp_path) as outer, starting_server(tmp_path) as inner:
        assert inner is outer
        with pytest.raises(EpiforecastError, match="did not start"), inner.connect():
            pass
    assert "not a number" in (tmp_path / "prefect" / "server.log").read_text()


def test_a_damaged_copy_of_the_empty_database_is_not_used(tmp_path):
    source, destination = tmp_path / "source.db", tmp_path / "destination.db"
    for content in (b"", b"not a database" * 99):
        source.write_bytes(content)
        assert not server_process._copy_database(source, destination)
    assert list(tmp_path.iterdir()) == [source]
    source.unlink()
    with closing(sqlite3.connect(source)) as db:
        db.execute("CREATE TABLE kept (x)")
    assert server_process._copy_database(source, destination)
    with closing(sqlite3.connect(destination)) as db:
        assert db.execute("SELECT name FROM sqlite_master").fetchall() == [("kept",)]
