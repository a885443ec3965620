"""The tables of docs/accuracy.md, from the real `ingest` and `backtest` commands.

    replays.py [NAME ...]        (default: all of REPLAYS and OTHERS)

The replays are scored by ../shared/replays/score.py, which shares no code with the product.
"""

import runpy
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import duckdb
import numpy as np
import pandas as pd
from measuring import SHARED, timed_command

from epiforecast.forecast import MODELS
from epiforecast.forecast.scoring import score_alerts

DAILY_CASES = {
    "europe": ("2021-03-08", "2022-03-07"),
    "korea": ("2021-07-05", "2023-07-31"),
    "us": ("2022-04-11", "2023-02-06"),
}
REPLAYS = (
    *("flu-2023", "flu-2024", "flu-2024-alone", "covid-2024", "europe-deaths", "early-2020"),
    *DAILY_CASES,
    *("italy-beds", "nowcast-germany"),
)
NOT_TEAMS = ("hub-", "auto-ets", "random-walk")
# Files without peers' forecasts: cases, population, disease, and dates on other weekdays.
OTHERS = {
    "who": ("who-daily.csv", None, "covid-19", ("2020-04-02", "2020-10-15")),
    "flu": (
        "flusight-weekly.csv",
        "flusight-locations.csv",
        "influenza",
        ("2024-10-06", "2025-04-27"),
    ),
}
FAST_GROWTH = 1.3  # last week's total over the week before's


def backtest(directory, cases, population, dates):
    """The published database."""
    timed_command(
        "ingest", cases, "--dir", directory, *(["--population", population] if population else [])
    )
    period = ("--from", dates[0], "--to", dates[1])
    timed_command("backtest", *period, "--no-prefect", "--dir", directory)
    return directory / "epiforecast.duckdb"


def query(database, sql):
    with duckdb.connect(database, read_only=True) as connection:
        return connection.execute(sql).df()


def replay_tables(name, directory):
    replay, *options = name.replace("-alone", " --alone").split()
    folder, database = SHARED / "replays" / replay, directory / "epiforecast.duckdb"
    start = time.perf_counter()
    line = [sys.executable, SHARED / "replays" / "replay.py", folder, *options, "--dir", directory]
    done = subprocess.run(line, capture_output=True, text=True, check=False)
    if done.stderr:
        sys.exit(done.stderr)
    print(f"{name}: the replay took {time.perf_counter() - start:.0f} s", file=sys.stderr)
    if name.startswith("nowcast"):
        return {"Nowcasts": pd.DataFrame({"result": [done.stdout.strip()]}, ["nowcast"])}
    board, _ = runpy.run_path(str(SHARED / "replays" / "score.py"))["leaderboard"](folder, database)
    teams = board[~board.index.isin(MODELS) & ~board.index.str.startswith(NOT_TEAMS)]
    by_horizon = [f"log_week{week}" for week in range(1, 5)]
    tables = {
        "The ensemble against the reference": board.loc[
            ["ensemble"], ["log_wis", "wis", "cover50", "cover95", "share", *by_horizon]
        ],
        "The best teams": teams.loc[
            list({teams[score].idxmin(): 0 for score in ("log_wis", "wis") if len(teams)}),
            ["log_wis", "wis", "share"],
        ],
        "Every model against the reference": board.loc[list(MODELS), ["log_wis", "wis"]].T,
    }
    tables["Total"] = total_scores(database)
    if name in DAILY_CASES:
        tables |= {
            "The ensemble while cases grow fast": fast_growth_coverage(database),
            "The ensemble's daily intervals": daily_coverage(database),
            "Surge alerts": alert_metrics(database),
        }
    return tables


def other_tables(name, directory):
    cases, population, preset, dates = OTHERS[name]
    (directory / "epiforecast.toml").write_text(f'disease.preset = "{preset}"\n')
    files = SHARED / "files"
    database = backtest(directory, files / cases, population and files / population, dates)
    means = query(
        database,
        """SELECT model, avg(log_wis) AS log_wis, avg(coverage_50) AS cover50,
            avg(coverage_95) AS cover95
        FROM scores WHERE location <> 'Total' GROUP BY model""",
    ).set_index("model")
    means["log_wis"] /= means["log_wis"]["baseline"]
    return {"Other data, against the baseline": means.loc[list(MODELS)]}


def total_scores(database):
    """Against the newest edition's sum, as ratios to the baseline of Total's own series."""
    means = query(
        database,
        """SELECT model, avg(log_wis) AS log_wis, avg(wis) AS wis, avg(coverage_50) AS cover50,
            avg(coverage_95) AS cover95
        FROM scores WHERE location = 'Total' GROUP BY model""",
    ).set_index("model")
    means[["log_wis", "wis"]] /= means.loc["baseline", ["log_wis", "wis"]]
    return means.loc[["ensemble"]]


def fast_growth_coverage(database):
    """Growth is judged on the weeks before each forecast, never on the outcome."""
    return query(
        database,
        f"""WITH weeks AS (
            SELECT location, date + (6 - dayofweek(date))::INTEGER AS saturday, sum(cases) AS total
            FROM cases GROUP BY ALL
        )
        SELECT horizon, count(*) AS forecasts, avg(coverage_50) AS cover50,
            avg(coverage_95) AS cover95, avg(bias) AS bias
        FROM scores
        JOIN weeks AS last ON last.location = scores.location
            AND last.saturday = target_date - 7 * horizon::INTEGER
        JOIN weeks AS before ON before.location = scores.location
            AND before.saturday = last.saturday - 7
        WHERE model = 'ensemble' AND observed > 0 AND before.total >= 20
            AND last.total >= {FAST_GROWTH} * before.total
        GROUP BY horizon ORDER BY horizon""",
    ).set_index("horizon")


def daily_coverage(database):
    """On days with a report: a day that a source always skips would be covered for nothing."""
    return query(
        database,
        """WITH days AS (
            SELECT any_value(cases) AS reported, list(value ORDER BY quantile) AS q
            FROM backtest_forecasts AS made
            JOIN cases ON cases.location = made.location AND date = target_date
            WHERE target = 'daily cases' AND cases > 0
            GROUP BY forecast_date, made.location, target_date
        )
        SELECT 'ensemble' AS model, avg((reported BETWEEN q[7] AND q[17])::INTEGER) AS cover50,
            avg((reported BETWEEN q[2] AND q[22])::INTEGER) AS cover95
        FROM days""",
    ).set_index("model")


def alert_metrics(database):
    rows = query(database, "FROM alert_outcomes WHERE location <> 'Total'")
    return score_alerts(rows["probability"], rows["raised"], rows["surged"]).T


def print_table(title, table):
    def cell(value):
        if isinstance(value, float):
            return (
                "" if np.isnan(value) else f"{value:.0f}" if value.is_integer() else f"{value:.3f}"
            )
        return str(value)

    rows = table.reset_index()
    lines = [rows.columns, ["---"] * rows.shape[1], *rows.itertuples(index=False)]
    print(f"## {title}\n", *(f"| {' | '.join(map(cell, line))} |" for line in lines), "", sep="\n")


def main(names):
    tables = {}
    for name in names:
        with tempfile.TemporaryDirectory() as directory:
            found = (replay_tables if name in REPLAYS else other_tables)(name, Path(directory))
        for title, table in found.items():
            tables.setdefault(title, {})[name] = table.rename_axis(table.index.name or "model")
    for title, parts in tables.items():
        print_table(title, pd.concat(parts, names=["data"]))


if __name__ == "__main__":
    main(sys.argv[1:] or [*REPLAYS, *OTHERS])
