"""Groups of rows, given as arrays of small non-negative integers."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

Keys = NDArray[np.integer]


def combine(*keys: Keys) -> NDArray[np.int32]:
    """Numbers the distinct combinations of the keys from 0."""
    combined = np.zeros(len(keys[0]), np.int32)
    for key in keys:
        combined = _renumbered(combined * np.int64(int(key.max()) + 1) + key)
    return combined


def _renumbered(key: Keys) -> NDArray[np.int32]:
    if key.max() > 4 * len(key):
        return pd.factorize(key, sort=True)[0].astype(np.int32)
    used = np.zeros(key.max() + 1, bool)  # much faster than hashing millions of distinct keys
    used[key] = True
    return (np.cumsum(used, dtype=np.int32) - 1)[key]


def count_distinct(*keys: Keys) -> int:
    return int(combine(*keys).max()) + 1


def first_rows(group: Keys) -> NDArray[np.intp]:
    """Where each of the groups 0, 1, 2... first appears."""
    first = np.zeros(int(group.max()) + 1, np.intp)
    first.put(group[::-1], np.arange(len(group))[::-1])
    return first
