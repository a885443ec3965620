"""The flows against one real server. Starting it is slow, so these tests share it, in order."""

import base64
import html
import json
import shutil
import signal
from contextlib import ExitStack
from xml.etree import ElementTree

import httpx
import pytest
from pandas.testing import assert_frame_equal

from epiforecast import flows
from epiforecast.errors import EditionHeld, InputError
from epiforecast.pipeline.backtest import BacktestRequest, run_backtest
from epiforecast.pipeline.daily import DailyRequest
from epiforecast.pipeline.loading import ingest_only
from epiforecast.pipeline.runner import Runner
from epiforecast.pipeline.sources import Sources
from tests.flows.services import python_process, wait_for
from tests.flows.story import (
    CHEAP,
    LOGIN,
    NAMES,
    OVER,
    SECRETS,
    TODAY,
    cases_before,
    days_ago,
    told,
)
from tests.pipeline.small import Listener, daily, frame, rows


@pytest.fixture(scope="module")
def story(tmp_path_factory, command):
    with told(tmp_path_factory.mktemp("story"), command) as story:
        wait_for(lambda: story.runs(deployment_id={"is_null_": False}, state=OVER))
        assert story.runs(name={"any_": [f"forecast of {TODAY}"]}), story.log.read_text()
        yield story


@pytest.fixture
def folder(story, tmp_path, monkeypatch):
    """Makes folders whose runs, in this process, report to the story's server."""
    monkeypatch.setenv("PREFECT_API_URL", f"{story.url}/api")
    monkeypatch.setenv("PREFECT_API_AUTH_STRING", ":".join(LOGIN))
    monkeypatch.setenv("PREFECT_HOME", str(tmp_path / "prefect"))

    def make(name, settings=""):
        directory = tmp_path / name
        directory.mkdir()
        (directory / "cases.csv").write_text(cases_before(days_ago(10)), encoding="utf-8")
        (directory / "epiforecast.toml").write_text(
            f'{CHEAP}source.cases = "cases.csv"\n{settings}'
        )
        return directory

    return make


def assert_same(one, other, *views):
    for view in views:
        query = f"SELECT COLUMNS(lambda name: name <> 'run_id') FROM {view} ORDER BY ALL"
        assert len(frame(one, query))
        assert_frame_equal(frame(one, query), frame(other, query), check_exact=True)


def test_a_run_by_hand_is_quiet_and_appears_in_the_ui_later(story):
    assert "Flow run" not in story.by_hand.stderr
    assert f"Forecast of {days_ago(3)}" in story.by_hand.stdout
    run = story.finished(f"forecast of {days_ago(3)}")
    tasks = {task["name"]: task["state_type"] for task in story.of_run(run, "task_runs")}
    assert {"read", "ingest", "estimate R_t", "calibrate", "publish", "make artifacts"} < set(tasks)
    assert set(tasks.values()) == {"COMPLETED"}
    assert "Stored 1 new edition." in story.logs(run)


def test_serve_catches_up_at_once_and_retries_the_fetch(story):
    run = story.finished(f"forecast of {TODAY}")
    assert run["state_type"] == "COMPLETED"
    assert not run["auto_scheduled"]
    tries = {task["name"]: task["run_count"] for task in story.of_run(run, "task_runs")}
    assert (tries["read"], tries["ingest"]) == (2, 1)


def test_artifacts_hold_the_published_numbers_and_names_as_text(story):
    run = story.finished(f"forecast of {TODAY}")
    shown = {artifact["key"]: artifact["data"] for artifact in story.of_run(run, "artifacts")}
    assert set(shown) == {"summary", "forecast-chart", "alerts", "data-flags", "leaderboard"}
    published = rows(
        story.directory,
        "SELECT location, next_week_cases FROM summary WHERE forecast_date = ?",
        TODAY,
    )
    summary = {row["location"]: row["next week"] for row in json.loads(shown["summary"])}
    assert summary == {location: f"{cases:,.0f}" for location, cases in published}
    query = "SELECT location, threshold FROM alerts WHERE forecast_date = ? AND raised"
    assert {row["location"]: row["surge"] for row in json.loads(shown["alerts"])} == {
        location: f"{least:,.0f} or more" for location, least in rows(story.directory, query, TODAY)
    }
    svg = ElementTree.fromstring(base64.b64decode(shown["forecast-chart"].partition(",")[2]))
    assert set(NAMES) < {text.text for text in svg.findall(".//{*}text")}


