"""The daily run on the Korean workbook under Prefect, against the same run with --no-prefect.

Usage: python benchmarks/orchestration.py [REPEATS]
"""

import os
import sys
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

from measuring import SHARED, timed_command

FILES = SHARED / "files"
RUN = "run", FILES / "kdca-2023-08-31.xlsx", "--population", FILES / "korea-population-rounded.csv"
CASES = ("A new folder", "A second run")


def seconds_of_both(scratch, name):
    """Under Prefect and without it, in turn, so that a busy moment affects both."""
    plain = timed_command(*RUN, "--dir", Path(scratch, f"{name}-plain"), "--no-prefect")[0]
    return timed_command(*RUN, "--dir", Path(scratch, name))[0], plain


def main(repeats=3):
    for name in ("PREFECT_API_URL", "PREFECT_HOME"):
        os.environ.pop(name, None)
    times = {case: [] for case in CASES}
    with TemporaryDirectory() as scratch:
        # The first run after an installation compiles the kernels and migrates Prefect's database.
        timed_command(*RUN, "--dir", Path(scratch, "first"))
        for number in range(repeats):
            for case in CASES:
                times[case].append(seconds_of_both(scratch, str(number)))
    print(f"| Medians of {repeats} | Under Prefect | --no-prefect | Ratio | Range of the ratio |")
    print("|---|---|---|---|---|")
    for case, pairs in times.items():
        under, plain = (median(column) for column in zip(*pairs, strict=True))
        ratios = [first / second for first, second in pairs]
        spread = f"{min(ratios):.2f} to {max(ratios):.2f}"
        print(f"| {case} | {under:.1f} s | {plain:.1f} s | {median(ratios):.2f} | {spread} |")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
