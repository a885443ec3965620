"""Backtests of two publishers' files that have no peers, as ratios to epiforecast's baseline."""

from pathlib import Path
from tempfile import TemporaryDirectory

import pandas as pd
from backtesting import backtest
from data_folder import data_file, data_parser
from markdown_tables import coverage_cells, number, print_table
from measuring import timed_command
from score import query

from epiforecast.forecast import MODELS

# Cases, population, disease, and the first and last forecast date. The dates are a Sunday and a
# Thursday, because the replays forecast mostly on Mondays and Wednesdays.
SOURCES = {
    "flu": (
        "flusight-weekly.csv",
        "flusight-locations.csv",
        "influenza",
        "2024-10-06",
        "2025-04-27",
    ),
    "who": ("who-daily.csv", None, "covid-19", "2020-04-02", "2020-10-15"),
}


def ingest_arguments(name, data):
    cases, population, *_ = SOURCES[name]
    people = ["--population", data_file(data, population)] if population else []
    return [data_file(data, cases), *people]


def rows_of(name, arguments, most_dates):
    *_, preset, first, last = SOURCES[name]
    with TemporaryDirectory() as scratch:
        Path(scratch, "epiforecast.toml").write_text(f'disease.preset = "{preset}"\n')
        timed_command("ingest", *arguments, "--dir", scratch)
        dates = list(pd.date_range(first, last, freq="7D").date)[:most_dates]
        means = query(
            backtest(name, Path(scratch), dates),
            """SELECT model, avg(log_wis) AS log_wis, avg(coverage_50) AS cover50,
                avg(coverage_95) AS cover95
            FROM scores WHERE location <> 'Total' GROUP BY model""",
        ).set_index("model")
    ratios = means["log_wis"] / means["log_wis"]["baseline"]
    return [
        {
            "Data": name,
            "Model": f"`{model}`",
            "Log WIS, as a ratio to `baseline`": number(ratios[model]),
            **coverage_cells(means.loc[model]),
        }
        for model in MODELS
    ]


def main():
    parser = data_parser(__doc__, dates=True)
    parser.add_argument("--only", choices=SOURCES, help="use only this file")
    options = parser.parse_args()
    names = [options.only] if options.only else SOURCES
    sources = {name: ingest_arguments(name, options.data) for name in names}
    rows = [row for name, its in sources.items() for row in rows_of(name, its, options.dates)]
    print_table("Other data", rows)


if __name__ == "__main__":
    main()
