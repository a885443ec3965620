"""After any fault, what was stored is whole, the last database answers, and the next run works."""

import multiprocessing
import os
import resource
import shutil
import signal
import subprocess
import sys
import threading
from contextlib import contextmanager
from datetime import timedelta
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path

import pandas as pd
import pytest

from epiforecast.errors import InputError, SourceError, StoreError
from epiforecast.pipeline.daily import DailyRequest, run_daily
from epiforecast.pipeline.runner import Runner
from epiforecast.pipeline.sources import Sources
from epiforecast.store import runs
from epiforecast.store.files import published_path, store_path
from tests.pipeline.small import LATER, case_rows, daily, rows, write_cases

TOMORROW = LATER + timedelta(days=1)

# A fork server imports the pipeline once, so that each doomed run starts at once.
processes = multiprocessing.get_context("forkserver")
processes.set_forkserver_preload(["epiforecast.pipeline.daily", "xgboost", "pytest"])


@pytest.fixture
def folder(small_dir, tmp_path):
    """A folder with forecasts, and tomorrow's edition waiting in new.csv."""
    directory = Path(shutil.copytree(small_dir, tmp_path / "forecasts"))
    known = case_rows()
    newest = known[known["date"] == known["date"].max()].assign(date=pd.Timestamp(LATER))
    write_cases(directory / "new.csv", pd.concat([known, newest]))
    (directory / "epiforecast.toml").write_text("forecast.history_weeks = 0")  # for speed
    return directory


def history(directory):
    return [
        rows(directory, f"SELECT count(*), bit_xor(hash(t)) FROM ({query}) AS t")
        for query in (
            f"FROM cases_as_of('{LATER}')",
            f"FROM forecasts WHERE forecast_date <= '{LATER}'",
            f"FROM rt_estimates WHERE forecast_date <= '{LATER}'",
            f"FROM scenario_results WHERE forecast_date <= '{LATER}'",
        )
    ]


def assert_whole(directory, small_dir):
    assert history(directory) == history(small_dir)
    sizes = "SELECT DISTINCT count(*) FROM {} GROUP BY forecast_date"
    for view in ("forecasts", "scenario_results"):
        assert rows(directory, sizes.format(view)) == rows(small_dir, sizes.format(view))


def assert_recovers(directory, small_dir):
    daily(directory, directory / "new.csv")
    assert_whole(directory, small_dir)
    assert rows(directory, "SELECT DISTINCT forecast_date FROM latest_forecast") == [(TOMORROW,)]


def in_a_process(function, *arguments):
    process = processes.Process(target=function, args=arguments)
    process.start()
    return process


def exit_code(process):
    process.join(timeout=300)
    return process.exitcode


def run_with(directory, runner):
    run_daily(DailyRequest(directory, Sources(str(directory / "new.csv"))), runner)


class Saboteur(Runner):
    def __init__(self, stage, sabotage):
        self.target, self.sabotage = stage, sabotage

    def stage(self, name, work):
        if name == self.target:
            self.sabotage()
        return work()


def die(*_):
    os.kill(os.getpid(), signal.SIGKILL)


def copy_half_and_die(source, destination):
    Path(destination).write_bytes(Path(source).read_bytes()[:100_000])
    die()


def killed_run(directory, point):
    inside = {
        "storing the edition": (
            "ingest",
            sys.modules["epiforecast.pipeline.daily_input"],
            "possible_scenarios",
            die,
        ),
        "before the commit": ("save", runs, "complete_run", die),
        "half of the copy": ("publish", shutil, "copyfile", copy_half_and_die),
        "before the rename": ("publish", os, "fsync", die),
    }
    if point in inside:
        stage, *replacement = inside[point]
        run_with(directory, Saboteur(stage, lambda: setattr(*replacement)))
    else:
        run_with(directory, Saboteur(point, die))


def test_sigkill_at_many_points(folder, small_dir):
    during_the_run = ["repair", "forecast", "project scenarios", "before the commit"]
    after_it = ["score", "half of the copy", "before the rename", "report"]
    for point in ["storing the edition", *during_the_run, *after_it]:
        assert exit_code(in_a_process(killed_run, folder, point)) == -signal.SIGKILL, point
        assert_whole(folder, small_dir)
    assert_recovers(folder, small_dir)
    statuses = rows(
        folder, "SELECT status FROM runs WHERE forecast_date = ? ORDER BY run_id", TOMORROW
    )
    assert statuses == [("interrupted",)] * len(during_the_run) + [("complete",)] * (
        len(after_it) + 1
    )


