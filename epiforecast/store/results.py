"""Writing what a run computed, and finding the forecasts that are due a score."""

import numpy as np
import pandas as pd
import pyarrow as pa
from numpy.typing import NDArray

from epiforecast.store.database import Store

_SCORE_KEY = ("run_id", "model", "location", "horizon")


def save_rows(store: Store, table: str, run_id: int, rows: pd.DataFrame) -> None:
    store.insert(table, _rounded(rows), run_id=run_id)


def save_history(store: Store, table: str, run_id: int, rows: pd.DataFrame) -> None:
    """Stores only the rows that the run before did not give, and closes those no longer given."""
    columns = ", ".join(rows.columns)
    same = " AND ".join(f"held.{name} IS NOT DISTINCT FROM given.{name}" for name in rows.columns)
    with store.frame_as("given", _rounded(rows)):
        store.db.execute(
            f"""UPDATE stored.{table} AS held SET until_run = $run_id
            WHERE until_run IS NULL AND NOT EXISTS (FROM given WHERE {same})""",
            {"run_id": run_id},
        )
        store.db.execute(
            f"""INSERT INTO stored.{table} (from_run, {columns})
            SELECT $run_id, {columns} FROM given
            ANTI JOIN (FROM stored.{table} WHERE until_run IS NULL) AS held ON {same}
            ORDER BY location, date""",
            {"run_id": run_id},
        )


def save_quantiles(
    store: Store, run_id: int, keys: pd.DataFrame, quantiles: NDArray[np.float64]
) -> None:
    # Rounding down keeps every value within the population.
    hundredths = np.floor(quantiles.ravel() * 100 + 1e-6) / 100
    lists = pa.FixedSizeListArray.from_arrays(pa.array(hundredths), quantiles.shape[1])
    table = pa.Table.from_pandas(keys, preserve_index=False).append_column("quantiles", lists)
    store.insert("quantiles", table, run_id=run_id)


def forecasts_due_a_score(store: Store) -> tuple[pd.DataFrame, NDArray[np.float64]]:
    """Keys with `observed`, and quantiles, where the week's total is new or has been revised.

    Scores of a total that no longer stands are deleted. A total below zero is a correction to
    earlier weeks, not an observation, so it is never scored.
    """
    store.db.execute(
        """CREATE OR REPLACE TEMP TABLE truth AS
        SELECT location, week_end AS target_date, cases::DOUBLE AS observed
        FROM weekly_cases WHERE cases >= 0;

        DELETE FROM stored.forecast_scores AS score WHERE NOT EXISTS (
            FROM truth WHERE truth.location = score.location
                AND truth.target_date = score.target_date AND truth.observed = score.observed
        )"""
    )
    key = ", ".join(_SCORE_KEY)
    due = store.db.sql(
        f"""SELECT {key}, target_date, observed, quantiles
        FROM stored.quantiles
        JOIN truth USING (location, target_date)
        SEMI JOIN stored.current_runs USING (run_id)
        ANTI JOIN stored.forecast_scores USING ({key})
        WHERE target = 'weekly cases'
        ORDER BY {key}"""
    ).to_arrow_table()
    values = due["quantiles"].combine_chunks().flatten().to_numpy()
    return due.drop_columns("quantiles").to_pandas(), values.reshape(-1, 23)


def save_scores(store: Store, scores: pd.DataFrame) -> None:
    store.insert("forecast_scores", scores)


def _rounded(rows: pd.DataFrame) -> pd.DataFrame:
    """Decimal fractions compress well, and unchanged rows then compare equal between runs."""
    rounded = rows.copy(deep=False)
    for name in rows.select_dtypes("floating"):
        decimals = 3 if rows[name].dtype == np.float32 else 6
        rounded[name] = rows[name].astype(float).round(decimals)
    return rounded
