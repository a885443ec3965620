"""The scenarios' bases, scored as forecasts on the Korean Mondays from 2021-07 to 2023-06."""

import warnings
from datetime import date, timedelta

import numpy as np
import pandas as pd
from measuring import SHARED

from epiforecast.library.arguments import parse_settings, read_signal_data
from epiforecast.pipeline.forecasting import forecast_day
from epiforecast.pipeline.runner import Runner
from epiforecast.pipeline.scenarios import scenario_data
from epiforecast.scenarios import parse_scenarios, run_scenarios

MONDAYS = [date(2021, 7, 5) + timedelta(weeks=week) for week in range(104)]
SETTINGS = parse_settings({"disease": {"preset": "covid-19"}})
LEVELS = np.array([0.5, 0.025, 0.975])
ENDS = ["median", "lower", "upper"]


def reported(data, name):
    """Days by locations, with Total."""
    panel = data.newest(name)
    table = pd.DataFrame(panel.values, pd.DatetimeIndex(panel.dates), panel.locations).fillna(0)
    return table.assign(Total=table.sum(axis=1))


def flat_line(table, day, days):
    """Last week's level. Its interval is from the past year and a half of its own log errors."""
    known = table[: pd.Timestamp(day - timedelta(1))]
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


def main():
    with warnings.catch_warnings(action="ignore"):
        data = read_signal_data(SHARED / "files" / "kdca-2023-08-31.xlsx", None, SETTINGS)
    truth = {name: reported(data, name) for name in ("cases", "deaths")}
    scores, first_days, caches = [], [], {}
    for day in MONDAYS:
        known, start = data.known_on(day), pd.Timestamp(day)
        given = scenario_data(forecast_day(known, SETTINGS, Runner(), caches), known, SETTINGS)
        for days in (28, 84):
            file = parse_scenarios(f"days = {days}")
            run = run_scenarios(given, file, SETTINGS.disease, SETTINGS.scenarios, SETTINGS.seed)
            for name, table in truth.items():
                if len(period := table[start:][:days]) < days:
                    continue
                totals = run.summary[run.summary["outcome"] == f"total_{name}"]
                models = dict(iter(totals.set_index("location").groupby("scenario", observed=True)))
                models["flat line"] = flat_line(table, day, days).loc[models["expected"].index]
                scores += [
                    scored(ends, period.sum()).assign(outcome=name, days=days, model=model)
                    for model, ends in models.items()
                ]
        first = run.results.query("location == 'Total' and outcome == 'deaths' and date == @start")
        last_week = truth["deaths"]["Total"][start - timedelta(7) :][:7].mean()
        first_days.append(first.set_index("scenario")["median"] / last_week)

    ratios = pd.DataFrame(first_days)
    within = (np.abs(np.log(ratios)) <= np.log(1.5)).mean()
    print("First-day deaths over the mean of the seven days before\n")
    print(ratios.agg(["min", "max"]).T.assign(**{"within 1.5": within}).round(2).to_string(), "\n")
    means = pd.concat(scores).groupby(["of", "outcome", "days", "model"]).mean()
    means.insert(1, "upper over lower", np.exp(means.pop("log width")))
    print(means.round(3).to_string())


if __name__ == "__main__":
    main()
