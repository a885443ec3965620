"""The joint samples against independent draws of the same quantiles, on every second replay date.

    samples.py [NAME ...]

The energy score is of all locations and weeks at once. The sum is over the locations with a truth.
"""

import sys
import tomllib

import numpy as np
import pandas as pd
from measuring import SHARED
from replays import print_table
from scipy.spatial.distance import pdist

from epiforecast.forecast import LEVELS
from epiforecast.forecast.scoring import score_quantiles
from epiforecast.forecast.targets import week_ends
from epiforecast.library.arguments import read_signal_data
from epiforecast.pipeline.forecasting import forecast_day
from epiforecast.pipeline.runner import Runner
from epiforecast.settings import Settings

NAMES = ("flu-2023", "flu-2024", "covid-2024", "europe", "korea", "us")


def energy_score(samples, observed):
    return np.linalg.norm(samples - observed, axis=1).mean() - pdist(samples).mean() / 2


def forecasts(folder, truth):
    file = folder / "epiforecast.toml"
    settings = Settings(**tomllib.loads(file.read_text()) if file.exists() else {})
    target = settings.forecast.targets[0]
    data = read_signal_data({target: folder / f"{target}.csv"}, folder / "population.csv", settings)
    caches = {}
    for day, its in list(truth.groupby("forecast_date"))[::2]:
        yield forecast_day(data.known_on(day.date()), settings, Runner(), caches)[0].forecast, its


def compare(name):
    folder, random, rows = SHARED / "replays" / name, np.random.default_rng(0), []
    dates = ["forecast_date", "target_date"]
    truth = pd.read_csv(folder / "truth.csv", keep_default_na=False, parse_dates=dates)
    for forecast, its in forecasts(folder, truth):
        repaired = forecast.hindcasts.repaired
        observed = its.pivot(index="target_date", columns="location", values="observed")
        weeks, places = pd.to_datetime(week_ends(repaired)), repaired.locations[repaired.parts]
        observed = observed.reindex(index=weeks, columns=places).to_numpy()
        known, joint = np.isfinite(observed), forecast.samples.values[:, 1:, repaired.parts]
        for draws, values in {
            "joint": joint,
            "independent": random.permuted(joint, axis=0),
        }.items():
            sums = np.quantile((values * known).sum(axis=-1), LEVELS, axis=0).T
            scores = score_quantiles(sums, np.nansum(observed, axis=1))[known.any(axis=1)].mean()
            energy = energy_score(values[:, known], observed[known])
            rows.append({"draws": draws, "energy": energy, **scores})
    means = pd.DataFrame(rows).groupby("draws").mean()
    ratio = means.loc["joint"] / means.loc["independent"]
    return {
        "Energy score": ratio["energy"],
        "WIS of the sum": ratio["wis"],
        "95% covers, joint": means["coverage_95"]["joint"],
        "95% covers, independent": means["coverage_95"]["independent"],
    }


if __name__ == "__main__":
    table = pd.DataFrame({name: compare(name) for name in sys.argv[1:] or NAMES}).T
    print_table("Joint samples over independent draws", table.rename_axis("replay"))
