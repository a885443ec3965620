"""The whole daily run on the Korean workbook, against AutoARIMA forecasting the same series."""

import time
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from data_folder import KOREAN_WORKBOOK, data_file, data_parser
from measuring import SHARED, timed_command

import epiforecast

WORKBOOK = SHARED / "files" / KOREAN_WORKBOOK


def auto_arima_seconds(workbook=WORKBOOK):
    from statsforecast.models import AutoARIMA  # Only the extra `benchmarks` installs it.

    cases = epiforecast.read_cases(workbook).pivot(index="date", columns="location", values="cases")
    series = np.log1p(cases.drop(columns="검역").tail(365).clip(lower=0).to_numpy(float)).T
    AutoARIMA(season_length=7).forecast(series[0, :60], h=28)  # Its compilation is not counted.
    start = time.perf_counter()
    for values in series:
        AutoARIMA(season_length=7).forecast(values, h=28, level=[50, 95])
    return time.perf_counter() - start


def main():
    workbook = data_file(data_parser(__doc__).parse_args().data, KOREAN_WORKBOOK)
    with TemporaryDirectory() as scratch:
        # The first run may compile the kernels.
        for name in ("first", "timed"):
            seconds, peak = timed_command(
                "run", workbook, "--no-prefect", "--dir", Path(scratch, name)
            )
    peer = auto_arima_seconds(workbook)
    print("| Whole run | AutoARIMA, 17 series | Ratio | Peak memory |")
    print("|---|---|---|---|")
    print(f"| {seconds:.1f} s | {peer:.1f} s | {seconds / peer:.2f} | {peak:,.0f} MB |")


if __name__ == "__main__":
    main()
