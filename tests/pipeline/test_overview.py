"""The overview of several folders, checked against each folder's own published database."""

import json
import os
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import duckdb
import pytest
from typer.testing import CliRunner

from epiforecast.cli import app
from epiforecast.errors import InputError
from epiforecast.pipeline.loading import ingest_only
from epiforecast.pipeline.overview import Overview, name_folders
from epiforecast.pipeline.runner import Runner
from epiforecast.pipeline.sources import Sources
from epiforecast.store.database import open_store
from epiforecast.store.files import published_path, store_path
from epiforecast.store.published import open_published
from tests.pipeline.small import LATER, case_rows, rows, write_cases

ODD_NAME = "독감 'b\"; --"
COLUMNS = """SELECT table_name, column_name, data_type, comment FROM duckdb_columns()
    WHERE schema_name = 'main' AND NOT internal ORDER BY table_name, column_index"""
COUNTS = """
import json, sys, duckdb
db = duckdb.connect(sys.argv[1], read_only=True)
count = lambda of: sorted(db.sql(f"SELECT disease, count(*) FROM {of} GROUP BY 1").fetchall())
print(json.dumps([duckdb.__version__[0], *map(count, sys.argv[2:])]))
"""


def cli(*arguments):
    return CliRunner().invoke(app, list(map(str, arguments)))


def ask(directory, query):
    with open_published(directory) as published:
        return published.ask(query)[1]


def overwrite(path, content):
    path.unlink()
    path.write_bytes(content)


def relations(directory):
    views = dict.fromkeys(view for view, *_ in ask(directory, COLUMNS))
    return [*views, f"cases_as_of('{LATER}')", f"observations_as_of(DATE '{LATER}' - 30)"]


@pytest.fixture(scope="module")
def other_dir(tmp_path_factory):
    """A folder with data and no forecast."""
    directory = tmp_path_factory.mktemp("other") / ODD_NAME
    cases = write_cases(directory.with_name("cases.csv"), case_rows(days=40, seed=1))
    ingest_only(directory, Sources(str(cases)), Runner())
    return directory


@pytest.fixture(scope="module")
def united(tmp_path_factory, small_dir, other_dir):
    """An overview whose folders are gone, so that it can only answer from its own file."""
    root = tmp_path_factory.mktemp("united")
    copies = [shutil.copytree(small_dir, root / "flu"), shutil.copytree(other_dir, root / ODD_NAME)]
    done = cli("overview", "--dir", copies[0], "--dir", copies[1])
    assert done.stdout.splitlines()[-1] == str(published_path(root / "overview")), done.output
    for copy in copies:
        shutil.rmtree(copy)
    return root / "overview"


def test_every_view_and_macro_has_the_rows_of_each_folder(united, small_dir, other_dir):
    for disease, directory in (("flu", small_dir), (ODD_NAME, other_dir)):
        with open_published(directory) as own, open_published(united) as both:
            of_disease = "WHERE disease = '" + disease.replace("'", "''") + "'"
            for name in relations(small_dir):
                found = both.ask(f"SELECT * EXCLUDE disease FROM {name} {of_disease} ORDER BY ALL")
                expected = own.ask(f"FROM {name} ORDER BY ALL")
                if name == "leaderboard":  # The order of summing is not fixed.
                    expected = expected[0], [pytest.approx(row) for row in expected[1]]
                assert found == expected, name


def test_disease_comes_first_and_the_other_columns_keep_their_comments(united, small_dir):
    columns = ask(united, COLUMNS)
    first = {view: name for view, name, *_ in reversed(columns)}
    assert set(first.values()) == {"disease"}
    assert all(comment for *_, comment in columns)
    kept = [one for one in columns if one[0] != "diseases" and one[1] != "disease"]
    assert kept == ask(small_dir, COLUMNS)


def test_a_duckdb_1_client_reads_the_overview(united, small_dir):
    old_client = Path(sys.prefix) / "duckdb-1"
    if not old_client.exists():
        pytest.skip("`make test` installs a DuckDB 1.x client")

    def read_with(**environment):
        line = [sys.executable, "-c", COUNTS, published_path(united), *relations(united)]
        return json.loads(subprocess.check_output(line, env=os.environ | environment))

    version, *counts = read_with(PYTHONPATH=str(old_client))
    assert (version, counts) == ("1", read_with()[1:])


