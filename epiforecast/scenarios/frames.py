"""Arrays of outcomes as tidy tables that are small to store."""

from collections.abc import Mapping, Sequence
from datetime import date
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from epiforecast.scenarios.burden import DAILY
from epiforecast.scenarios.outcomes import Summary

INTERVAL = ["median", "lower", "upper"]


def results_frame(
    daily: Mapping[str, NDArray[np.float32]], locations: Sequence[str], first: date
) -> pd.DataFrame:
    """`daily` holds (days, outcomes, locations, 3) for each scenario."""
    values = np.stack([_four_digits(one).transpose(3, 2, 1, 0) for one in daily.values()], axis=1)
    frame = _tidy({"scenario": list(daily), "location": locations, "outcome": DAILY}, values)
    dates = (np.datetime64(first, "D") + np.arange(values.shape[-1])).astype("datetime64[s]")
    frame.insert(2, "date", np.tile(dates, len(frame) // len(dates)))
    return frame


def summary_frame(summaries: Mapping[str, Summary], locations: Sequence[str]) -> pd.DataFrame:
    """`summaries` are by scenario. NaN has no row."""
    outcomes = list(next(iter(summaries.values())))
    values = np.array([list(summary.values()) for summary in summaries.values()])
    values = (values.round(3) + 0.0).astype(np.float32).transpose(3, 0, 2, 1)  # + 0.0 clears -0.0
    frame = _tidy({"scenario": list(summaries), "location": locations, "outcome": outcomes}, values)
    return frame.dropna(subset="median", ignore_index=True)


def empty_frame(*keys: str, numbers: Sequence[str] = INTERVAL) -> pd.DataFrame:
    types = {"date": "datetime64[s]", "rank": "int64"} | dict.fromkeys(numbers, "float32")
    return pd.DataFrame({key: pd.Series(dtype=types.get(key, str)) for key in (*keys, *numbers)})


def _tidy(keys: Mapping[str, Sequence[str]], values: NDArray[np.float32]) -> pd.DataFrame:
    """`values` is (3, *keys, ...); rows follow its order."""
    shape, columns = values.shape[1:], dict[str, Any]()
    for axis, (key, labels) in enumerate(keys.items()):
        along_axis = [-1 if other == axis else 1 for other in range(len(shape))]
        codes = np.arange(len(labels), dtype=np.int32).reshape(along_axis)
        columns[key] = pd.Categorical.from_codes(np.broadcast_to(codes, shape).ravel(), labels)
    columns.update(zip(INTERVAL, values.reshape(3, -1), strict=True))
    return pd.DataFrame(columns, copy=False)


def _four_digits(values: NDArray[np.float32]) -> NDArray[np.float32]:
    """Four significant digits, and at most two decimals: more would be noise to store."""
    unit = 10.0 ** (np.floor(np.log10(np.maximum(values, 10), dtype=np.float64)) - 3)
    return (np.rint(values / unit) * unit).astype(np.float32)
