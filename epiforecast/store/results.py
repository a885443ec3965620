"""Writing what a run computed, and finding the forecasts that need a score."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import pyarrow as pa
from numpy.typing import NDArray

from epiforecast.store.database import Store

_SCORE_KEY = ("run_id", "signal", "model", "location", "horizon")


def save_rows(
    store: Store, table: str, run_id: int, rows: pd.DataFrame, extra_decimals: int = 0
) -> None:
    """`extra_decimals` keeps small values, such as rates, from being rounded to zero."""
    store.insert(table, _rounded(rows, extra_decimals), run_id=run_id)


def save_history(
    store: Store, table: str, run_id: int, rows: pd.DataFrame, extra_decimals: int = 0
) -> None:
    """Stores the rows that the previous run did not have, and closes the rows that are gone."""
    columns = ", ".join(rows.columns)
    same = " AND ".join(f"kept.{name} IS NOT DISTINCT FROM given.{name}" for name in rows.columns)
    with store.frame_as("given", _rounded(rows, extra_decimals)):
        store.db.execute(
            f"""UPDATE stored.{table} AS kept SET until_run = $run_id
            WHERE until_run IS NULL AND NOT EXISTS (FROM given WHERE {same})""",
            {"run_id": run_id},
        )
        store.db.execute(
            f"""INSERT INTO stored.{table} (from_run, {columns})
            SELECT $run_id, {columns} FROM given
            ANTI JOIN (FROM stored.{table} WHERE until_run IS NULL) AS kept ON {same}
            ORDER BY signal, location, date""",
            {"run_id": run_id},
        )


def close_history(store: Store, table: str, run_id: int) -> None:
    """Closes all rows, for a run that has no rows for this table."""
    store.db.execute(f"UPDATE stored.{table} SET until_run = ? WHERE until_run IS NULL", [run_id])


def save_quantiles(
    store: Store,
    run_id: int,
    keys: pd.DataFrame,
    quantiles: NDArray[np.float64],
    extra_decimals: int = 0,
) -> None:
    # Rounding down keeps every value within the population.
    steps = 10.0 ** (2 + extra_decimals)
    rounded = np.floor(quantiles * steps + 1e-6) / steps
    store.insert("quantiles", _with_lists(keys, "quantiles", rounded), run_id=run_id)


def save_nowcasts(
    store: Store, run_id: int, signal: str, keys: pd.DataFrame, quantiles: NDArray[np.float64]
) -> None:
    rows = _with_lists(keys.assign(signal=signal), "quantiles", quantiles)
    store.insert("nowcast_weeks", rows, run_id=run_id)


def save_samples(
    store: Store, run_id: int, signal: str, keys: pd.DataFrame, samples: NDArray[np.float64]
) -> None:
    rows = _with_lists(keys.assign(signal=signal), "samples", samples)
    store.insert("samples", rows, run_id=run_id)


def forget_old_samples(store: Store, run_id: int, dates: int) -> None:
    """Keeps the samples of this run and of the newest `dates` forecast dates."""
    # DuckDB would not free the space of deleted rows, so the table is rewritten.
    store.db.execute(
        """CREATE OR REPLACE TABLE stored.samples AS FROM stored.samples
        WHERE run_id = ? OR run_id IN (
            SELECT run_id FROM stored.daily_runs ORDER BY forecast_date DESC LIMIT ?
        )""",
        [run_id, dates],
    )


def forget_old_projected_days(store: Store, run_id: int, dates: int) -> None:
    """Keeps the scenarios' daily rows of this run and of the newest `dates` forecast dates."""
    store.db.execute(
        """DELETE FROM stored.projected_days WHERE run_id <> ? AND run_id NOT IN (
            SELECT run_id FROM stored.scenario_runs ORDER BY forecast_date DESC LIMIT ?
        )""",
        [run_id, dates],
    )


def count_projected_days(store: Store) -> int:
    return store.value("SELECT count(*) FROM stored.projected_days")


def weekdays_of_other_calendars(store: Store) -> list[tuple[str, int]]:
    """Signals with forecasts on an earlier calendar, and its last weekday. Monday is 0."""
    return store.db.sql(
        """SELECT DISTINCT signal, isodow(target_date) - 1 AS weekday
        FROM stored.quantiles JOIN stored.signal_facts ON target = 'weekly ' || signal
        WHERE weekday <> last_weekday ORDER BY ALL"""
    ).fetchall()


def forecasts_due_a_score(
    store: Store, other_weeks: Sequence[pd.DataFrame] = ()
) -> tuple[pd.DataFrame, NDArray[np.float64]]:
    """Keys with `observed`, and quantiles, where the week's value is new or has been revised.

    `other_weeks` are like `weekly_observations`, for forecasts made on another calendar. Scores of
    a value that was revised are deleted. A total below zero is a correction to earlier
    weeks, not an observation, so it is never scored.
    """
    store.db.execute("CREATE OR REPLACE TEMP TABLE truth AS FROM stored.weeks")
    for weeks in other_weeks:
        with store.frame_as("given", weeks):
            store.db.execute("INSERT INTO truth BY NAME FROM given")
    store.db.execute(
        """DELETE FROM stored.forecast_scores AS score WHERE NOT EXISTS (
            FROM truth WHERE truth.signal = score.signal AND truth.location = score.location
                AND week_end = score.target_date AND value = score.observed
        )"""
    )
    key = ", ".join(_SCORE_KEY)
    due = store.db.sql(
        f"""SELECT {key}, target_date, observed, quantiles
        FROM stored.quantiles
        JOIN (
            SELECT signal, 'weekly ' || signal AS target, location, week_end AS target_date,
                value AS observed
            FROM truth WHERE value >= 0
        ) USING (target, location, target_date)
        SEMI JOIN stored.current_runs USING (run_id)
        ANTI JOIN stored.forecast_scores USING ({key})
        ORDER BY {key}"""
    ).to_arrow_table()
    values = due["quantiles"].combine_chunks().flatten().to_numpy()
    return due.drop_columns("quantiles").to_pandas(), values.reshape(-1, 23)


def save_scores(store: Store, scores: pd.DataFrame) -> None:
    store.insert("forecast_scores", scores)


def _with_lists(keys: pd.DataFrame, name: str, values: NDArray[np.float64]) -> pa.Table:
    lists = pa.FixedSizeListArray.from_arrays(pa.array(values.ravel()), values.shape[1])
    return pa.Table.from_pandas(keys, preserve_index=False).append_column(name, lists)


def _rounded(rows: pd.DataFrame, extra_decimals: int) -> pd.DataFrame:
    """Decimal fractions compress well, and unchanged rows then compare equal between runs."""
    rounded = rows.copy(deep=False)
    for name in rows.select_dtypes("floating"):
        decimals = 3 if rows[name].dtype == np.float32 else 6 + extra_decimals
        rounded[name] = rows[name].astype(float).round(decimals)
    return rounded
