"""Querying the published tables: rows for templates, and SQL that several parts share."""

from types import SimpleNamespace

from epiforecast.signals import Signal
from epiforecast.store.published import Published
from epiforecast.surveillance import TOTAL

Record = SimpleNamespace


def records(published: Published, query: str, *parameters: object) -> list[Record]:
    """Rows with named columns. Unlike in a DataFrame, NULL is None and dates are dates."""
    rows = published.rows(f"SELECT record FROM ({query}) AS record", *parameters)
    return [Record(**columns) for (columns,) in rows]


def first_record(published: Published, query: str, *parameters: object) -> Record | None:
    return next(iter(records(published, f"{query} LIMIT 1", *parameters)), None)


def sql_text(value: str) -> str:
    return "'" + value.replace("'", "''") + "'"


def unrepaired_rows(signal: Signal) -> str:
    """Replaces `latest_observations` before any run. A rate's Total is only by week."""
    given = f"(FROM observations WHERE signal = {sql_text(signal.name)}) AS given"
    total = f"SELECT signal, '{TOTAL}', date, sum(value), NULL FROM {given} GROUP BY ALL"
    if not signal.unit.adds_up:
        total = f"""SELECT signal, location, week_end, value, NULL FROM weekly_observations
            WHERE location = '{TOTAL}'"""
    return f"""(
        SELECT signal, location, date, value AS reported, NULL AS used FROM {given}
        UNION ALL FROM ({total}) WHERE (SELECT count(DISTINCT location) > 1 FROM {given})
    )"""
