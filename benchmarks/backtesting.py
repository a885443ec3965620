"""Runs a replay through the `ingest` and `backtest` commands, or in this process."""

import shutil
from itertools import pairwise
from statistics import median_low

from measuring import say, timed_command, with_progress

from epiforecast.library.arguments import read_signal_data
from epiforecast.pipeline.forecasting import forecast_day
from epiforecast.pipeline.runner import Runner
from epiforecast.settings import load_settings


def evenly_spaced_runs(dates):
    """Sorted dates as (first, last, step in days), which is how `backtest` takes them."""
    step = median_low([(later - earlier).days for earlier, later in pairwise(dates)] or [7])
    runs = [[dates[0]]]
    for earlier, later in pairwise(dates):
        if (later - earlier).days != step:
            runs.append([])
        runs[-1].append(later)
    return [(run[0], run[-1], step) for run in runs]


def backtest(label, directory, dates):
    """Forecasts these dates in a folder that holds the data. Returns the published database."""
    for first, last, step in evenly_spaced_runs(dates):
        say(f"{label}: forecasting from {first} to {last}")
        period = ("--from", first, "--to", last, "--every", step)
        timed_command("backtest", *period, "--no-prefect", "--dir", directory)
    return directory / "epiforecast.duckdb"


def ingest_replay(replay, directory, with_side_signals=True):
    directory.mkdir(parents=True)
    if settings := replay.optional_file("epiforecast.toml"):
        shutil.copyfile(settings, directory / settings.name)
    options = [] if replay.target == "cases" else ["--signal", replay.target]
    if population := replay.optional_file("population.csv"):
        options += ["--population", population]
    timed_command("ingest", replay.source, *options, "--dir", directory)
    if with_side_signals and (signals := replay.optional_file("signals.csv")):
        timed_command("ingest", signals, "--signal-column", "signal", "--dir", directory)


def read_target(replay):
    """The replay's target without its side signals, and its settings."""
    settings, population = load_settings(replay.folder), replay.optional_file("population.csv")
    return read_signal_data({replay.target: replay.source}, population, settings), settings


def forecast_dates(label, data, settings, dates):
    """Yields each date, the signals known on that date, and the targets' forecasts."""
    caches = {}
    for day in with_progress(f"{label}, forecast dates", dates):
        known = data.known_on(day)
        yield day, known, forecast_day(known, settings, Runner(), caches)
