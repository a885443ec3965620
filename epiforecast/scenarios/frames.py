"""Turns arrays of outcomes into tidy tables that need little storage."""

from collections.abc import Mapping, Sequence
from datetime import date
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from epiforecast.scenarios.burden import DAILY
from epiforecast.scenarios.outcomes import STILL_RISING, Summary, peak_notes
from epiforecast.surveillance.panel import Floats

INTERVAL = ["median", "lower", "upper"]
CHANCES = ["probability", "probability_by_then"]


def results_frame(
    daily: Mapping[str, NDArray[np.float32]], locations: Sequence[str], first: date
) -> pd.DataFrame:
    """`daily` holds (days, outcomes, locations, 3) for each scenario."""
    values = np.stack([_four_digits(one).transpose(3, 2, 1, 0) for one in daily.values()], axis=1)
    frame = _tidy({"scenario": list(daily), "location": locations, "outcome": DAILY}, values)
    dates = (np.datetime64(first, "D") + np.arange(values.shape[-1])).astype("datetime64[s]")
    frame.insert(2, "date", np.tile(dates, len(frame) // len(dates)))
    return frame


def summary_frame(
    summaries: Mapping[str, Summary],
    locations: Sequence[str],
    days: int,
    medians: Mapping[str, NDArray[np.float32]] = {},
) -> pd.DataFrame:
    """`summaries` and the `medians` of `peak_notes` are by scenario. NaN has no row."""
    outcomes = list(next(iter(summaries.values())))
    values = np.array([list(summary.values()) for summary in summaries.values()])
    values = _four_digits(values, most_decimals=3).transpose(3, 0, 2, 1)
    frame = _tidy({"scenario": list(summaries), "location": locations, "outcome": outcomes}, values)
    notes = np.full(values.shape[1:], None)
    for its_notes, (name, summary) in zip(notes, summaries.items(), strict=True):
        for outcome, by_row in peak_notes(summary, days, medians.get(name)).items():
            its_notes[:, outcomes.index(outcome)] = by_row
    frame["note"] = pd.array(notes.ravel(), dtype="string")
    return frame.dropna(subset="median", ignore_index=True)


def ages_frame(
    summaries: Mapping[str, Summary],
    locations: Sequence[str],
    groups: Sequence[str],
    days: int,
    of_all_ages: pd.DataFrame,
) -> pd.DataFrame:
    """The rows of `summaries` are by group, and then by location."""
    numbers = list(map(str, range(len(groups) * len(locations))))
    frame = summary_frame(summaries, numbers, days)
    group, row = np.divmod(frame["location"].cat.codes.to_numpy(int), len(locations))
    frame["location"] = pd.Categorical.from_codes(row, locations)
    frame["age_group"] = pd.Categorical.from_codes(group, groups)
    # With random transmission, only daily medians show a rise at the end. The groups have none.
    keys = ["scenario", "location", "outcome"]
    rising = pd.MultiIndex.from_frame(
        of_all_ages.loc[of_all_ages["note"].eq(STILL_RISING).fillna(False), keys]
    )
    is_rising = pd.MultiIndex.from_frame(frame[keys]).isin(rising) & frame["note"].isna()
    return frame.assign(note=frame["note"].mask(is_rising, STILL_RISING))


def chances_frame(
    chances: Mapping[str, Sequence[Mapping[str, Floats]]],
    locations: Sequence[str],
    week_ends: NDArray[np.datetime64],
) -> pd.DataFrame:
    """`chances` has the result of `Tally.end_week` for each scenario and week."""
    outcomes = list(next(iter(chances.values()))[0])
    values = np.array([[list(week.values()) for week in weeks] for weeks in chances.values()])
    values = values.reshape(len(chances), len(week_ends), len(outcomes), 2, len(locations))
    keys = {"scenario": list(chances), "location": locations, "outcome": outcomes}
    frame = _tidy(keys, values.transpose(3, 0, 4, 2, 1).astype(np.float32), CHANCES)
    frame.insert(3, "date", np.resize(week_ends.astype("datetime64[s]"), len(frame)))
    return frame.dropna(ignore_index=True)


def _tidy(
    keys: Mapping[str, Sequence[str]],
    values: NDArray[np.float32],
    numbers: Sequence[str] = INTERVAL,
) -> pd.DataFrame:
    """`values` is (numbers, *keys, ...); rows follow its order."""
    shape, columns = values.shape[1:], dict[str, Any]()
    for axis, (key, labels) in enumerate(keys.items()):
        along_axis = [len(labels) if other == axis else 1 for other in range(len(shape))]
        codes = np.arange(len(labels), dtype=np.int32).reshape(along_axis)
        columns[key] = pd.Categorical.from_codes(np.broadcast_to(codes, shape).ravel(), labels)
    columns.update(zip(numbers, values.reshape(len(numbers), values[0].size), strict=True))
    return pd.DataFrame(columns, copy=False)


def _four_digits(values: NDArray[np.floating], most_decimals: int = 2) -> NDArray[np.float32]:
    """Rounds to four significant digits. Further digits are only noise."""
    size = np.maximum(np.abs(values), 10.0 ** (3 - most_decimals))
    unit = 10.0 ** (np.floor(np.log10(size, dtype=np.float64)) - 3)
    return (np.rint(values / unit) * unit + 0.0).astype(np.float32)  # + 0.0 clears -0.0
