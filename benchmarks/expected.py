"""The scenarios' bases, scored as forecasts of COVID-19 in Korea and of influenza in the US."""

import warnings
from datetime import date, timedelta
from itertools import chain

import numpy as np
import pandas as pd
from measuring import SHARED

from epiforecast import DataWarning
from epiforecast.library.arguments import parse_settings, read_signal_data
from epiforecast.pipeline.forecasting import forecast_day
from epiforecast.pipeline.runner import Runner
from epiforecast.pipeline.scenarios import scenario_data
from epiforecast.scenarios import parse_scenarios, run_scenarios

MONDAYS = [date(2021, 7, 5) + timedelta(weeks=week) for week in range(104)]
LEVELS = np.array([0.5, 0.025, 0.975])
ENDS = ["median", "lower", "upper"]


def reported(data, name):
    """Days by locations, with Total. A week's count is spread evenly over its days."""
    panel = data.newest(name)
    table = pd.DataFrame(panel.values, pd.DatetimeIndex(panel.dates), panel.locations)
    table = table.dropna(how="all").fillna(0)
    table = table.div(table.index.diff().days.min(), axis=0).asfreq("D").bfill()
    return table.assign(Total=table.sum(axis=1))


def flat_line(known, days):
    """Last week's level. Its interval is from the past year and a half of its own log errors."""
    flat = np.log1p(known.rolling(7).mean().clip(lower=0) * days)
    errors = (np.log1p(known.rolling(days).sum().clip(lower=0)) - flat.shift(days))[-546:]
    reach = errors.abs().quantile(0.95)
    logs = {"median": flat.iloc[-1], "lower": flat.iloc[-1] - reach, "upper": flat.iloc[-1] + reach}
    return np.expm1(pd.DataFrame(logs).clip(lower=0))


def scored(ends, observed):
    """WIS of the median and the 95% interval, on log(1 + count)."""
    logs, truth = np.log1p(ends[ENDS].astype(float)), np.log1p(observed[ends.index].clip(lower=0))
    errors = logs.sub(truth, axis=0)
    return pd.DataFrame(
        {
            "of": np.where(ends.index == "Total", "Total", "regions"),
            "covered": (errors["lower"] <= 0) & (errors["upper"] >= 0),
            "log width": logs["upper"] - logs["lower"],
            "log WIS": (2 * ((errors > 0) - LEVELS) * errors).mean(axis=1),
        }
    )


def replay(data, settings, dates, truth):
    """For each date: the scores, and the projections of 84 days."""
    caches = {}
    for day in dates:
        known, scores = data.known_on(day), []
        given = scenario_data(forecast_day(known, settings, Runner(), caches), known, settings)
        for days in (28, 84):
            file = parse_scenarios(f"days = {days}")
            run = run_scenarios(given, file, settings.disease, settings.scenarios, settings.seed)
            for name, table in truth.items():
                if len(period := table[pd.Timestamp(day) :][:days]) < days:
                    continue
                totals = run.summary[run.summary["outcome"] == f"total_{name}"]
                models = dict(iter(totals.set_index("location").groupby("scenario", observed=True)))
                flat = flat_line(table[: pd.Timestamp(known.lead.last_date)], days)
                models["flat line"] = flat.loc[models["expected"].index]
                scores += [
                    scored(ends, period.sum()).assign(outcome=name, days=days, model=model)
                    for model, ends in models.items()
                ]
        yield scores, run


def print_scores(title, by_date):
    means = (
        pd.concat(chain.from_iterable(by_date)).groupby(["of", "outcome", "days", "model"]).mean()
    )
    means.insert(1, "upper over lower", np.exp(means.pop("log width")))
    print(f"{title}\n\n{means.round(3).to_string()}\n")


def korea():
    settings = parse_settings({"disease": {"preset": "covid-19"}})
    data = read_signal_data(SHARED / "files" / "kdca-2023-08-31.xlsx", None, settings)
    truth = {name: reported(data, name) for name in ("cases", "deaths")}
    by_date, ratios = [], []
    for day, (scores, run) in zip(MONDAYS, replay(data, settings, MONDAYS, truth), strict=True):
        deaths = run.results.query("location == 'Total' and outcome == 'deaths'")
        last_week = truth["deaths"]["Total"][pd.Timestamp(day - timedelta(7)) :][:7].mean()
        ratios.append(deaths.groupby("scenario", observed=True)["median"].first() / last_week)
        by_date.append(scores)
    print_scores("Korea", by_date)
    ratios = pd.DataFrame(ratios)
    within = (np.abs(np.log(ratios)) <= np.log(1.5)).mean()
    print("First-day deaths over the mean of the seven days before\n")
    print(ratios.agg(["min", "max"]).T.assign(**{"within 1.5": within}).round(2).to_string(), "\n")


def influenza():
    """The target alone, as it was published on each date."""
    folder = SHARED / "replays" / "flu-2024"
    settings = parse_settings(
        {"disease": {"preset": "influenza"}, "forecast": {"targets": ["admissions"]}}
    )
    data = read_signal_data(folder / "admissions.csv", folder / "population.csv", settings)
    dates = sorted(set(pd.to_datetime(pd.read_csv(folder / "truth.csv")["forecast_date"]).dt.date))
    replayed = replay(data, settings, dates, {"admissions": reported(data, "admissions")})
    print_scores("US influenza, 2024-25", [scores for scores, _ in replayed])


if __name__ == "__main__":
    warnings.simplefilter("ignore", DataWarning)
    korea()
    influenza()