@pytest.mark.skipif(not shutil.which("chromium"), reason="Chromium is not installed")
def test_the_ui_shows_the_summary_in_a_browser(story):
    from playwright.sync_api import sync_playwright

    run = story.finished(f"forecast of {TODAY}")
    (summary,) = [shown for shown in story.of_run(run, "artifacts") if shown["key"] == "summary"]
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=shutil.which("chromium")).new_page()
        page.set_default_timeout(120_000)
        page.route(lambda url: not url.startswith(story.url), lambda route: route.abort())
        page.goto(story.url)
        page.fill("input[type=password]", ":".join(LOGIN))
        page.keyboard.press("Enter")
        page.wait_for_url("**/dashboard*")
        page.goto(f"{story.url}/v2/artifacts/artifact/{summary['id']}")
        page.wait_for_selector("td")
        assert set(NAMES) < set(page.locator("td").all_inner_texts())


def test_the_webhook_gets_surges_but_not_those_of_made_up_days(story):
    surges = [post for post in story.site.posts if post["event"] == "surge_alert"]
    assert [post["forecast_date"] for post in surges] == [str(days_ago(3)), str(TODAY)]
    assert surges[-1]["alerts"][0]["location"] == "서울"


def test_a_failing_source_is_reported_in_plain_words(story, folder):
    directory = folder("failing", f'webhook.url = "http://{story.site.address}/hook"')
    gone = f"http://me:{SECRETS[0]}@{story.site.address}/gone.csv?token={SECRETS[1]}"
    with pytest.raises(InputError, match="404") as raised:
        flows.run_daily(DailyRequest(directory, Sources(gone), days_ago(50)), Runner())
    run = story.finished(f"forecast of {days_ago(50)}")
    assert run["state_type"] == "FAILED"
    assert str(raised.value) in wait_for(lambda: story.logs(run))
    assert not any("Traceback" in line for line in story.logs(run))
    post = story.site.posts[-1]
    assert (post["event"], post["error"]) == ("run_failed", str(raised.value))


def test_a_held_edition_is_explained_in_the_ui_and_by_webhook(story, folder):
    directory = folder("held", f'webhook.url = "http://{story.site.address}/hook"')
    ingest_only(directory, Sources(), Runner())
    (directory / "cases.csv").write_text(
        cases_before(days_ago(9)).replace("서울", "Seoul"), "utf-8"
    )
    request = DailyRequest(directory, Sources(as_of=days_ago(9)), scheduled=True)
    with pytest.raises(EditionHeld, match="lacks 1 location") as raised:
        flows.run_daily(request, Runner())
    run = story.finished(f"edition held on {days_ago(9)}")
    assert (run["state_type"], str(raised.value) in run["state"]["message"]) == ("FAILED", True)
    (shown,) = [one for one in story.of_run(run, "artifacts") if one["key"] == "held-edition"]
    assert html.unescape(shown["data"]) == str(raised.value)
    post = story.site.posts[-1]
    assert (post["event"], post["reason"]) == ("edition_held", str(raised.value))


def test_an_alert_that_a_run_did_not_send_is_sent_once_by_the_next(story, folder):
    directory = folder("killed", f'webhook.url = "http://{story.site.address}/hook"')
    daily(directory, scheduled=True, as_of=days_ago(10))  # ends where a kill after saving would
    before = len(story.site.posts)
    for _ in range(2):
        request = DailyRequest(directory, Sources(as_of=days_ago(8)), scheduled=True)
        assert flows.run_daily(request, Runner()).forecast_date is None
    sent = [(post["event"], post["forecast_date"]) for post in story.site.posts[before:]]
    assert sent == [("surge_alert", str(days_ago(10)))]


