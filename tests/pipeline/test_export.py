from datetime import timedelta

import pandas as pd
import pytest

from epiforecast.errors import InputError
from epiforecast.pipeline.export import Selection, export_table
from epiforecast.pipeline.hub_export import export_hubverse
from tests.pipeline.small import LATER, case_rows, daily, frame, write_cases


def test_hubverse_files_follow_the_hubs_layout(small_dir, tmp_path):
    paths = export_hubverse(small_dir, Selection(), tmp_path, "ours", "wk inc case")
    assert len(paths) == 2 * 6
    table = pd.read_csv(
        tmp_path / "model-output/ours-ensemble/2024-05-25-ours-ensemble.csv",
        parse_dates=["reference_date", "target_end_date"],
    )
    assert list(table) == [
        *("reference_date", "target", "horizon", "target_end_date"),
        *("location", "output_type", "output_type_id", "value"),
    ]
    assert set(table["reference_date"].dt.day_name()) == {"Saturday"}
    ahead = pd.to_timedelta(7 * table["horizon"], unit="D")
    assert (table["target_end_date"] == table["reference_date"] + ahead).all()
    query = """SELECT value FROM forecasts WHERE forecast_date = ? AND model = 'ensemble'
        AND target = 'weekly cases' ORDER BY location, horizon, quantile"""
    assert table["value"].tolist() == frame(small_dir, query, LATER)["value"].tolist()


def test_one_file_a_week_and_a_formula_stays_text(tmp_path):
    cases = write_cases(tmp_path / "cases.csv", case_rows(60).replace({"West": "=1+1"}))
    daily(tmp_path, cases, forecast_date=LATER - timedelta(days=1))
    daily(tmp_path)
    [path] = export_hubverse(tmp_path, Selection(model="hybrid"), tmp_path, "ours", "cases")
    assert len(pd.read_csv(path)) == 4 * 4 * 23
    spreadsheet = export_table(tmp_path, Selection(), tmp_path / "out.csv", "csv")
    assert "'=1+1" in set(pd.read_csv(spreadsheet)["location"])
    parquet = export_table(tmp_path, Selection(), tmp_path / "out.parquet", "parquet")
    assert "=1+1" in set(pd.read_parquet(parquet)["location"])
    assert len(pd.read_parquet(parquet)) == len(frame(tmp_path, "FROM forecasts"))


@pytest.mark.parametrize(
    ("selection", "message"),
    [
        (Selection(model="ensembel"), "Did you mean 'ensemble'"),
        (Selection(backtest=True), "Run a backtest first"),
        (Selection(forecast_date=LATER + timedelta(days=1)), "No forecast is dated"),
    ],
)
def test_an_empty_selection_is_explained(small_dir, tmp_path, selection, message):
    with pytest.raises(InputError, match=message):
        export_table(small_dir, selection, tmp_path / "out.csv", "csv")
