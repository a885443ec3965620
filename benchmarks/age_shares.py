"""Each age group's share of the next four weeks' cases in Korea, projected and as reported."""

import warnings
from datetime import date, timedelta

import numpy as np
import pandas as pd
from backtesting import forecast_dates
from data_folder import KOREAN_WORKBOOK, data_file, data_parser
from expected import MONDAYS, read_workbook
from markdown_tables import number, print_table

from epiforecast import DataWarning, ingest
from epiforecast.age_bands import Band
from epiforecast.pipeline.scenarios import scenario_data
from epiforecast.scenarios import AgeData, parse_scenarios, run_scenarios
from epiforecast.settings.ages import AgeSettings

FILES = (KOREAN_WORKBOOK, "ages/korea-population-by-age.csv", "ages/korea-contacts.csv")
DEATHS_SHEET, DEATHS_YEAR = "연령별 사망 (10세단위)", 2022
PROJECTED, WITHOUT_AGES = "Projected", "Without the cases' ages"
SHOWN = [date(2021, 7, 12), date(2022, 7, 18)]
DAYS = 28


def shares(counts):
    return counts / counts.sum()


def projected(forecasts, known, settings, ages):
    """The rows of `scenario_ages` for the Total of `expected`, by outcome and group."""
    given = scenario_data(forecasts, known, settings, ages=ages)
    file = parse_scenarios(f"days = {DAYS}")
    run = run_scenarios(given, file, settings.disease, settings.scenarios, settings.seed)
    rows = run.ages.query("scenario == 'expected' and location == 'Total'")
    rows = rows.astype({"outcome": str, "age_group": str}).set_index(["outcome", "age_group"])
    return rows[["median", "lower", "upper"]].astype(float).sort_index()


def share_cells(its):
    return {group: number(100 * share, ".1f") for group, share in its.items()}


def points_off(estimate, observed):
    return 100 * (estimate - observed).abs().mean()


def example_rows(day, observed, estimates):
    rows = [{"From": day, "Shares": "Reported", **share_cells(observed), "Mean error": ""}]
    for name in (PROJECTED, WITHOUT_AGES):
        off = number(points_off(estimates[name], observed), ".1f")
        rows.append({"Shares": name, **share_cells(estimates[name]), "Mean error": off})
    return rows


def print_means(scores, dates):
    rows = [
        {
            f"On the {dates} Mondays": name,
            "Mean error": number(means["off"], ".2f"),
            "Root mean square log error": number(np.sqrt(means["square"]), ".2f"),
            "A group's cases are in its 95% interval": number(means["covered"], ".0%"),
        }
        for name, means in pd.DataFrame(scores).groupby("name", sort=False).mean().iterrows()
    ]
    print_table("Errors of the shares", rows)


def print_deaths(workbook, deaths, groups):
    sheet = pd.read_excel(workbook, DEATHS_SHEET, header=4, index_col=0, engine="calamine")
    died = pd.Series(sheet.loc[f"{DEATHS_YEAR}년"].to_numpy()[1:], groups)
    rows = [
        {"Shares": name, **share_cells(shares(counts))}
        for name, counts in {"Reported": died, PROJECTED: sum(deaths)}.items()
    ]
    print_table(f"Per cent of the deaths of {DEATHS_YEAR}", rows)


def main():
    options = data_parser(__doc__, dates=True).parse_args()
    workbook, people_file, contacts_file = (data_file(options.data, name) for name in FILES)
    (data, settings), by_age = read_workbook(workbook), ingest.read_cases(workbook).ages
    labels = [Band(*ends).label for ends in by_age[["first_age", "last_age"]].to_numpy(int)]
    reported = by_age.pivot_table("value", "date", np.array(labels))
    people = ingest.read_ages(people_file, []).rows
    contacts = ingest.read_contacts(contacts_file).rows
    models = {
        PROJECTED: AgeData(people, contacts, {"cases": by_age}),
        WITHOUT_AGES: AgeData(people, contacts, {}, AgeSettings(groups=list(reported))),
    }
    dates, examples, scores, deaths = MONDAYS[: options.dates], [], [], []
    for day, known, forecasts in forecast_dates("Korea", data, settings, dates):
        counts = reported[pd.Timestamp(day) :][:DAYS].sum()
        observed, estimates, covered = shares(counts), {}, {}
        for name, ages in models.items():
            rows = projected(forecasts, known, settings, ages)
            cases = rows.loc["total_cases"]
            estimates[name] = shares(cases["median"])
            covered[name] = counts.between(cases["lower"], cases["upper"]).mean()
            if name == PROJECTED and day.year == DEATHS_YEAR:
                deaths.append(rows.loc["total_deaths", "median"])
        last_week = reported[pd.Timestamp(day - timedelta(7)) :][:7].sum()
        estimates["Last week's shares"] = shares(last_week)
        scores += [
            {
                "name": name,
                "off": points_off(estimate, observed),
                "square": (np.log(estimate / observed) ** 2).mean(),
                "covered": covered.get(name, np.nan),
            }
            for name, estimate in estimates.items()
        ]
        if day in SHOWN:
            examples += example_rows(day, observed, estimates)
    if examples:
        print_table(f"Per cent of the cases in the next {DAYS} days", examples)
    print_means(scores, len(dates))
    if deaths:
        print_deaths(workbook, deaths, reported.columns)


if __name__ == "__main__":
    warnings.simplefilter("ignore", DataWarning)
    main()
