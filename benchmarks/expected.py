"""The scenarios `expected` and `no_change`, scored as forecasts of the next 28 and 84 days.

Give --workbook, or replays whose target is a count, or both. Side signals are not used.
"""

import warnings
from datetime import date, timedelta

import numpy as np
import pandas as pd
from backtesting import forecast_dates, read_target
from data_folder import KOREAN_WORKBOOK, data_file, data_parser, read_replay, refuse
from markdown_tables import print_table

from epiforecast import DataWarning
from epiforecast.library.arguments import parse_settings, read_signal_data
from epiforecast.pipeline.scenarios import scenario_data
from epiforecast.scenarios import parse_scenarios, run_scenarios

MONDAYS = [date(2021, 7, 5) + timedelta(weeks=week) for week in range(104)]
LEVELS = np.array([0.5, 0.025, 0.975])
ENDS = ["median", "lower", "upper"]
HEADINGS = {"expected": "`expected`", "no_change": "`no_change`", "flat line": "Flat line"}
ERROR_DAYS = 546  # 18 months


def reported(data, name):
    """Days by locations, with Total. A week's count is spread evenly over its days."""
    panel = data.newest(name)
    table = pd.DataFrame(panel.values, pd.DatetimeIndex(panel.dates), panel.locations)
    table = table.dropna(how="all").fillna(0)
    table = table.div(table.index.diff().days.min(), axis=0).asfreq("D").bfill()
    return table.assign(Total=table.sum(axis=1))


def flat_line(known, days):
    """Last week's level. Its interval comes from its log errors in the last ERROR_DAYS."""
    flat = np.log1p(known.rolling(7).mean().clip(lower=0) * days)
    errors = (np.log1p(known.rolling(days).sum().clip(lower=0)) - flat.shift(days))[-ERROR_DAYS:]
    reach = errors.abs().quantile(0.95)
    logs = {"median": flat.iloc[-1], "lower": flat.iloc[-1] - reach, "upper": flat.iloc[-1] + reach}
    return np.expm1(pd.DataFrame(logs).clip(lower=0))


def score_interval(ends, observed):
    """WIS of the median and the 95% interval, on log(1 + count)."""
    logs, truth = np.log1p(ends[ENDS].astype(float)), np.log1p(observed[ends.index].clip(lower=0))
    errors = logs.sub(truth, axis=0)
    return pd.DataFrame(
        {
            "of": np.where(ends.index == "Total", "Total", "locations"),
            "covered": (errors["lower"] <= 0) & (errors["upper"] >= 0),
            "log width": logs["upper"] - logs["lower"],
            "log WIS": (2 * ((errors > 0) - LEVELS) * errors).mean(axis=1),
        }
    )


def score_scenarios(label, data, settings, dates, truth):
    """Yields each date, its scores, and its projections of 84 days."""
    for day, known, forecasts in forecast_dates(label, data, settings, dates):
        given, scores = scenario_data(forecasts, known, settings), []
        for days in (28, 84):
            file = parse_scenarios(f"days = {days}")
            run = run_scenarios(given, file, settings.disease, settings.scenarios, settings.seed)
            for name, table in truth.items():
                if len(period := table[pd.Timestamp(day) :][:days]) < days:
                    continue
                totals = run.summary[run.summary["outcome"] == f"total_{name}"]
                if totals.empty:
                    refuse(f"The scenarios of {label} give no total of {name}.")
                models = dict(iter(totals.set_index("location").groupby("scenario", observed=True)))
                flat = flat_line(table[: pd.Timestamp(known.lead.last_date)], days)
                models["flat line"] = flat.loc[models["expected"].index]
                scores += [
                    score_interval(ends, period.sum()).assign(outcome=name, days=days, model=model)
                    for model, ends in models.items()
                ]
        yield day, scores, run


def table_rows(label, scores):
    """Each cell has the coverage, the interval's upper end over its lower end, and the log WIS."""
    if not scores:
        refuse(f"The data of {label} ends within 28 days of its first forecast date.")
    rows = []
    for (of, outcome, days), its in pd.concat(scores).groupby(["of", "outcome", "days"]):
        row = {"Data": label, "Outcome": f"{outcome}, {of}", "Days": days}
        means = its.groupby("model")[["covered", "log width", "log WIS"]].mean()
        for model, heading in HEADINGS.items():
            covered, log_width, log_wis = means.loc[model]
            width, bold = np.exp(log_width), "**" * (model == "expected")
            digits = 1 if width < 9.95 else 0
            row[heading] = f"{bold}{covered:.0%}{bold}, {width:,.{digits}f}, {log_wis:.3f}"
        rows.append(row)
    return rows


def read_workbook(path):
    settings = parse_settings({"disease": {"preset": "covid-19"}})
    return read_signal_data(path, None, settings), settings


def workbook_results(path, dates):
    """The table's rows, and a sentence about the deaths on the first projected day."""
    data, settings = read_workbook(path)
    truth = {name: reported(data, name) for name in ("cases", "deaths")}
    all_scores, ratios = [], []
    for day, scores, run in score_scenarios("Korea", data, settings, dates, truth):
        deaths = run.results.query(
            "location == 'Total' and outcome == 'deaths' and scenario == 'expected'"
        )
        last_week = truth["deaths"]["Total"][pd.Timestamp(day - timedelta(7)) :][:7].mean()
        ratios.append(deaths["median"].iloc[0] / last_week)
        all_scores += scores
    sentence = (
        f"In `expected`, Korea's deaths on the first projected day are {min(ratios):.2f} to "
        f"{max(ratios):.2f} times the mean of the seven days before, on all {len(dates)} dates."
    )
    return table_rows("Korea", all_scores), sentence


def replay_rows(replay):
    data, settings = read_target(replay)
    truth = {replay.target: reported(data, replay.target)}
    by_date = score_scenarios(replay.name, data, settings, replay.dates, truth)
    return table_rows(replay.name, [one for _, scores, _ in by_date for one in scores])


def main():
    parser = data_parser(__doc__, replays=True, dates=True)
    parser.add_argument(
        "--workbook", action="store_true", help="score cases and deaths in the Korean workbook"
    )
    options = parser.parse_args()
    if not (options.workbook or options.replays):
        parser.error("give --workbook, a REPLAY, or both")
    replays = [read_replay(name, options.data, options.dates) for name in options.replays]
    rows, sentence = [], ""
    if options.workbook:
        workbook = data_file(options.data, KOREAN_WORKBOOK)
        rows, sentence = workbook_results(workbook, MONDAYS[: options.dates])
    print_table("Scenarios", rows + [row for replay in replays for row in replay_rows(replay)])
    print(sentence)


if __name__ == "__main__":
    warnings.simplefilter("ignore", DataWarning)
    main()
