"""Timestamps in UTC to local dates. Midnight in Seoul is 15:00 UTC of the day before."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from epiforecast.ingest.text.date_formats import epoch_seconds
from epiforecast.ingest.text.parsed_dates import Days, ParsedDates

_HOUR = 3600
# These are hours before midnight UTC, which equal the UTC offset of a local midnight.
_AMERICAN_OFFICE_HOURS = range(3, 9)
_NOON_UTC, _LARGEST_OFFSET = 12, 14
_IN_UTC = re.compile(r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d[\d:.]* ?(Z|UTC|\+00(:?00)?)")
_REMEDY = "Name the publisher's time zone with --time-zone, such as Asia/Seoul or UTC."


def local_days(texts: Sequence[str], sample: Sequence[str], zone: str | None) -> ParsedDates | None:
    """None unless most texts of the sample are timestamps in UTC."""
    is_epoch = 2 * sum(epoch_seconds(text) is not None for text in sample) > len(sample)
    if is_epoch:
        seconds = np.array([epoch_seconds(text) for text in texts], float)
        moments = pd.to_datetime(seconds, unit="s", utc=True)
    elif 2 * sum(bool(_IN_UTC.fullmatch(text)) for text in sample) > len(sample):
        written = pd.Index(texts).str.replace(r" ?UTC$", "Z", regex=True)
        moments = pd.to_datetime(written, format="ISO8601", utc=True, errors="coerce")
    else:
        return None
    if zone:
        return ParsedDates(_days(moments.tz_convert(zone)), f"in {zone}")
    return _in_unknown_zone(moments, is_epoch)


def _in_unknown_zone(moments: pd.DatetimeIndex, is_epoch: bool) -> ParsedDates:
    known = moments.dropna()
    offsets = np.asarray((known.ceil("D") - known).total_seconds()) / _HOUR
    distinct = np.unique(offsets)
    if _are_eastern_midnights(known, offsets):
        midnight = f"midnight at UTC+{distinct[distinct > 0][0]:g}"
        if not is_epoch:
            warning = f"are read as written, in UTC, but each is {midnight} of the next day."
            return ParsedDates(_days(moments), "", f"{warning} {_REMEDY}")
        warning = (
            f"are read as {midnight}, but they could be working hours of the day before in "
            f"America. {_REMEDY}"
        )
        return ParsedDates(
            _days(moments.ceil("D")),
            f"{midnight}, unless --time-zone says otherwise",
            warning if distinct[0] in _AMERICAN_OFFICE_HOURS else "",
        )
    warning = ""
    if len(distinct) == 1 and _NOON_UTC <= distinct[0] <= _LARGEST_OFFSET:
        warning = (
            f"are all at {known[0]:%H:%M} UTC, and are read in UTC. If they are midnights in New "
            "Zealand or the Pacific, each date is one day too early. Name the publisher's time "
            "zone with --time-zone, such as Pacific/Auckland or UTC."
        )
    elif is_epoch and len(distinct) > 2:
        warning = f"have times of day, and are read in UTC. {_REMEDY}"
    how = "in UTC, unless --time-zone says otherwise" if is_epoch else ""
    return ParsedDates(_days(moments), how, warning)


def _days(moments: pd.DatetimeIndex) -> Days:
    return moments.tz_localize(None).to_numpy().astype("datetime64[D]")


def _are_eastern_midnights(moments: pd.DatetimeIndex, offsets: np.ndarray) -> bool:
    """Whether these are local midnights east of Greenwich, which are on the day before in UTC.

    Two offsets mean summer time. In the east, only Europe and Oceania have summer time.
    """
    distinct = np.unique(offsets)
    if not distinct.any() or (distinct % 0.25).any():
        return False
    if len(distinct) == 1:
        return bool(distinct[0] < _NOON_UTC)  # some portals date each day by noon UTC
    if np.ptp(distinct) != 1:
        return False
    if not 10 <= distinct[-1] <= 13:
        return bool(distinct[-1] <= 3)
    # Noon in London has the same two times as midnight in Auckland, but in opposite seasons.
    nearness_to_january = np.cos(2 * np.pi * moments.day_of_year.to_numpy() / 365)
    summer, winter = (nearness_to_january[offsets == one].mean() for one in distinct[[-1, 0]])
    return bool(summer > winter)