def test_a_broken_webhook_does_not_fail_the_run(story, folder):
    directory = folder("unheard", f'webhook.url = "http://{story.site.address}/no/{SECRETS[2]}"')
    listener = Listener()
    assert flows.run_daily(DailyRequest(directory), listener).forecast_date == days_ago(10)
    assert "The webhook did not take the message (HTTP 404)" in listener.warnings[-1]


@pytest.mark.parametrize("model", ["seir", "sir"])
def test_the_flow_gives_the_same_numbers_as_the_bare_pipeline(folder, model):
    with_prefect, without = (folder(name, f'disease.model = "{model}"') for name in "ab")
    listener = Listener()
    flows.run_daily(DailyRequest(with_prefect), listener)
    # The first message names the file.
    assert listener.said[1:] == daily(without).said[1:]
    assert rows(with_prefect, "SELECT DISTINCT model FROM calibrations") == [(model,)]
    views = "forecasts", "rt_estimates", "calibrations", "scenario_results"
    assert_same(with_prefect, without, *views)


def test_a_flow_forecasts_admissions_although_a_side_source_is_down(story, folder):
    name, day = "beds <b>*x*</b>", days_ago(12)
    directory = folder(
        "admissions",
        f"""forecast.targets = ["admissions", "{name}"]
        schedule = {{ fetch_retries = 1, retry_minutes = 0 }}
        signals.admissions = {{ source = "cases.csv", cases_column = "cases" }}
        signals."{name}" = {{ source = "cases.csv", cases_column = "cases", unit = "level" }}
        signals.visits.source = "http://me:{SECRETS[0]}@{story.site.address}/visits.csv"
        """,
    )
    story.site.refusals["/visits.csv"] = 99
    listener = Listener()
    flows.run_daily(DailyRequest(directory, forecast_date=day, scheduled=True), listener)
    assert "The side signal 'visits' was not loaded" in listener.warnings[0]
    run = story.finished(f"forecast of {day}")
    assert run["state_type"] == "COMPLETED"
    tries = {task["name"]: task["run_count"] for task in story.of_run(run, "task_runs")}
    assert (tries["read"], tries["read side signals"], tries[f"forecast ({name})"]) == (1, 2, 1)
    titles = {shown["key"]: shown["description"] for shown in story.of_run(run, "artifacts")}
    assert titles["summary"] == f"Forecast of {day} for admissions, with R_t of cases"
    assert titles["forecast-chart"] == f"Weekly admissions and the forecast of {day}"
    assert html.unescape(titles["alerts-2"]) == f"Surge alerts of {day} for {name}"
    assert not set("<*") & set(titles["alerts-2"])


def test_scenarios_run_as_a_flow_of_their_own(story, folder):
    directory = folder("what-if")
    daily(directory)
    assert flows.run_scenario_file(directory, None, Runner()) == days_ago(10)
    (table,) = story.of_run(story.finished(f"scenarios from {days_ago(10)}"), "artifacts")
    assert json.loads(table["data"])[0]["scenario"] == "expected"


def test_the_schedule_fires_and_an_unchanged_source_gives_no_forecast(story):
    run = story.finished(f"no new data on {TODAY}")
    story.api(f"deployments/{run['deployment_id']}/pause_deployment")
    assert run["auto_scheduled"]
    assert run["state_name"] == "Unchanged"
    editions = rows(story.directory, "SELECT as_of FROM editions ORDER BY 1")
    assert editions == [(days_ago(3),), (TODAY,)]


def test_missed_days_are_made_up_once_from_what_was_known_then(story):
    made = rows(
        story.directory,
        "SELECT forecast_date, last_case_date FROM runs WHERE status = 'complete' ORDER BY 1",
    )
    assert made == [*((days_ago(n), days_ago(4)) for n in (3, 2, 1)), (TODAY, days_ago(1))]


def test_the_ui_can_force_a_forecast(story):
    made = "SELECT count(*) FROM runs WHERE status = 'complete' AND forecast_date = ?"
    path = f"deployments/{story.deployment('daily')['id']}/create_flow_run"
    run = story.api(path, parameters={"force": True})
    wait_for(lambda: story.runs(id={"any_": [run["id"]]}, state=OVER))
    assert rows(story.directory, made, TODAY) == [(2,)]


