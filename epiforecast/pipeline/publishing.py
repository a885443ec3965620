"""The last steps of every run: what analysts and their readers see is brought up to date."""

from epiforecast.pipeline.runner import Runner
from epiforecast.report import write_report
from epiforecast.store.database import Store


def publish(store: Store, runner: Runner) -> None:
    runner.stage("publish", store.publish)
    runner.stage("report", lambda: write_report(store.directory))
