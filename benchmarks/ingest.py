"""Reading a case file: time and peak memory at two sizes, beside pandas.read_csv.

The files are generated, in the layout of a cumulative county table. Every measurement runs in a
separate process. Its memory is the increase of the peak after the imports.
"""

import multiprocessing
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd
from measuring import peak_megabytes

from epiforecast.ingest import read_cases

DAYS = 1_100
COUNTIES = (320, 3_200)
READERS = {
    "read_cases": lambda path: read_cases(path).rows,
    "pandas.read_csv": lambda path: pd.read_csv(path, parse_dates=["date"]),
}


def write_counties(path: Path, counties: int) -> None:
    rng = np.random.default_rng(0)
    waves = 1.2 + np.sin(np.arange(DAYS)[:, None] / 40 + rng.uniform(0, 1, counties))
    new = rng.poisson(waves * rng.lognormal(2, 1.2, counties))
    number = np.arange(counties)
    table = {
        "date": pd.date_range("2020-03-01", periods=DAYS).strftime("%Y-%m-%d").repeat(counties),
        "county": np.tile([f"Shire {n // 2}" for n in number], DAYS),  # names repeat across states
        "state": np.tile([f"State {n % 50}" for n in number], DAYS),
        "fips": np.tile(10_000 + number, DAYS),
        "cases": new.cumsum(axis=0).ravel(),
        "deaths": rng.binomial(new, 0.01).cumsum(axis=0).ravel(),
    }
    pd.DataFrame(table).to_csv(path, index=False)


def measure(reader: str, path: Path, rows: int) -> tuple[float, float]:
    """Seconds of processor time, and megabytes."""
    before, start = peak_megabytes(), time.process_time()
    assert len(READERS[reader](path)) == rows
    return time.process_time() - start, peak_megabytes() - before


def main() -> None:
    fresh = ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), max_tasks_per_child=1)
    print("| Rows | read_cases, s | pandas.read_csv, s | Ratio | read_cases, MB | pandas, MB |")
    print("|---:|---:|---:|---:|---:|---:|")
    ours = []
    with tempfile.TemporaryDirectory() as folder, fresh:
        for counties in COUNTIES:
            path, rows = Path(folder, "counties.csv"), counties * DAYS
            fresh.submit(write_counties, path, counties).result()
            (seconds, memory), (peer_seconds, peer_memory) = (
                fresh.submit(measure, reader, path, rows).result() for reader in READERS
            )
            ours.append((seconds, memory))
            print(
                f"| {rows:,} | {seconds:.2f} | {peer_seconds:.2f} | {seconds / peer_seconds:.1f} "
                f"| {memory:.0f} | {peer_memory:.0f} |"
            )
    time_growth, memory_growth = np.divide(ours[1], ours[0])
    print(
        f"\nTen times the rows takes {time_growth:.1f} times the time and {memory_growth:.1f} "
        "times the memory."
    )


if __name__ == "__main__":
    main()
