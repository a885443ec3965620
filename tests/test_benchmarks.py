import subprocess
import sys
from datetime import date, timedelta
from itertools import product
from pathlib import Path

import duckdb
import numpy as np
import pandas as pd
import pytest
import scoringrules
from scipy.stats import norm

from tests.pipeline.small import case_rows, frame

BENCHMARKS = Path(__file__).parents[1] / "benchmarks"
sys.path.append(str(BENCHMARKS))  # The scripts import each other by their bare names.

import backtesting  # noqa: E402
import data_folder  # noqa: E402
import replays  # noqa: E402
import score  # noqa: E402

KEY = ["forecast_date", "location", "target_date"]
ALL_LEVELS = [0.01, 0.025, *(step / 20 for step in range(1, 20)), 0.975, 0.99]
SEVEN_LEVELS = [0.025, 0.1, 0.25, 0.5, 0.75, 0.9, 0.975]


def generated_truth(days_ahead=(5, 12, 19, 26)):
    """Locations have names that pandas would read as a number and as a missing value."""
    rows = pd.DataFrame(
        product(pd.date_range("2024-01-01", periods=3, freq="7D"), ["01", "NA"], days_ahead),
        columns=["forecast_date", "location", "days"],
    )
    days = rows.pop("days")
    return rows.assign(
        target_date=rows["forecast_date"] + pd.to_timedelta(days, "D"),
        horizon=days // 7 + 1,
        observed=np.random.default_rng(0).integers(0, 200, len(rows)),
    )


def generated_quantiles(truth, width, levels=ALL_LEVELS):
    medians = (truth["observed"].to_numpy() + 5) * np.random.default_rng(1).lognormal(
        0, 0.5, len(truth)
    )
    return medians[:, None] * np.exp(width * norm.ppf(levels))


def as_rows(model, truth, quantiles, levels=ALL_LEVELS):
    rows = truth[KEY].merge(pd.DataFrame({"quantile": levels}), how="cross")
    return rows.assign(model=model, value=quantiles.ravel())


def write_replay(folder, truth, *peers):
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "cases.csv").touch()
    truth.to_csv(folder / "truth.csv", index=False)
    if peers:
        pd.concat(peers).to_parquet(folder / "peers.parquet")
    return folder


def write_database(path, view, rows):
    with duckdb.connect(path) as database:
        database.from_df(rows).create(view)
    return path


def outside_wis(observed, quantiles, levels=ALL_LEVELS):
    """The WIS is the quantile approximation of the CRPS."""
    observed = np.asarray(observed, float)
    return scoringrules.crps_quantile(observed, quantiles, np.array(levels), backend="numpy")


def test_forecast_scores_agree_with_scoringrules_on_the_forecasts_that_both_made(tmp_path):
    truth = generated_truth()
    own, peer = generated_quantiles(truth, 0.3), generated_quantiles(truth, 0.8)
    folder = write_replay(tmp_path / "mine", truth, as_rows("team", truth, peer))
    # The first forecast lacks one quantile. The daily target must be ignored.
    weekly = as_rows("ensemble", truth, own)[1:].assign(target="weekly cases")
    rows = pd.concat([weekly, weekly.assign(target="daily cases", value=0.0)])
    database = write_database(tmp_path / "made.duckdb", "backtest_forecasts", rows)

    found = score.leaderboard(data_folder.read_replay(str(folder), tmp_path), database)

    found, observed, own, peer = found.loc["ensemble"], truth["observed"][1:], own[1:], peer[1:]
    counts = [outside_wis(observed, one).mean() for one in (own, peer)]
    logs = [outside_wis(np.log1p(observed), np.log1p(one)) for one in (own, peer)]
    is_last = truth["horizon"][1:] == 4
    assert found["share"] == 23 / 24
    assert found["wis"] == pytest.approx(counts[0] / counts[1])
    assert found["log_wis"] == pytest.approx(logs[0].mean() / logs[1].mean())
    last_week = logs[0][is_last].mean() / logs[1][is_last].mean()
    assert found["log_wis_by_week"][3] == pytest.approx(last_week)
    deviations = np.abs(np.log((observed + 1e-9) / own[:, 11])) / 0.3
    assert found["cover50"] == pytest.approx((deviations < 0.6745).mean())
    assert found["cover95"] == pytest.approx((deviations < 1.96).mean())


