"""The daily run on the Korean workbook under Prefect, against the same run with --no-prefect."""

import os
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

from data_folder import KOREAN_WORKBOOK, data_file, data_parser
from measuring import timed_command

CASES = ("A new folder", "A second run")


def seconds_of_both(run, scratch, name):
    """Under Prefect and without it, in turn, so that a busy moment affects both."""
    plain = timed_command(*run, "--dir", Path(scratch, f"{name}-plain"), "--no-prefect")[0]
    return timed_command(*run, "--dir", Path(scratch, name))[0], plain


def main():
    parser = data_parser(__doc__)
    parser.add_argument("repeats", type=int, nargs="?", default=3)
    options = parser.parse_args()
    workbook = data_file(options.data, KOREAN_WORKBOOK)
    population = data_file(options.data, "korea-population-rounded.csv")
    run, repeats = ("run", workbook, "--population", population), options.repeats
    for name in ("PREFECT_API_URL", "PREFECT_HOME"):
        os.environ.pop(name, None)
    times = {case: [] for case in CASES}
    with TemporaryDirectory() as scratch:
        # The first run after an installation compiles the kernels and migrates Prefect's database.
        timed_command(*run, "--dir", Path(scratch, "first"))
        for number in range(repeats):
            for case in CASES:
                times[case].append(seconds_of_both(run, scratch, str(number)))
    print(f"| Medians of {repeats} | Under Prefect | --no-prefect | Ratio | Range of the ratio |")
    print("|---|---|---|---|---|")
    for case, pairs in times.items():
        under, plain = (median(column) for column in zip(*pairs, strict=True))
        ratios = [first / second for first, second in pairs]
        spread = f"{min(ratios):.2f} to {max(ratios):.2f}"
        print(f"| {case} | {under:.1f} s | {plain:.1f} s | {median(ratios):.2f} | {spread} |")


if __name__ == "__main__":
    main()
