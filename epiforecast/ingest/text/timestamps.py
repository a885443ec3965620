"""Moments in UTC to local dates: midnight in Seoul is 15:00 UTC of the day before."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from epiforecast.ingest.text.spellings import epoch_seconds

_HOUR = 3600
_AMERICAN_OFFICE_HOURS = range(3, 9)  # as hours before midnight UTC
_IN_UTC = re.compile(r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d[\d:.]* ?(Z|UTC|\+00(:?00)?)")
_SETTLE = "Name the publisher's time zone with --time-zone, such as Asia/Seoul or UTC."


class LocalDays(NamedTuple):
    days: NDArray[np.datetime64]  # NaT where the text is no moment in UTC
    how: str = ""
    doubt: str = ""  # continues a sentence that starts with the dates


def local_days(texts: Sequence[str], sample: Sequence[str], zone: str | None) -> LocalDays | None:
    """None unless most of the sample are moments in UTC."""
    if 2 * sum(map(_is_epoch, sample)) > len(sample):
        is_epoch, seconds = True, np.array([epoch_seconds(text) for text in texts], float)
        moments = pd.to_datetime(seconds, unit="s", utc=True)
    elif 2 * sum(bool(_IN_UTC.fullmatch(text)) for text in sample) > len(sample):
        written = pd.Index(texts).str.replace(r" ?UTC$", "Z", regex=True)
        is_epoch, moments = (
            False,
            pd.to_datetime(written, format="ISO8601", utc=True, errors="coerce"),
        )
    else:
        return None
    if zone:
        return LocalDays(_days(moments.tz_convert(zone)), f"in {zone}")
    known = moments.dropna()
    to_midnight = np.unique((known.ceil("D") - known).total_seconds())
    if _are_eastern_offsets(to_midnight):
        offset = f"midnight at UTC+{to_midnight[to_midnight > 0][0] / _HOUR:g}"
        if is_epoch:
            could_be_american = to_midnight[0] / _HOUR in _AMERICAN_OFFICE_HOURS
            doubt = f"are read as {offset}, but could be of the day before in America. {_SETTLE}"
            how = f"{offset}, unless --time-zone says otherwise"
            return LocalDays(_days(moments.ceil("D")), how, doubt * could_be_american)
        doubt = f"are read as written, in UTC, but each is {offset} of the next day. {_SETTLE}"
        return LocalDays(_days(moments), "", doubt)
    has_times_of_day = is_epoch and len(to_midnight) > 2
    doubt = f"have times of day, and are read in UTC. {_SETTLE}" if has_times_of_day else ""
    return LocalDays(_days(moments), "in UTC, unless --time-zone says otherwise" * is_epoch, doubt)


def _is_epoch(text: str) -> bool:
    return epoch_seconds(text) is not None


def _days(moments: pd.DatetimeIndex) -> NDArray[np.datetime64]:
    return moments.tz_localize(None).to_numpy().astype("datetime64[D]")


def _are_eastern_offsets(seconds: NDArray[np.float64]) -> bool:
    """West of Greenwich, midnight keeps its date in UTC. So does noon UTC, which some portals use.

    East of it, only Europe and Oceania have summer time. Two offsets between those are an American
    noon.
    """
    hours = seconds / _HOUR
    if not hours.any() or (seconds % (_HOUR / 4)).any():
        return False
    if len(hours) == 1:
        return bool(hours[0] < 12)
    return bool(np.ptp(hours) == 1 and (hours[-1] <= 3 or 10 <= hours[-1] <= 13))
