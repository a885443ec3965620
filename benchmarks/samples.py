"""The joint samples against independent draws from the same quantiles, on every second date.

Side signals are not used. The energy score is of all locations and weeks together. The sum is
over the locations that have an observed value. Without REPLAY, it runs every replay of forecasts.
"""

import numpy as np
import pandas as pd
from backtesting import forecast_dates, read_target
from data_folder import data_parser, read_replays
from markdown_tables import number, percent, print_table
from scipy.spatial.distance import pdist

from epiforecast.forecast import LEVELS
from epiforecast.forecast.scoring import score_quantiles
from epiforecast.forecast.targets import week_ends


def energy_score(samples, observed):
    return np.linalg.norm(samples - observed, axis=1).mean() - pdist(samples).mean() / 2


def compare(replay):
    random, rows = np.random.default_rng(0), []
    for day, _, targets in forecast_dates(replay.name, *read_target(replay), replay.dates[::2]):
        forecast = targets[0].forecast
        repaired = forecast.hindcasts.repaired
        truth = replay.truth[replay.truth["forecast_date"] == pd.Timestamp(day)]
        observed = truth.pivot(index="target_date", columns="location", values="observed")
        weeks, places = pd.to_datetime(week_ends(repaired)), repaired.locations[repaired.parts]
        observed = observed.reindex(index=weeks, columns=places).to_numpy(float)
        known, joint = np.isfinite(observed), forecast.samples.values[:, 1:, repaired.parts]
        samples = {"joint": joint, "independent": random.permuted(joint, axis=0)}
        for draws, values in samples.items():
            sums = np.quantile((values * known).sum(axis=-1), LEVELS, axis=0).T
            scores = score_quantiles(sums, np.nansum(observed, axis=1))[known.any(axis=1)].mean()
            energy = energy_score(values[:, known], observed[known])
            rows.append({"draws": draws, "energy": energy, **scores})
    means = pd.DataFrame(rows).groupby("draws").mean()
    ratio = means.loc["joint"] / means.loc["independent"]
    return {
        "Replay": replay.name,
        "Energy score, as a ratio": number(ratio["energy"]),
        "WIS of the sum, as a ratio": number(ratio["wis"]),
        "The sum's 95% covers": percent(means["coverage_95"]["joint"]),
        "With independent draws": percent(means["coverage_95"]["independent"]),
    }


def main():
    parser = data_parser(__doc__, replays=True, dates=True)
    options = parser.parse_args()
    replays = read_replays(options.replays, options.data, options.dates)
    if not (replays := [replay for replay in replays if not replay.is_nowcast]):
        parser.error("a replay of nowcasts has no samples; give a replay of forecasts")
    print_table("Joint samples", [compare(replay) for replay in replays])


if __name__ == "__main__":
    main()