def test_a_backtest_is_launched_from_the_ui(story):
    dates = {"first": str(days_ago(28)), "last": str(days_ago(21))}
    assert not story.deployment("scenarios")["schedules"]
    story.api(f"deployments/{story.deployment('backtest')['id']}/create_flow_run", parameters=dates)
    run = story.finished(f"backtest {days_ago(28)} to {days_ago(21)}")
    assert f"forecast {days_ago(21)}" in {task["name"] for task in story.of_run(run, "task_runs")}
    assert rows(story.directory, "SELECT count(DISTINCT run_id) FROM backtest_forecasts") == [(2,)]


def test_dask_gives_the_same_numbers_even_if_a_worker_is_killed(story, folder, tmp_path):
    import distributed

    found = tmp_path / "scheduler.json"
    private = "--scheduler-file", found, "--host", "127.0.0.1", "--dashboard-address", "127.0.0.1:0"
    with ExitStack() as stack:

        def start(name, *line):
            log = tmp_path / f"{name}.log"
            return stack.enter_context(python_process("dask", *line, *private, log=log))

        start("scheduler", "scheduler", "--port", 0)
        workers = {
            name: start(name, "worker", "--name", name, "--nthreads", 1, "--no-nanny")
            for name in ("one", "two")
        }
        client = stack.enter_context(
            distributed.Client(scheduler_file=found, set_as_default=False, timeout=600)
        )
        client.wait_for_workers(2)

        class Killer(Runner):
            """Kills a worker that is busy with a date, once the first date is in."""

            def mapper(self, name):
                def killing_map(function, items):
                    yield function(items[0])
                    busy = next(address for address, keys in client.processing().items() if keys)
                    workers[client.scheduler_info()["workers"][busy]["name"]].kill()
                    yield from map(function, items[1:])

                return killing_map

        spread = folder("spread", f'dask.address = "{client.scheduler.address}"')
        local = folder("local")
        flows.run_daily(DailyRequest(spread), Runner())
        flows.run_backtest(BacktestRequest(spread, days_ago(30), days_ago(19), 1), Killer())
        assert {worker.poll() for worker in workers.values()} == {None, -signal.SIGKILL}
        run = story.finished(f"forecast of {days_ago(10)}")
        assert "blocks of locations 1" in {task["name"] for task in story.of_run(run, "task_runs")}

    daily(local)
    run_backtest(BacktestRequest(local, days_ago(30), days_ago(19), 1), Runner())
    assert_same(spread, local, "forecasts", "calibrations", "backtest_forecasts")


def test_the_server_wants_its_login_and_no_other_site(story, folder, monkeypatch):
    answer = httpx.get(f"{story.url}/api/hello", headers={"Origin": "https://example.org"})
    assert answer.status_code == 401
    assert "access-control-allow-origin" not in answer.headers
    monkeypatch.setenv("PREFECT_API_AUTH_STRING", "analyst:wrong")
    with pytest.raises(InputError, match="refuses this login"):
        flows.run_daily(DailyRequest(folder("locked-out")), Runner())


def test_a_folder_is_served_only_once(story):
    with pytest.raises(InputError, match="already running"):
        flows.serve(story.directory, "127.0.0.1", 0, Runner(), print)


def test_serve_stops_cleanly_and_left_no_credentials_anywhere(story):
    story.serve.terminate()
    assert story.serve.wait(120) == 0
    assert story.log.read_text().endswith("Stopped.\n")

    written = [story.log, *story.directory.glob("*"), *story.directory.glob("*/*")]
    assert story.directory / "prefect" / "prefect.db" in written
    texts = [path.read_bytes() for path in written if path.is_file() and path.suffix != ".toml"]
    texts.append(repr((story.by_hand.stdout, story.by_hand.stderr, story.site.posts)).encode())
    texts.append(repr(rows(story.directory, "FROM runs, editions, run_notes")).encode())
    for secret in (*SECRETS, LOGIN[1]):
        assert not any(secret.encode() in text for text in texts), secret
