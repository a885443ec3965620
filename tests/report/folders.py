"""Folders in awkward states, each made by the real pipeline."""

import json
from contextlib import suppress
from datetime import timedelta

import pandas as pd

from epiforecast.errors import EditionHeld
from epiforecast.pipeline.backtest import BacktestRequest, run_backtest
from epiforecast.pipeline.loading import ingest_only
from epiforecast.pipeline.runner import Runner
from epiforecast.pipeline.sources import Sources
from epiforecast.signals import Unit
from tests.pipeline.several import configure, daily_rows, load, weekly_rows
from tests.pipeline.small import LATER, case_rows, daily, write_cases

MARKUP = "<script>alert(1)</script>"
ODD_NAMES = [MARKUP, "a|b", "=1+1", '"x" & <b>y</b>', "서울"]
ODD_SIGNAL = "it's </script> %{y} <i>"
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


def percentages(directory):
    """Weekly, with no count, under an odd name, beside a census of another odd name."""
    configure(directory, more=f"forecast.targets = {json.dumps([ODD_SIGNAL, MARKUP])}")
    load(directory, ODD_SIGNAL, weekly_rows(0.001, "SUN"), unit=Unit.PERCENT)
    load(directory, MARKUP, daily_rows(), unit=Unit.LEVEL)
    daily(directory, forecast_date=LATER - timedelta(weeks=2))
    daily(directory)


def ingested_rates(directory):
    load(directory, "viral_load", daily_rows(1e-6))


def admissions(directory):
    load(configure(directory, "admissions"), "admissions", weekly_rows(0.2))
    daily(directory)


def late_reports(directory):
    """Ten editions, whose newest three days are incomplete, and a threshold in one location."""
    final, editions = case_rows(60), []
    for as_of in pd.date_range(end=LATER, periods=10):
        share = ((as_of - final["date"]).dt.days / 4).clip(upper=1)
        editions.append(
            final.assign(cases=(final["cases"] * share).round(), as_of=as_of)[share > 0]
        )
    settings = 'alerts.thresholds = [{location = "West", value = 1}]'
    (directory / "epiforecast.toml").write_text(settings)
    daily(directory, write_cases(directory / "cases.csv", pd.concat(editions)))


def held(directory):
    """A forecast, and then an edition that lacks two of the three locations."""
    daily(directory, write_cases(directory / "cases.csv", case_rows(days=60)))
    lacking = case_rows(days=60).query("location == 'North'")
    sources = Sources(str(write_cases(directory / "cases.csv", lacking)), strict=True)
    with suppress(EditionHeld):
        ingest_only(directory, sources, Runner())
