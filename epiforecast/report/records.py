"""Query results whose columns a template can read by name."""

from types import SimpleNamespace

from epiforecast.store.published import Published

Record = SimpleNamespace


def records(published: Published, query: str, *parameters: object) -> list[Record]:
    """Unlike a DataFrame's, their NULL is always None and their dates are dates."""
    rows = published.rows(f"SELECT record FROM ({query}) AS record", *parameters)
    return [Record(**columns) for (columns,) in rows]
