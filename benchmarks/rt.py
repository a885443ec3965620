"""R_t for 32 generated series of 1,142 days, against R's EpiEstim (Debian: r-cran-epiestim)."""

import io
import shutil
import subprocess
import sys
import timeit

import numpy as np
import pandas as pd

from epiforecast.inference.rt import estimate_rt, raw_rt
from epiforecast.inference.serial_interval import SerialInterval
from epiforecast.settings.repairs import RepairSettings
from epiforecast.settings.rt import RtSettings
from epiforecast.surveillance import Editions, repair

SERIES, DAYS = 32, 1142
SI_MEAN, SI_SD = 4.7, 2.9
SUMMARIES = ["mean", "sd", "q025", "median", "q975"]

# Prints the seconds spent estimating, then the estimates.
EPIESTIM = f"""
library(EpiEstim)
cases <- read.csv(file("stdin"))
config <- make_config(list(mean_si = {SI_MEAN}, std_si = {SI_SD}))
fit <- function(series) suppressMessages(estimate_R(series, "parametric_si", config = config)$R)
cat(system.time(fits <- lapply(cases, fit))[["elapsed"]], "\\n")
wanted <- c("Mean(R)", "Std(R)", "Quantile.0.025(R)", "Median(R)", "Quantile.0.975(R)")
write.csv(do.call(rbind, fits)[wanted], row.names = FALSE)
"""


def generated_cases() -> pd.DataFrame:
    """Waves in places that range from a case a day to tens of thousands."""
    phase = np.arange(DAYS)[:, None] / 25 + np.arange(SERIES)
    expected = np.geomspace(1, 10_000, SERIES) * np.exp(1.5 * np.sin(phase))
    return pd.DataFrame(
        np.random.default_rng(0).poisson(expected),
        index=pd.date_range("2020-01-23", periods=DAYS, name="date"),
        columns=[f"place{number:02}" for number in range(SERIES)],
    )


def run_epiestim(cases: pd.DataFrame) -> tuple[float, np.ndarray]:
    if not shutil.which("Rscript"):
        sys.exit("This benchmark needs R and EpiEstim: apt install r-cran-epiestim")
    command = ["Rscript", "-e", EPIESTIM]
    done = subprocess.run(command, input=cases.to_csv(index=False), capture_output=True, text=True)
    if done.returncode:
        sys.exit(done.stderr)
    seconds, table = done.stdout.split("\n", 1)
    return float(seconds), pd.read_csv(io.StringIO(table)).to_numpy()


def main() -> None:
    cases = generated_cases()
    rows = cases.reset_index().melt("date", var_name="location", value_name="cases")

    def raw() -> pd.DataFrame:
        panel = Editions.from_rows(rows).known_on()
        return raw_rt(panel, SerialInterval.gamma(SI_MEAN, SI_SD), RtSettings()).to_frame()

    def repaired() -> pd.DataFrame:
        counts = repair(Editions.from_rows(rows), RepairSettings())
        return estimate_rt(counts, SerialInterval.gamma(SI_MEAN, SI_SD), RtSettings()).to_frame()

    peer_seconds, expected = run_epiestim(cases)
    print(f"| R_t, {SERIES} series of {DAYS:,} days | Seconds | Times faster |")
    print("|---|---|---|")
    print(f"| R's EpiEstim | {peer_seconds:.2f} | 1 |")
    for name, work in (("epiforecast, raw", raw), ("epiforecast, with repairs", repaired)):
        work()  # compiles the kernels
        seconds = np.median(timeit.repeat(work, number=1, repeat=5))
        print(f"| {name} | {seconds:.3f} | {peer_seconds / seconds:.0f} |")
    difference = np.abs(raw()[SUMMARIES].to_numpy() - expected).max()
    print(f"\nLargest difference between the raw estimates and EpiEstim's: {difference:.1e}")


if __name__ == "__main__":
    main()
