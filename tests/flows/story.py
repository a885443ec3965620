"""One folder's history under Prefect, which the tests of the flows share and examine.

A run is made by hand; three days pass; `serve` starts, and finds the source failing at first.
"""

import os
import subprocess
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta
from pathlib import Path
from zoneinfo import ZoneInfo

import httpx
import numpy as np
import pandas as pd

from epiforecast.ingest.tables.fetch import RETRY_WAITS_SECONDS
from epiforecast.store.database import open_store
from tests.flows.services import Site, python_process, wait_for, web_site

NAMES = ["<script>alert(1)</script>", "=1+1", "a|b *c* $d$", "서울"]
SECRETS = ["source-password", "source-token", "hook-token"]
LOGIN = ("analyst", "ui-password")
OVER = {"type": {"any_": ["COMPLETED", "FAILED", "CRASHED"]}}
CHEAP = "forecast.history_weeks = 6\nscenarios = { days = 28, draws = 20 }\n"
# Where it is about noon, so that the date cannot change during the tests.
ZONE = ZoneInfo(f"Etc/GMT{datetime.now(UTC).hour - 12:+d}")
TODAY = datetime.now(ZONE).date()


def days_ago(days: int) -> date:
    return TODAY - timedelta(days=days)


def cases_before(day):
    """Generated cases, as CSV. They surge in the last location only."""
    dates = pd.date_range(end=TODAY, periods=91)[:-1]
    surge = np.exp(0.08 * np.maximum(np.arange(90) - 60, 0))
    random = np.random.default_rng(0)
    rows = pd.concat(
        pd.DataFrame({"location": name, "date": dates, "cases": random.poisson(100 * level, 90)})
        for name, level in zip(NAMES, [1, 2, 3, surge], strict=True)
    )
    return rows[rows["date"].dt.date < day].assign(population=5_000_000).to_csv(index=False)


@dataclass
class Story:
    directory: Path
    site: Site
    by_hand: subprocess.CompletedProcess
    serve: subprocess.Popen
    log: Path
    url: str

    def api(self, path, **body):
        response = httpx.post(f"{self.url}/api/{path}", json=body, auth=LOGIN, timeout=120)
        if response.status_code == 503:  # How Prefect asks for another try when SQLite is busy.
            return self.api(path, **body)
        return response.raise_for_status().json() if response.content else None

    def runs(self, **filters):
        return self.api("flow_runs/filter", flow_runs=filters, sort="EXPECTED_START_TIME_ASC")

    def finished(self, name):
        """The newest run of that name, once it is over."""
        return wait_for(lambda: self.runs(name={"any_": [name]}, state=OVER))[-1]

    def of_run(self, run, kind):
        """Its task_runs or its artifacts."""
        return self.api(f"{kind}/filter", flow_runs={"id": {"any_": [run["id"]]}})

    def logs(self, run):
        logs = self.api("logs/filter", logs={"flow_run_id": {"any_": [run["id"]]}})
        return [log["message"] for log in logs]

    def deployment(self, flow):
        (found,) = self.api("deployments/filter", flows={"name": {"any_": [flow]}})
        return found


@contextmanager
def told(folder, command):
    directory = folder / "forecasts"
    directory.mkdir()
    environment = {name: value for name, value in os.environ.items() if name != "PREFECT_HOME"}
    with web_site() as site:
        source = f"http://me:{SECRETS[0]}@{site.address}/cases.csv?token={SECRETS[1]}"
        (directory / "epiforecast.toml").write_text(
            f"""{CHEAP}
            source.cases = "{source}"
            webhook.url = "http://{site.address}/hook/{SECRETS[2]}"
            schedule = {{ cron = "* * * * *", time_zone = "{ZONE}", retry_minutes = 0 }}"""
        )
        site.files["/cases.csv"] = cases_before(days_ago(3))
        by_hand = command(
            "run", source, "--as-of", days_ago(3), "--dir", directory, env=environment
        )

        site.files["/cases.csv"] = cases_before(TODAY)
        site.refusals["/cases.csv"] = len(RETRY_WAITS_SECONDS) + 1
        _backdate_runs(directory, days=3)
        environment |= {
            "PREFECT_SERVER_API_AUTH_STRING": ":".join(LOGIN),
            "PREFECT_RUNNER_POLL_FREQUENCY": "1",
        }
        log = folder / "serve.log"
        line = ["epiforecast", "serve", "--dir", directory, "--port", 0]
        with python_process(*line, log=log, env=environment, stdout=subprocess.PIPE) as serve:
            announcement = serve.stdout.readline()
            assert announcement.startswith("Prefect UI: http://127.0.0.1:"), log.read_text()
            yield Story(directory, site, by_hand, serve, log, announcement.split()[-1])


def _backdate_runs(directory, days):
    with open_store(directory) as store:
        store.db.execute(
            """UPDATE stored.run_log
            SET started_at = started_at - to_days($1), finished_at = finished_at - to_days($1)""",
            [days],
        )
        store.publish()
