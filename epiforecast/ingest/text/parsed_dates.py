"""The result of reading a column of dates, numbered weeks or timestamps."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Days = NDArray[np.datetime64]


class ParsedDates(NamedTuple):
    days: Days  # NaT where the text is not a date of this kind
    how: str = ""  # what had to be decided, for the description
    warning: str = ""  # continues a sentence that starts with "the dates" or "the weeks"
    numbered_weeks: bool = False
