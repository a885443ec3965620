"""Scores a backtest and a replay's peers against the replay's observed values.

The scorer shares no code with epiforecast, so an error in epiforecast's scores cannot hide here.
"""

from pathlib import Path

import duckdb
import numpy as np
import pandas as pd
from data_folder import KEY, data_parser, read_replay, refuse
from markdown_tables import coverage_cells, number, percent, print_table
from measuring import say

LEVELS = np.array([0.01, 0.025, *np.round(np.arange(1, 20) * 0.05, 2), 0.975, 0.99])
INTERVALS = {"cover50": (0.25, 0.75), "cover95": (0.025, 0.975)}
USUAL_REFERENCES = ("hub-ensemble", "auto-ets")
NOWCAST = "nowcast"  # the model name of epiforecast's nowcasts


def weighted_interval_score(quantiles, observed, levels):
    """Twice the mean pinball loss. `quantiles` has a row for each observation."""
    error = quantiles - observed[:, None]
    return 2 * (((error > 0) - levels) * error).mean(axis=1)


def score_forecasts(forecasts, truth, levels):
    """A row of scores for each forecast of one model that has all levels and an observed value."""
    wide = forecasts.pivot(index=KEY, columns="quantile", values="value")
    wide = wide.reindex(columns=levels).dropna().clip(lower=0)
    wide, truth = wide.align(truth.set_index(KEY), join="inner", axis=0)
    quantiles, observed = wide.to_numpy(float), truth["observed"].to_numpy(float)
    return truth[["horizon"]].assign(
        log_wis=weighted_interval_score(np.log1p(quantiles), np.log1p(observed), levels),
        wis=weighted_interval_score(quantiles, observed, levels),
        **{
            name: (wide[lower] <= observed) & (observed <= wide[upper])
            for name, (lower, upper) in INTERVALS.items()
        },
    )


def compare_scores(scores, reference):
    """Coverage, and mean scores as ratios to the reference's, on the forecasts that both made."""
    own, theirs = scores.align(reference, join="inner", axis=0)
    by_week = own.groupby("horizon")["log_wis"].mean() / theirs.groupby("horizon")["log_wis"].mean()
    return {
        "share": len(own) / len(reference),
        **(own[["log_wis", "wis"]].mean() / theirs[["log_wis", "wis"]].mean()),
        **own[list(INTERVALS)].mean(),
        "log_wis_by_week": by_week.tolist(),
    }


def query(database, sql, *parameters):
    with duckdb.connect(database, read_only=True) as connection:
        return connection.execute(sql, parameters).df()


def read_backtest(replay, database):
    """The backtest's forecasts or nowcasts of the target, in the columns of the peers' file."""
    columns = f"{', '.join(KEY)}, quantile::DOUBLE AS quantile, value::DOUBLE AS value"
    if replay.is_nowcast:
        sql = f"SELECT '{NOWCAST}' AS model, {columns} FROM backtest_nowcasts WHERE signal = ?"
    else:
        sql = f"SELECT model, {columns} FROM backtest_forecasts WHERE target = 'weekly ' || ?"
    try:
        rows = query(database, sql, replay.target)
    except duckdb.Error as error:
        refuse(f"{database} cannot be read as an epiforecast.duckdb: {error}.")
    if rows.empty:
        refuse(f"{database} holds no backtest of {replay.target}.")
    return rows


def choose_reference(replay, wanted=None):
    """The model that the scores are divided by. Without peers, it is one of epiforecast's."""
    if replay.peers is None:
        return wanted or (NOWCAST if replay.is_nowcast else "baseline")
    peers = sorted(set(replay.peers["model"]))
    choices = [wanted] if wanted else peers if len(peers) == 1 else USUAL_REFERENCES
    for name in choices:
        if name in peers:
            return name
    return refuse(f"Give --reference one of the peers of {replay.name}: {', '.join(peers)}.")


def leaderboard(replay, database=None, reference=None):
    """A row of `compare_scores` for each model, with the best log WIS first."""
    reference = choose_reference(replay, reference)
    tables = [] if replay.peers is None else [replay.peers]
    if database:
        tables.append(read_backtest(replay, database))
    if not tables:
        refuse(f"{replay.name} has no peers.parquet, so there is nothing to score but a DATABASE.")
    if len(tables) == 2 and (both := set(tables[0]["model"]) & set(tables[1]["model"])):
        refuse(f"epiforecast has a model named {min(both)}. Rename the peer with that name.")
    rows = pd.concat(tables).astype({"quantile": float}).round({"quantile": 3})
    if not (rows["model"] == reference).any():
        refuse(f"The reference, {reference}, is neither a peer nor a model of epiforecast.")
    levels = np.intersect1d(LEVELS, rows.loc[rows["model"] == reference, "quantile"])
    if not np.isin(list(INTERVALS.values()), levels).all():
        refuse(f"The reference, {reference}, needs the quantiles 0.025, 0.25, 0.75 and 0.975.")
    scores = {
        model: score_forecasts(forecasts, replay.truth, levels)
        for model, forecasts in rows.groupby("model")
    }
    if scores[reference].empty:
        refuse(f"No forecast of {reference} has the dates and the location of a row of truth.csv.")
    if unscored := len(replay.truth) - len(scores[reference]):
        say(
            f"{replay.name}: {reference} has no complete forecast for {unscored:,} observed values."
        )
    compared = {model: compare_scores(its, scores[reference]) for model, its in scores.items()}
    return pd.DataFrame.from_dict(compared, orient="index").sort_values("log_wis")


def add_reference_option(parser):
    parser.add_argument(
        "--reference",
        metavar="MODEL",
        help=f"the peer to divide the scores by (default: {', '.join(USUAL_REFERENCES)}, or the "
        "only peer; without peers, epiforecast's baseline)",
    )


def main(arguments=None):
    parser = data_parser(__doc__)
    parser.add_argument("replay", help="a replay's name in the data folder, or its path")
    parser.add_argument(
        "database", type=Path, nargs="?", help="an epiforecast.duckdb (default: only the peers)"
    )
    add_reference_option(parser)
    options = parser.parse_args(arguments)
    replay = read_replay(options.replay, options.data)
    reference = choose_reference(replay, options.reference)
    rows = [
        {
            "Model": model,
            "Log WIS": number(scores["log_wis"]),
            "WIS": number(scores["wis"]),
            **coverage_cells(scores),
            "Forecasts made": percent(scores["share"]),
        }
        for model, scores in leaderboard(replay, options.database, reference).iterrows()
    ]
    print_table(f"{replay.name}, as ratios to {reference}", rows)


if __name__ == "__main__":
    main()
