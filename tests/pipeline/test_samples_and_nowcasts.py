from datetime import timedelta

import numpy as np
import pandas as pd
import pytest

import epiforecast
from epiforecast.pipeline.backtest import BacktestRequest, run_backtest
from epiforecast.pipeline.runner import Runner
from epiforecast.store.database import open_store
from tests.pipeline.small import LATER, POPULATION, case_rows, daily, frame, rows, write_cases
from tests.report.folders import late_reports


def test_published_samples_add_up_and_give_the_alerts(small_dir):
    assert rows(
        small_dir,
        """SELECT count(*), count(*) FILTER (total <> parts) FROM (
            SELECT sum(value) FILTER (location = 'Total') AS total,
                sum(value) FILTER (location <> 'Total') AS parts
            FROM forecast_samples GROUP BY forecast_date, horizon, sample
        )""",
    ) == [(2 * 4 * 200, 0)]
    alerts = frame(
        small_dir,
        """SELECT any_value(probability) AS stated, avg((value >= threshold)::INTEGER) AS share
        FROM alerts JOIN forecast_samples USING (forecast_date, location, target_date)
        GROUP BY forecast_date, location""",
    )
    assert len(alerts) == 8
    assert alerts["share"].max() > 0
    np.testing.assert_allclose(alerts["stated"], alerts["share"])


def test_a_notebook_gets_the_same_samples(small_dir):
    mine = epiforecast.forecast_samples(
        case_rows().drop(columns="population"), population=POPULATION
    )
    published = frame(small_dir, "FROM forecast_samples WHERE forecast_date = ?", LATER)
    assert list(mine) == list(published)
    both = mine.merge(published, on=["location", "horizon", "sample"], validate="one_to_one")
    assert len(both) == len(mine) == len(published)
    assert both["value_x"].equals(both["value_y"])


def test_only_recent_samples_are_kept_and_the_rest_take_no_space(tmp_path):
    (tmp_path / "epiforecast.toml").write_text("[forecast]\nkeep_samples = 2\nhistory_weeks = 0")
    cases = write_cases(tmp_path / "cases.csv", case_rows(40))

    def days_with_samples():
        found = rows(tmp_path, "SELECT DISTINCT forecast_date FROM forecast_samples ORDER BY 1")
        return [(LATER - day).days for (day,) in found]

    for back in (2, 1, 0, 0):
        daily(tmp_path, cases, forecast_date=LATER - timedelta(days=back))
    assert days_with_samples() == [1, 0]
    with open_store(tmp_path) as store:
        held = "SELECT estimated_size FROM duckdb_tables() WHERE table_name = 'samples'"
        assert store.value(held) == 2 * 4 * 5
    daily(tmp_path, forecast_date=LATER - timedelta(days=5))
    assert days_with_samples() == [5, 1, 0]
    assert rows(tmp_path, "SELECT count(DISTINCT forecast_date) FROM four_week_outlook") == [(4,)]


def test_runs_backtests_and_notebooks_give_one_nowcast_near_the_final_total(tmp_path):
    late_reports(tmp_path)
    run_backtest(BacktestRequest(tmp_path, LATER, LATER), Runner())
    order = "ORDER BY location = 'Total', location, target_date, quantile"
    made, replayed = (
        frame(tmp_path, f"FROM {view} {order}") for view in ("nowcasts", "backtest_nowcasts")
    )
    assert len(made) == 4 * 29 * 23
    pd.testing.assert_frame_equal(made, replayed)
    mine = epiforecast.nowcast_quantiles(tmp_path / "cases.csv")
    pd.testing.assert_frame_equal(mine[list(made)], made, check_dtype=False)
    newest = made.query("quantile == 0.5").iloc[-1]
    final = case_rows(60).groupby("date")["cases"].sum()[-7:].sum()
    assert newest["value"] == pytest.approx(final, rel=0.01)
    assert newest["reported"] < 0.9 * final


def test_a_threshold_for_a_signal_that_is_no_target_draws_a_warning(tmp_path):
    (tmp_path / "epiforecast.toml").write_text('alerts.thresholds = [{signal = "case", value = 9}]')
    warnings = daily(tmp_path, write_cases(tmp_path / "cases.csv", case_rows(20))).warnings
    assert any("not a target, so it has no effect. Did you mean 'cases'" in one for one in warnings)
