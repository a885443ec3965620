"""The last steps of every run: updating the published database and the report."""

from epiforecast.pipeline.runner import Runner
from epiforecast.report import write_report
from epiforecast.store.database import Store


def publish(store: Store, runner: Runner) -> None:
    runner.stage("publish", store.publish)
    runner.stage("report", lambda: write_report(store.directory))
