"""The reasons why a repaired value differs from the reported one, and the statuses of data."""

from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

Kinds = NDArray[np.int8]


class Kind(IntEnum):
    """The lower-case names are stored in `data_flags`, except NONE and KEPT."""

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
    "negative": "The cumulative total was revised down. The difference was subtracted from other "
    "days.",
    "absorbed": "The count was lowered because the cumulative total was revised down on another "
    "day.",
    "reset": "The cumulative total fell by more than half, for example because the source "
    "restarted its count. The fall was ignored.",
    "accumulated": "One report covered several days. Its count was divided among those days.",
    "weekly": "A weekly value was converted to values for its seven days.",
    "missing": "Nothing was reported for this day, and no later report included it. The value is "
    "unknown.",
    "backlog": "The count was far above those of the nearby days. The excess was treated as late "
    "reports of older events, and was left out.",
    "opening_balance": "The first row seems to include all earlier events, so it was left out.",
    "silent": "Nothing has been reported for this day yet. The value is unknown, not zero.",
    "incomplete": "Only a small part of this day's count seems to be reported so far, so the day "
    "was left out.",
    "nowcast": "The count was raised, because earlier editions show that recent days are later "
    "revised upward.",
    "dropped": "The day was left out because of the setting repairs.drop_last_days.",
    "stale": "The source has stopped reporting. The value is unknown, not zero.",
    "excluded": "The day was left out because of the setting repairs.exclude.",
    "impossible": "The value was below zero, or was a percentage above 100, so it was left out.",
    "holiday": "Counts were low for a few days, as on a holiday, or were high just after those "
    "days. The value was estimated from the week before. "
    "While counts are still low, the value is unknown.",
    "taper": "The counts of the newest days fall in a way that suggests incomplete reports, so "
    "these days were left out.",
}

DATA_STATUSES = {
    "ok": "The data is up to date.",
    "stale": "The source has stopped reporting for this location.",
    "no_cases": "No cases have been reported.",
    "no_data": "There is no usable day of data.",
}