@pytest.mark.parametrize(
    "line",
    [
        ["run", "--no-prefect"],
        ["run"],
        ["demo"],
        ["publish"],
        ["report"],
        ["accept", 1],
        ["status"],
        ["serve", "--port", 0],
        ["export", "--format", "csv", "--out", "mixed.csv"],
    ],
    ids=lambda line: " ".join(map(str, line[:2])),
)
def test_only_sql_takes_the_overview_as_its_folder(united, line, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    before = {path: path.stat().st_mtime_ns for path in united.rglob("*")}
    refusal = cli(*line, "--dir", united).exception
    assert isinstance(refusal, InputError)
    assert "is the overview of several diseases" in str(refusal)
    assert {path: path.stat().st_mtime_ns for path in united.rglob("*")} == before
    assert not list(tmp_path.iterdir())


def test_sql_reads_the_overview(united):
    query = "SELECT forecast_date FROM diseases WHERE disease = 'flu'"
    assert cli("sql", query, "--format", "csv", "--dir", united).stdout.split()[1] == str(LATER)


def test_a_copy_of_the_overview_database_is_not_restored_as_a_store(united, tmp_path):
    shutil.copy(published_path(united), tmp_path)
    assert "is the overview" in str(cli("publish", "--dir", tmp_path).exception)
    assert not store_path(tmp_path).exists()


def test_faulty_folders_are_reported_and_hide_no_other(tmp_path, other_dir):
    names = ["garbage", "torn", "foreign", "newer", "settings", "scenarios", "store", "good"]
    at = {name: shutil.copytree(other_dir, tmp_path / name) for name in names}
    whole = published_path(other_dir).read_bytes()
    overwrite(published_path(at["garbage"]), b"not a database" * 999)
    with duckdb.connect(published_path(other_dir), read_only=True) as db:
        query = "SELECT max(block_id) FROM pragma_storage_info('stored.observations')"
        spot = 3 * 4096 + db.sql(query).fetchall()[0][0] * 262144 + 100
    overwrite(published_path(at["torn"]), whole[:spot] + b"torn" + whole[spot + 4 :])
    published_path(at["foreign"]).unlink()
    duckdb.connect(published_path(at["foreign"])).close()
    with open_store(at["newer"]) as store:
        store.db.execute("UPDATE stored.schema_version SET version = 99")
        store.publish()
    (at["settings"] / "epiforecast.toml").write_text("seed = [")
    (at["scenarios"] / "scenarios.toml").write_text("scenario = 3")
    overwrite(store_path(at["store"]), b"not a database" * 999)
    (tmp_path / "empty").mkdir()
    folders = [word for name in [*names, "empty", "absent"] for word in ("--dir", tmp_path / name)]

    assert cli("overview", *folders).exit_code == 0
    problems = dict(ask(tmp_path / "overview", "SELECT disease, problem FROM diseases"))
    assert {name: text.partition(":")[0] for name, text in problems.items()} == {
        **dict.fromkeys(
            ["garbage", "torn", "foreign", "newer", "settings", "absent"], "Unreadable"
        ),
        **dict.fromkeys(["scenarios", "store"], "Failing"),
        **dict.fromkeys(["good", "empty"], "Overdue"),
    }
    counts = ask(tmp_path / "overview", "SELECT disease, count(*) FROM cases GROUP BY 1")
    assert dict(counts) == dict.fromkeys(["settings", "scenarios", "store", "good"], 120)
    assert not (tmp_path / "absent").exists()

    status = cli("status", *folders)
    assert status.exit_code == 1
    for name in ("garbage", "settings", "scenarios", "store", "good", "absent"):
        assert f"== {name} ({tmp_path / name})\n{problems[name]}\n" in status.stdout


def test_the_page_has_the_language_of_the_first_folder_with_valid_settings(tmp_path):
    folders = {}
    for name, text in {"broken": "seed = [", "korean": 'language = "ko"', "english": ""}.items():
        folders[name] = tmp_path / name
        folders[name].mkdir()
        (folders[name] / "epiforecast.toml").write_text(text)
    overview = Overview.of({"absent": tmp_path / "absent", **folders})
    overview.refresh()
    page = overview.page.read_text(encoding="utf-8")
    assert '<html lang="ko"' in page
    assert "not valid TOML" in page


def test_an_overview_of_folders_without_results_has_empty_views(tmp_path):
    (tmp_path / "new").mkdir()
    assert cli("overview", "--dir", tmp_path / "new").exit_code == 0
    assert ask(tmp_path / "overview", "SELECT disease FROM summary") == []
    assert "There is no folder" in str(cli("overview", "--dir", tmp_path / "mistyped").exception)
    assert ask(tmp_path / "overview", "SELECT disease FROM diseases") == [("new",)]


def test_refreshes_at_the_same_time_take_turns_and_spare_an_open_reader(tmp_path, other_dir):
    Overview.of({"old": other_dir}, tmp_path).refresh()
    with open_published(tmp_path) as reader, ThreadPoolExecutor() as pool:
        list(pool.map(Overview.refresh, [Overview.of({"new": other_dir}, tmp_path)] * 3))
        assert reader.ask("SELECT DISTINCT disease FROM cases")[1] == [("old",)]
    assert ask(tmp_path, "SELECT disease, count(*) FROM cases GROUP BY 1") == [("new", 120)]
    assert not published_path(tmp_path).stat().st_mode & 0o222


def test_folders_of_the_same_name_are_told_apart(tmp_path):
    folders = [tmp_path / path for path in ("north/flu", "south/flu", "south/rsv")]
    assert list(name_folders(folders)) == ["north/flu", "south/flu", "rsv"]
    assert list(name_folders(folders, ["a", "b", "c"])) == ["a", "b", "c"]
    for names, fault in ((["a"], "1 name for 3"), (list("aba"), "twice"), (list("a c"), "empty")):
        with pytest.raises(InputError, match=fault):
            name_folders(folders, names)
    with pytest.raises(InputError, match="more than once"):
        name_folders([folders[0], folders[1] / "../../north/flu"])


def test_the_overview_never_replaces_the_database_of_a_disease(tmp_path, other_dir):
    for target in (other_dir, tmp_path):
        refusal = cli("overview", "--dir", tmp_path, "--overview", target).exception
        assert "is the folder of a disease" in str(refusal)
    assert rows(other_dir, "SELECT count(*) FROM cases") == [(120,)]


def test_the_variable_names_one_folder_even_with_spaces(other_dir, monkeypatch):
    monkeypatch.setenv("EPIFORECAST_DIR", str(other_dir))
    assert cli("status").stdout.startswith("Overdue: no forecast has been made.")
