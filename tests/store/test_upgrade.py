"""Folders that the released code wrote open whole, and take new runs."""

import io
import shutil
import signal
import subprocess
import sys
import tarfile
from datetime import timedelta
from pathlib import Path

import duckdb
import pandas as pd
import pytest

from epiforecast.pipeline.overview import Overview
from epiforecast.store import migrations
from epiforecast.store.database import open_store
from epiforecast.store.files import published_path, store_path
from epiforecast.store.published import open_published
from tests.pipeline.several import QUICK, daily_rows, load, write
from tests.pipeline.small import LATER, case_rows, daily, rows

RELEASED = "666582e"  # storage version 1
RUN_COMMANDS = """
import os, sys, epiforecast
from epiforecast.cli import app
assert epiforecast.__file__.startswith(os.getcwd()), epiforecast.__file__
for line in sys.stdin:
    app(line.rstrip("\\n").split("\\t"), standalone_mode=False)
"""


def edition(days_short, revised=0):
    """With deaths and imported cases, some of them unknown."""
    table = case_rows().query(f"date < '{LATER - timedelta(days_short)}'")
    table.loc[table["date"] == "2024-04-01", "cases"] += revised
    deaths = (table["cases"] // 50 + revised).where(table["date"] != "2024-03-03")
    return table.assign(new_deaths=deaths, imported=table["cases"] // 20)


@pytest.fixture(scope="module")
def released(tmp_path_factory):
    """Two folders: `daily` has every kind of run, and `weekly` has ISO weeks."""
    scratch = tmp_path_factory.mktemp("released")
    line = ["git", "archive", RELEASED, "epiforecast", "flows", "sql"]
    archive = subprocess.run(line, cwd=Path(__file__).parents[2], capture_output=True)
    if archive.returncode:
        pytest.skip(f"the commit {RELEASED} is not in this checkout")
    code = scratch / "code"
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        files.extractall(code)
    for package in ("flows", "sql"):
        (code / package).rename(code / "epiforecast" / package)

    for name in ("daily", "weekly"):
        (scratch / name).mkdir()
        (scratch / name / "epiforecast.toml").write_text(f"{QUICK}calibration.mcmc_steps = 40")
    (scratch / "daily" / "scenarios.toml").write_text(
        """capacity.icu_occupancy.per_100k = 1
        scenario = [{ name = "cut", intervention = [{ kind = "cut", strength = 0.3 }] }]
        sweep = [{ name = "how_much", scenario = "cut", vary = { strength = [0.1, 0.5] } }]"""
    )
    weeks = case_rows().groupby("location").resample("W-SUN", on="date")["cases"].sum()
    files = {
        "first": edition(21),
        "second": edition(14, revised=5).drop(index=30),
        "third": edition(0, revised=9),
        "west": edition(0, revised=11).query("location == 'West'"),
        "weeks": weeks.reset_index(),
    }
    paths = {name: write(scratch / f"{name}.csv", table) for name, table in files.items()}
    commands = [
        ("daily", "run", paths["first"], "--no-prefect"),
        ("daily", "ingest", paths["third"]),
        ("daily", "ingest", paths["second"]),
        ("daily", "run", paths["west"], "--no-prefect"),
        ("daily", "backtest", "--from", "2024-03-25", "--to", "2024-04-01", "--no-prefect"),
        ("daily", "calibrate", "--location", "North", "--method", "mcmc"),
        ("daily", "scenarios", "--no-prefect"),
        ("weekly", "run", paths["weeks"], "--date", "2024-04-22", "--no-prefect"),
    ]
    lines = "".join(
        "\t".join([*line, "--dir", str(scratch / name)]) + "\n" for name, *line in commands
    )
    done = subprocess.run(
        [sys.executable, "-c", RUN_COMMANDS], input=lines, text=True, capture_output=True, cwd=code
    )
    assert done.returncode == 0, done.stderr
    return scratch


@pytest.fixture
def folder(released, tmp_path):
    return Path(shutil.copytree(released / "daily", tmp_path / "daily"))


def version_of(path):
    with duckdb.connect(path, read_only=True) as db:
        return migrations.stored_version(db)


def old_views(directory):
    """A query for the released columns of each released view, with their types and rows."""
    with duckdb.connect(published_path(directory), read_only=True) as db:
        assert migrations.stored_version(db) == 1
        names = "SELECT view_name FROM duckdb_views() WHERE schema_name = 'main' AND NOT internal"
        sources = [name for (name,) in db.sql(names).fetchall()]
        sources += [f"cases_as_of(DATE '{LATER - timedelta(days)}')" for days in (21, 14, 0)]
        found = {}
        for source in sources:
            columns = db.sql(f"FROM {source}").columns
            listed = ", ".join(f'"{name}", typeof("{name}")' for name in columns)
            query = f"SELECT {listed} FROM {source} ORDER BY ALL"
            found[query] = db.sql(query).fetchall()
    return found


def assert_unchanged(directory, original):
    for query, expected in old_views(original).items():
        assert_same(rows(directory, query), expected, query)


def assert_same(found, expected, query):
    """A mean may differ in its last bit, as its rows can be added in another order."""
    exact = "leaderboard" not in query
    pd.testing.assert_frame_equal(
        pd.DataFrame(found), pd.DataFrame(expected), check_exact=exact, obj=query
    )


def test_the_released_folder_has_rows_in_every_view(released):
    empty = [
        query.split()[-4] for query, found in old_views(released / "daily").items() if not found
    ]
    assert set(empty) <= {"correction_reasons", "data_flags"}


@pytest.mark.parametrize("name", ["daily", "weekly"])
def test_every_old_view_keeps_its_rows(released, name, tmp_path, command):
    directory = Path(shutil.copytree(released / name, tmp_path / name))
    command("publish", "--dir", directory)
    assert version_of(published_path(directory)) == migrations.current_version() == 2
    assert_unchanged(directory, released / name)


def test_an_overview_reads_a_released_folder_and_leaves_it_unchanged(folder):
    before = [path.read_bytes() for path in (store_path(folder), published_path(folder))]
    overview = Overview.of({"old": folder})
    overview.refresh()
    with open_published(overview.directory) as united:
        for query, expected in old_views(folder).items():
            assert_same(united.ask(query)[1], expected, query)
    assert [path.read_bytes() for path in (store_path(folder), published_path(folder))] == before


def test_the_old_columns_are_signals_now(folder):
    query = "SELECT location, date, {} FROM {} WHERE {} ORDER BY ALL"
    for name in ("cases", "imported", "deaths"):
        as_signal = rows(folder, query.format("value", "observations", f"signal = '{name}'"))
        with duckdb.connect(published_path(folder), read_only=True) as db:
            assert (
                as_signal == db.sql(query.format(name, "cases", f"{name} IS NOT NULL")).fetchall()
            )


def test_commands_that_only_read_work_before_the_upgrade_and_change_nothing(folder, command):
    before = [path.read_bytes() for path in (store_path(folder), published_path(folder))]
    assert (
        f"Newest case:     {LATER - timedelta(1)}"
        in command("status", "--dir", folder, exits=1).stdout
    )
    command("report", "--dir", folder)
    command("export", "--format", "hubverse", "--out", folder / "hub", "--dir", folder)
    assert [path.read_bytes() for path in (store_path(folder), published_path(folder))] == before


def test_the_same_data_gives_no_new_edition_and_the_same_results(folder, released):
    assert "This data is already stored." in daily(folder, released / "west.csv").said
    for query, expected in old_views(released / "daily").items():
        view = query.split()[-4]
        if view in ("editions", "scores", "weekly_cases"):
            assert_same(rows(folder, query), expected, query)
        elif view == "latest_rt":
            # R_t's mean stays Cori's. Its interval now allows for overdispersion.
            up_to_mean = [row[:8] for row in rows(folder, query)], [row[:8] for row in expected]
            assert_same(*up_to_mean, query)
        elif view in ("latest_forecast", "summary"):
            # The method has improved since, so only the forecast's own numbers may differ.
            found, old = pd.DataFrame(rows(folder, query)), pd.DataFrame(expected)
            pd.testing.assert_frame_equal(
                found.select_dtypes(exclude=float), old.select_dtypes(exclude=float)
            )


def test_an_upgraded_folder_takes_older_editions_new_days_and_new_signals(folder, released):
    known = "FROM cases_as_of(?) ORDER BY ALL"
    days = [LATER - timedelta(days) for days in (21, 14, 0)]
    before = [rows(folder, known, day) for day in days]
    load(folder, None, edition(17, revised=2))
    load(folder, "admissions", daily_rows(0.1))
    tomorrow = pd.concat([edition(0), edition(0).tail(1).assign(date=pd.Timestamp(LATER))])
    daily(folder, write(folder / "tomorrow.csv", tomorrow))
    assert [rows(folder, known, day) for day in days] == before
    query = "SELECT DISTINCT forecast_date, target FROM latest_forecast ORDER BY ALL"
    assert rows(folder, query) == [
        (LATER + timedelta(1), f"{step} cases") for step in ("daily", "weekly")
    ]


def test_old_forecasts_of_iso_weeks_keep_their_scores_after_a_new_run(released, tmp_path):
    directory = Path(shutil.copytree(released / "weekly", tmp_path / "weekly"))
    before = rows(directory, "FROM scores ORDER BY ALL")
    daily(directory)
    assert rows(directory, "FROM scores ORDER BY ALL") == before != []
    assert rows(directory, "SELECT DISTINCT dayname(target_date) FROM latest_forecast") == [
        ("Sunday",)
    ]


def test_a_lost_store_is_restored_from_a_version_1_published_file(folder, released, command):
    shutil.rmtree(store_path(folder).parent)
    assert "Restoring" in command("publish", "--dir", folder).stderr
    assert version_of(store_path(folder)) == 2
    assert_unchanged(folder, released / "daily")
    daily(folder)
    assert rows(folder, "SELECT status FROM runs ORDER BY run_id DESC LIMIT 1") == [("complete",)]


KILLED_UPGRADE = """
import os, signal, sys
from pathlib import Path
from epiforecast.store import database, migrations

def die(*_):
    os.kill(os.getpid(), signal.SIGKILL)

upgrade = migrations.upgrade
if sys.argv[2] == "among the tables":
    scripts = migrations.read_scripts
    half = lambda text: text[: text.index("INSERT INTO stored.edition_signals")]
    migrations.upgrade = lambda db: (db.execute(half(scripts("migrations")[1])), die())
elif sys.argv[2] == "before the commit":
    migrations.upgrade = lambda db: (upgrade(db), die())
with database.open_store(Path(sys.argv[1])):
    die()
"""


@pytest.mark.parametrize(
    ("point", "version"), [("among the tables", 1), ("before the commit", 1), ("after it", 2)]
)
def test_a_kill_during_the_migration_loses_nothing(folder, released, point, version):
    done = subprocess.run([sys.executable, "-c", KILLED_UPGRADE, folder, point])
    assert done.returncode == -signal.SIGKILL
    assert version_of(store_path(folder)) == version
    assert version_of(published_path(folder)) == 1
    with open_store(folder) as store:
        store.publish()
    assert_unchanged(folder, released / "daily")
    daily(folder)
    assert rows(folder, "SELECT status FROM runs ORDER BY run_id DESC LIMIT 1") == [("complete",)]
