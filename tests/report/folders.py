"""Folders in awkward states, each made by the real pipeline."""

from datetime import timedelta

import pandas as pd

from epiforecast.pipeline.backtest import BacktestRequest, run_backtest
from epiforecast.pipeline.loading import Sources, ingest_only
from epiforecast.pipeline.runner import Runner
from tests.pipeline.small import LATER, case_rows, daily, write_cases

MARKUP = "<script>alert(1)</script>"
ODD_NAMES = [MARKUP, "a|b", "=1+1", '"x" & <b>y</b>', "서울"]
ODD_SCENARIO = "<a href='x'>%{y}</a> &amp;"


def ingested(directory):
    ingest_only(directory, Sources(str(write_cases(directory / "cases.csv"))), Runner())


def backtested(directory):
    ingested(directory)
    day = LATER - timedelta(weeks=5)
    run_backtest(BacktestRequest(directory, day, day), Runner())


def zeros(directory):
    rows = case_rows(days=40).query("location == 'North'").assign(cases=0)
    daily(directory, write_cases(directory / "cases.csv", rows))


def weekly(directory):
    north = case_rows().query("location == 'North'")
    rows = north.resample("W", on="date")["cases"].sum().reset_index().assign(location="North")
    daily(directory, write_cases(directory / "cases.csv", rows))


def awkward(directory):
    """Odd names. The first has a backlog, the second has stopped and the third has few cases."""
    north = case_rows(days=84).query("location == 'North'").reset_index(drop=True)
    parts = [north.assign(location=name) for name in ODD_NAMES]
    parts[0].loc[70, "cases"] = 50_000
    parts[1] = parts[1][:-30]
    parts[2]["cases"] = north.index % 2
    (directory / "scenarios.toml").write_text(
        f"""
        [[scenario]]
        name = "{ODD_SCENARIO}"
        description = "{MARKUP}"
        intervention = [{{ name = "{MARKUP}", kind = "cut", strength = 0.3, start = 0 }}]

        [[sweep]]
        name = "strengths"
        scenario = "{ODD_SCENARIO}"
        vary = {{ strength = [0.1, 0.5] }}
        rank_by = "total_cases"
        """
    )
    daily(directory, write_cases(directory / "cases.csv", pd.concat(parts)))
