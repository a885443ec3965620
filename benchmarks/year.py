"""The store's size and a run's time after a year of daily runs. Takes about a quarter of an hour.

    year.py [FOLDER]    With FOLDER, the year's runs are kept there and not made twice.

Every morning loads a whole edition, which is one day longer and revises its last three days. To
save time, the runs between the two timed ones learn from no past forecasts and write no report.
They store the same rows as a full run, except the feature contributions of the correction.
"""

import shutil
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import pandas as pd
from measuring import generated_cases, megabytes, timed_command

from epiforecast.pipeline.daily import DailyRequest, run_daily
from epiforecast.pipeline.runner import Runner
from epiforecast.pipeline.sources import Sources

HISTORY_DAYS, RUNS = 900, 365
CASES = generated_cases(17, HISTORY_DAYS + RUNS)


class WithoutReport(Runner):
    def stage(self, name, work):
        return None if name == "report" else work()


def write_edition(path, run):
    age = (CASES["date"].min() + pd.Timedelta(days=HISTORY_DAYS + run) - CASES["date"]).dt.days
    incomplete = CASES["cases"].where(age > 3, CASES["cases"] * (15 + age) // 19)
    CASES.assign(cases=incomplete)[age > 0].to_csv(path, index=False)
    return path


def run_the_year(folder):
    folder.mkdir(parents=True)
    settings = folder / "epiforecast.toml"
    settings.write_text("[forecast]\nhistory_weeks = 0")
    for run in range(1, RUNS):
        edition = write_edition(folder / "cases.csv", run)
        run_daily(DailyRequest(folder, Sources(str(edition))), WithoutReport())
    settings.unlink()


def timed_run(before, run):
    """The quickest of three, each on a fresh copy of the folder."""
    seconds = []
    for _ in range(3):
        with TemporaryDirectory() as scratch:
            folder = Path(
                shutil.copytree(before, scratch, dirs_exist_ok=True) if before else scratch
            )
            edition = write_edition(folder / "cases.csv", run)
            seconds.append(timed_command("run", edition, "--no-prefect", "--dir", folder)[0])
            size = megabytes(folder / "epiforecast.duckdb")
    return min(seconds), size


def main():
    with TemporaryDirectory() as scratch:
        year = Path(sys.argv[1] if sys.argv[1:] else scratch, "year")
        if not year.exists():
            run_the_year(year)
        (first, small), (last, large) = timed_run(None, 1), timed_run(year, RUNS)
    print("| Run | Time | Database |\n|---|---|---|")
    print(f"| 1 | {first:.1f} s | {small:.0f} MB |\n| {RUNS} | {last:.1f} s | {large:.0f} MB |")
    print(f"\nThe last run takes {last / first:.2f} times as long as the first.")
    print(f"A day adds {(large - small) / (RUNS - 1):.2f} MB.")


if __name__ == "__main__":
    main()