def run_on_a_full_disk(directory, stage):
    def fill_the_disk():
        resource.setrlimit(resource.RLIMIT_FSIZE, (100, resource.RLIM_INFINITY))

    with pytest.raises(StoreError, match="Is the disk full"):
        run_with(directory, Saboteur(stage, fill_the_disk))


def test_a_failed_write(folder, small_dir):
    for stage in ("ingest", "save", "publish", "report"):
        assert exit_code(in_a_process(run_on_a_full_disk, folder, stage)) == 0, stage
        assert_whole(folder, small_dir)
    assert_recovers(folder, small_dir)
    assert rows(folder, "SELECT count(*) FROM runs WHERE status = 'running'") == [(0,)]


def test_two_runs_at_once_take_turns(folder, small_dir):
    both = [in_a_process(run_with, folder, Runner()) for _ in range(2)]
    assert [exit_code(process) for process in both] == [0, 0]
    assert_whole(folder, small_dir)
    query = "SELECT started_at, finished_at FROM runs WHERE forecast_date = ? ORDER BY run_id"
    first, second = rows(folder, query, TOMORROW)
    assert first[1] <= second[0]


def test_a_crash_in_a_stage_is_published_as_a_failed_run(folder, small_dir):
    with pytest.raises(ZeroDivisionError):
        run_with(folder, Saboteur("calibrate", lambda: 1 / 0))
    [(status, error)] = rows(folder, "SELECT status, error FROM runs ORDER BY run_id DESC LIMIT 1")
    assert status == "failed"
    assert "division by zero" in error
    assert_recovers(folder, small_dir)


ANALYST = """
import sys, duckdb
db = duckdb.connect(sys.argv[1], read_only=sys.argv[2] == "read-only")
if sys.argv[2] != "read-only":
    db.execute("CREATE TABLE mine AS FROM cases")
print("open", flush=True)
sys.stdin.read()
print(db.sql("SELECT max(forecast_date) FROM forecasts").fetchall()[0][0])
"""


@pytest.mark.parametrize("mode", ["read-only", "read-write"])
def test_an_analyst_holding_the_published_file_blocks_nothing(folder, small_dir, mode):
    published_path(folder).chmod(0o644)
    line = [sys.executable, "-c", ANALYST, published_path(folder), mode]
    with subprocess.Popen(
        line, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True
    ) as analyst:
        assert analyst.stdout.readline() == "open\n"
        assert_recovers(folder, small_dir)
        assert analyst.communicate()[0] == f"{LATER}\n"
    assert_whole(folder, small_dir)


def test_a_deleted_or_damaged_published_file_is_made_again(folder, small_dir, command):
    published_path(folder).unlink()
    with pytest.raises(InputError, match="epiforecast publish"):
        rows(folder, "FROM cases")
    command("publish", "--dir", folder)
    assert_whole(folder, small_dir)

    published_path(folder).chmod(0o644)
    published_path(folder).write_bytes(b"damaged" * 9000)
    with pytest.raises(StoreError, match="epiforecast publish"):
        rows(folder, "FROM cases")
    assert_recovers(folder, small_dir)


def test_a_lost_store_is_restored_from_the_published_file(folder, small_dir):
    store_path(folder).write_bytes(b"damaged" * 9000)
    with pytest.raises(StoreError, match="move it away"):
        daily(folder, folder / "new.csv")
    assert_whole(folder, small_dir)
    store_path(folder).unlink()
    assert_recovers(folder, small_dir)


@contextmanager
def cut_off_server(content):
    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            self.send_response(200)
            self.send_header("Content-Length", str(len(content)))
            self.end_headers()
            self.wfile.write(content[: len(content) * 3 // 4])

        def log_message(self, *_):
            pass

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}/cases.csv"
        server.shutdown()


def test_a_truncated_download_is_never_stored(folder, small_dir):
    with cut_off_server((folder / "new.csv").read_bytes()) as url, pytest.raises(SourceError):
        daily(folder, url, scheduled=True, as_of=TOMORROW)
    assert rows(folder, "SELECT count(*) FROM editions") == [(1,)]
    assert rows(folder, "SELECT status FROM runs WHERE forecast_date = ?", TOMORROW) == [
        ("failed",)
    ]
    assert_recovers(folder, small_dir)


def test_a_source_that_loses_most_of_its_rows_erases_nothing(folder, small_dir):
    remnant = pd.read_csv(folder / "new.csv").query("location == 'West'")
    said = daily(folder, write_cases(folder / "remnant.csv", remnant))
    assert any("lacks 280 of the 420 rows" in warning for warning in said.warnings)
    assert rows(folder, "SELECT count(*) FROM cases") == [(421,)]
    assert_recovers(folder, small_dir)
