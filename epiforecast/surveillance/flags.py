"""Why a repaired day differs from the reported one, and how a location's data stands."""

from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

Kinds = NDArray[np.int8]


class Kind(IntEnum):
    NONE = 0
    NEGATIVE = 1
    ABSORBED = 2
    RESET = 3
    ACCUMULATED = 4
    WEEKLY = 5
    MISSING = 6
    BACKLOG = 7
    OPENING_BALANCE = 8
    SILENT = 9
    INCOMPLETE = 10
    NOWCAST = 11
    DROPPED = 12
    STALE = 13
    EXCLUDED = 14
    KEPT = 15
    IMPOSSIBLE = 16
    HOLIDAY = 17
    TAPER = 18


FLAG_KINDS = {
    "negative": "The total was revised down; the correction was taken from other days.",
    "absorbed": "Lowered to absorb a downward correction reported on another day.",
    "reset": "The total lost most of its value, as when a counter restarts; the fall was ignored.",
    "accumulated": "One report covered several days, and was shared out over them.",
    "weekly": "A weekly row was spread over its seven days.",
    "missing": "Nothing was reported and no catch-up followed, so the day is unknown.",
    "backlog": "Far above the days around it; the excess was taken to be old events and left out.",
    "opening_balance": "The first row holds everything before it, and was left out.",
    "silent": "Nothing has been reported for this day yet, so it is unknown rather than zero.",
    "incomplete": "Only a small part of this day's count seems to be in, so it was left out.",
    "nowcast": "Scaled up, because past editions show that days this recent get revised upward.",
    "dropped": "Left out by the setting drop_last_days.",
    "stale": "The source has stopped reporting, so the day is unknown rather than zero.",
    "excluded": "Left out by the setting exclude.",
    "impossible": "Below zero, or a percentage above 100, so the day is unknown.",
    "holiday": "A short dip, as on a holiday, or the rebound after it. It was filled from the week "
    "before, or is unknown until the dip ends.",
    "taper": "The newest days fall off as incomplete data does, so they were left out.",
}

DATA_STATUSES = {
    "ok": "The data is current.",
    "stale": "The source has stopped reporting for this location.",
    "no_cases": "No cases have been reported.",
    "no_data": "There is no usable day of data.",
}
