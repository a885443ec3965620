"""The flows as the schedule and the UI start them."""

from contextlib import suppress
from datetime import date
from pathlib import Path

from prefect import get_run_logger
from prefect.states import Completed, State

from epiforecast.flows import definitions
from epiforecast.pipeline.backtest import BacktestRequest
from epiforecast.pipeline.daily import DailyRequest
from epiforecast.pipeline.runner import Runner
from epiforecast.pipeline.schedule import Timetable, missed_days
from epiforecast.pipeline.sources import Sources
from epiforecast.settings import load_settings
from epiforecast.store.published import open_published


def _daily(directory: str, force: bool = False) -> State:
    """Fetches every source and forecasts, then makes up any days that were missed.

    Args:
        directory: The folder of data and results.
        force: Forecast even if neither the data nor the settings have changed.
    """
    folder = Path(directory)
    schedule = load_settings(folder).schedule
    # A late run also uses the day of the fetch. An earlier date would let a forecast look ahead.
    today = Timetable.of(schedule).now().date()
    definitions.rename_run(f"run on {today}", folder)
    request = DailyRequest(folder, Sources(as_of=today), scheduled=True, force=force)
    result = definitions.daily(request, Runner())
    with open_published(folder) as published:
        missed = list(missed_days(published, schedule, today))
    for day in missed:
        get_run_logger().info(f"Making up the missed forecast of {day}, from the data known then.")
        # A failure is recorded as a separate run, and must not stop the other days.
        with suppress(Exception):
            definitions.launch_daily(DailyRequest(folder, Sources(stored_only=True), day), Runner())
    return Completed() if result.forecast_date else Completed(name="Unchanged")


def _backtest(directory: str, first: date, last: date, every_days: int = 7) -> None:
    """Forecasts past dates from the data as known then, and scores the forecasts."""
    definitions.backtest(BacktestRequest(Path(directory), first, last, every_days), Runner())


def _scenarios(directory: str, file: str = "") -> None:
    """Projects a file of scenarios in the folder (default: scenarios.toml)."""
    definitions.scenarios(Path(directory), Path(directory, file) if file else None, Runner())


daily = definitions.as_flow("daily", "scheduled run", _daily)
backtest = definitions.as_flow("backtest", "backtest {first} to {last}", _backtest)
scenarios = definitions.as_flow("scenarios", "scenarios", _scenarios)
