"""The whole daily run on the Korean workbook, against AutoARIMA forecasting the same series."""

import time
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from measuring import SHARED, timed_command
from statsforecast.models import AutoARIMA

import epiforecast

WORKBOOK = SHARED / "files" / "kdca-2023-08-31.xlsx"


def auto_arima_seconds():
    cases = epiforecast.read_cases(WORKBOOK).pivot(index="date", columns="location", values="cases")
    series = np.log1p(cases.drop(columns="검역").tail(365).clip(lower=0).to_numpy(float)).T
    AutoARIMA(season_length=7).forecast(series[0, :60], h=28)  # Its compilation is not counted.
    start = time.perf_counter()
    for values in series:
        AutoARIMA(season_length=7).forecast(values, h=28, level=[50, 95])
    return time.perf_counter() - start


def main():
    with TemporaryDirectory() as scratch:
        # The first run may compile the kernels.
        for name in ("first", "timed"):
            seconds, peak = timed_command(
                "run", WORKBOOK, "--no-prefect", "--dir", Path(scratch, name)
            )
    peer = auto_arima_seconds()
    print("| Whole run | AutoARIMA, 17 series | Ratio (under 0.4) | Peak memory (under 1 GB) |")
    print("|---|---|---|---|")
    print(f"| {seconds:.1f} s | {peer:.1f} s | {seconds / peer:.2f} | {peak:,.0f} MB |")


if __name__ == "__main__":
    main()
