"""Helpers that the benchmarks share: time, memory, progress and generated cases."""

import os
import resource
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd

SHARED = Path(__file__).parents[2] / "shared"  # the default data folder, beside the checkout
PROGRESS_SECONDS = 10


def timed_command(*arguments):
    """Seconds and peak megabytes of `epiforecast ARGUMENTS` in a new process, imports included."""
    line = [sys.executable, "-m", "epiforecast", *map(str, arguments)]
    start = time.perf_counter()
    process = subprocess.Popen(line, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True)
    messages = process.stderr.read()
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(messages)
    return time.perf_counter() - start, peak_megabytes(usage)


def peak_megabytes(usage=None):
    """The peak memory in a result of `getrusage`. The default is that of this process."""
    usage = usage or resource.getrusage(resource.RUSAGE_SELF)
    return usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)


def megabytes(path):
    return path.stat().st_size / 1e6


def say(message):
    """Progress goes to standard error, so that standard output holds only the results."""
    print(message, file=sys.stderr, flush=True)


def with_progress(label, items):
    """Yields the items, and says from time to time how many are done."""
    start = last_said = time.perf_counter()
    say(f"{label}: 0 of {len(items)}")
    for done, item in enumerate(items, start=1):
        yield item
        now = time.perf_counter()
        if done == len(items) or now - last_said >= PROGRESS_SECONDS:
            say(f"{label}: {done} of {len(items)}, after {now - start:.0f} s")
            last_said = now


def generated_cases(locations, days):
    """Tidy rows with a population column, for places the size of counties."""
    from epiforecast.pipeline.demo_data import generate_waves  # The scorer needs no epiforecast.

    people = np.random.default_rng(0).lognormal(12, 1.2, locations).round().astype(int)
    population = pd.Series(people, [f"County {number}" for number in range(locations)])
    waves = generate_waves(population, pd.date_range("2021-01-01", periods=days), seed=0)
    rows = waves.reset_index().melt("date", var_name="location", value_name="cases")
    return rows.assign(population=rows["location"].map(population))
