"""One `serve` for several diseases, most of them faulty. The tests share it, in order."""

import os
import socket
import subprocess
from contextlib import ExitStack

import pytest

from epiforecast import flows
from epiforecast.errors import InputError
from epiforecast.flows.served_folders import serve_lock
from epiforecast.flows.shared_server import artifact_key_prefix, shared_server_of
from epiforecast.pipeline.runner import Runner
from epiforecast.store.published import open_published
from tests.flows.services import python_process, wait_for, web_site
from tests.flows.story import CHEAP, TODAY, ZONE, Story, cases_before

NAMES = ["hanging", "flu", "gone", "broken", "taken", "monthly"]


@pytest.fixture(scope="module")
def story(tmp_path_factory):
    root = tmp_path_factory.mktemp("diseases")
    with ExitStack() as stack:
        site = stack.enter_context(web_site())
        site.files["/flu.csv"] = cases_before(TODAY)
        silent = stack.enter_context(socket.create_server(("127.0.0.1", 0)))  # never answers
        settings = {
            "hanging": f'source.cases = "http://127.0.0.1:{silent.getsockname()[1]}/cases.csv"',
            "flu": f"""{CHEAP}source.cases = "http://{site.address}/flu.csv"
                schedule = {{ cron = "5 3 * * *", time_zone = "{ZONE}" }}""",
            "gone": f"""source.cases = "http://{site.address}/gone.csv"
                webhook.url = "http://{site.address}/hook"
                schedule = {{ cron = "9 9 1 1 *", time_zone = "Asia/Seoul", fetch_retries = 0 }}""",
            "broken": "seed = [",
            "taken": "",
            "monthly": 'schedule.cron = "0 7 * * 5L"',  # valid, but not for Prefect
        }
        for name, text in settings.items():
            (root / name).mkdir()
            (root / name / "epiforecast.toml").write_text(text)
        stack.callback(serve_lock(root / "taken" / "store").release)
        environment = {name: value for name, value in os.environ.items() if name != "PREFECT_HOME"}
        folders = [word for name in NAMES for word in ("--dir", root / name)]
        line, log = ["epiforecast", "serve", *folders, "--port", 0], root / "serve.log"
        serve = stack.enter_context(
            python_process(*line, log=log, env=environment, stdout=subprocess.PIPE)
        )
        announcement = serve.stdout.readline()
        assert announcement.startswith("Prefect UI: http://127.0.0.1:"), log.read_text()
        assert serve.stdout.readline().split()[-1] == str(root / "overview" / "overview.html")
        yield Story(root, site, None, serve, log, announcement.split()[-1])


def overview(story, query):
    with open_published(story.directory / "overview") as published:
        return published.ask(query)[1]


def problem_of(story, name):
    return overview(story, f"SELECT coalesce(problem, '') FROM diseases WHERE disease = '{name}'")[
        0
    ][0]


def schedules(story):
    daily = story.api("deployments/filter", flows={"name": {"any_": ["daily"]}})
    found = {one["name"].rpartition("-")[0]: one["schedules"][0]["schedule"] for one in daily}
    return {name: (one["cron"], one["timezone"]) for name, one in found.items()}


def test_each_usable_folder_has_its_own_schedule_and_the_others_are_reported(story):
    found = schedules(story)
    assert set(found) == {"hanging", "flu", "gone"}
    assert (found["flu"], found["gone"]) == (("5 3 * * *", ZONE.key), ("9 9 1 1 *", "Asia/Seoul"))
    assert "broken is not served." in story.log.read_text()
    assert "monthly is not served. Prefect does not accept" in story.log.read_text()
    assert "taken is not served. `epiforecast serve` is already running" in story.log.read_text()
    assert problem_of(story, "broken").startswith("Unreadable:")


def test_a_hanging_fetch_delays_no_other_folder(story):
    run = story.finished(f"forecast of {TODAY} (flu)")
    assert (run["state_type"], "flu" in run["tags"]) == ("COMPLETED", True)
    assert "flu-summary" in {shown["key"] for shown in story.of_run(run, "artifacts")}
    (hanging,) = story.runs(tags={"all_": ["hanging"]}, name={"like_": "run on"})
    assert hanging["state_type"] == "RUNNING"


def test_the_overview_follows_successful_and_failed_runs(story):
    wait_for(lambda: problem_of(story, "flu") == "" and "404" in problem_of(story, "gone"))
    assert overview(story, "SELECT DISTINCT disease, forecast_date FROM summary") == [
        ("flu", TODAY)
    ]
    (post,) = wait_for(lambda: story.site.posts)
    assert (post["event"], post["folder"]) == ("run_failed", str(story.directory / "gone"))


def test_a_folder_is_served_once_its_settings_are_fixed(story):
    (story.directory / "broken" / "epiforecast.toml").write_text('schedule.cron = "1 2 3 4 *"')
    assert wait_for(lambda: schedules(story).get("broken"))[0] == "1 2 3 4 *"
    wait_for(lambda: problem_of(story, "broken").startswith("Overdue:"))


def test_runs_by_hand_would_use_the_shared_history(story):
    assert shared_server_of(story.directory / "flu").home == story.directory / "overview/prefect"
    assert shared_server_of(story.directory / "taken") is None


def test_serve_stops_every_folder_cleanly(story):
    story.serve.terminate()
    assert story.serve.wait(120) == 0
    assert story.log.read_text().endswith("Stopped.\n")


def test_serve_fails_if_no_folder_can_be_served(tmp_path):
    with pytest.raises(InputError, match=r"None of the folders.*\na: There is no folder.*\nb: "):
        flows.serve([tmp_path / "a", tmp_path / "b"], "127.0.0.1", 0, Runner(), print)
    assert not list(tmp_path.iterdir())


def test_names_that_prefect_cannot_use_in_keys_stay_distinct():
    prefixes = [artifact_key_prefix(name) for name in ("flu-a", "flu a", "Flu-A", "독감", "코로나")]
    assert len(set(prefixes)) == 5
    assert all(set(prefix) <= set("abcdefghijklmnopqrstuvwxyz0123456789-") for prefix in prefixes)