def test_nowcasts_are_scored_at_the_levels_of_the_reference(tmp_path):
    truth = generated_truth(days_ahead=(-8, -1))
    peer = generated_quantiles(truth, 0.8, SEVEN_LEVELS)
    write_replay(tmp_path / "replays" / "late", truth, as_rows("team", truth, peer, SEVEN_LEVELS))
    rows = as_rows("", truth, generated_quantiles(truth, 0.3)).assign(signal="cases")
    rows = pd.concat([rows, rows.assign(signal="deaths", value=0.0)]).drop(columns="model")
    database = write_database(tmp_path / "made.duckdb", "backtest_nowcasts", rows)

    [replay] = data_folder.read_replays([], tmp_path)

    own = generated_quantiles(truth, 0.3, SEVEN_LEVELS)
    means = [outside_wis(truth["observed"], one, SEVEN_LEVELS).mean() for one in (own, peer)]
    found = score.leaderboard(replay, database).loc["nowcast", "wis"]
    assert found == pytest.approx(means[0] / means[1])


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda rows: rows.drop(columns="observed"), "has no column observed"),
        (lambda rows: rows.assign(observed=-1), "empty or negative"),
        (lambda rows: rows.assign(observed="many"), "has text in the column observed"),
        (lambda rows: rows.assign(target_date="1/2/2024"), "target_date that is not a date"),
        (lambda rows: pd.concat([rows, rows]), "two rows with the same"),
        (lambda rows: rows.assign(location=rows["location"] + "!"), "No forecast of team"),
    ],
)
def test_observed_values_that_cannot_be_scored_are_refused(tmp_path, capsys, spoil, message):
    truth = generated_truth()
    write_replay(tmp_path, spoil(truth), as_rows("team", truth, generated_quantiles(truth, 0.5)))
    with pytest.raises(SystemExit, match="2"):
        score.main([str(tmp_path)])
    assert message in capsys.readouterr().err


def test_missing_data_is_named(tmp_path, capsys):
    with pytest.raises(SystemExit, match="2"):
        replays.main(["--data", str(tmp_path)])
    assert f"no replay in {tmp_path / 'replays'}" in capsys.readouterr().err
    with pytest.raises(SystemExit, match="2"):
        data_folder.data_file(tmp_path, "cases.xlsx")
    assert f"{tmp_path / 'files' / 'cases.xlsx'} is missing" in capsys.readouterr().err


def test_uneven_dates_are_all_forecast_and_no_others():
    dates = [date(2024, 1, 3) + timedelta(days) for days in (0, 7, 14, 22, 28, 35, 49)]
    runs = backtesting.evenly_spaced_runs(dates)
    made = [day for *ends, step in runs for day in pd.date_range(*ends, freq=f"{step}D").date]
    assert (made, len(runs)) == (dates, 4)


def test_a_users_replay_without_peers_gets_the_scores_of_epiforecast_itself(tmp_path, capsys):
    cases = case_rows(days=70)
    weeks = cases.groupby(["location", pd.Grouper(key="date", freq="W-SAT")])["cases"].sum()
    truth = weeks.rename_axis(["location", "target_date"]).reset_index(name="observed")
    truth["forecast_date"] = pd.Timestamp("2024-04-22")
    truth["horizon"] = (truth["target_date"] - truth["forecast_date"]).dt.days // 7 + 1
    folder = write_replay(tmp_path / "my county", truth[truth["horizon"].between(1, 4)])
    cases.to_csv(folder / "cases.csv", index=False)

    replays.main([str(folder), "--keep", str(tmp_path / "kept")])

    means = frame(
        tmp_path / "kept" / "1-my-county",
        "SELECT model, avg(log_wis), avg(wis) FROM scores WHERE location <> 'Total' GROUP BY 1",
    ).set_index("model")
    log_wis, wis = means.loc["ensemble"] / means.loc["baseline"]
    assert f"| my county | **{log_wis:.3f}** | **{wis:.3f}** |" in capsys.readouterr().out


def test_every_benchmark_can_be_imported():
    """In a separate process, because a benchmark may set environment variables."""
    names = ", ".join(path.stem for path in BENCHMARKS.glob("*.py"))
    command = [sys.executable, "-c", f"import {names}"]
    done = subprocess.run(command, cwd=BENCHMARKS, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
