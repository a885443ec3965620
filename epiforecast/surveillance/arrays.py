"""Array functions along the time axis that skip unknown days.

NumPy's nanmean, nanmedian and nanquantile warn when all values are unknown, which is normal here.
The last two are also several times slower on many short series.
"""

import numpy as np

from epiforecast.surveillance.panel import Floats


def last_rows(values: np.ndarray, count: int, missing: float = np.nan) -> np.ndarray:
    """The newest `count` rows, with `missing` before the series starts."""
    newest = values[max(len(values) - count, 0) :]
    return np.concatenate([np.full((count - len(newest), *values.shape[1:]), missing), newest])


def trailing_sums(values: Floats, rows: int) -> Floats:
    """Moving sums of `rows` rows that end at each row. Rows before the first count as 0."""
    padded = last_rows(values, len(values) + rows - 1, missing=0)
    return sum(
        (padded[back : back + len(values)] for back in range(1, rows)), padded[: len(values)]
    )


def known_mean(values: Floats) -> Floats:
    count = (~np.isnan(values)).sum(axis=0)
    return np.nansum(values, axis=0) / np.where(count > 0, count, np.nan)


def known_median(values: Floats) -> Floats:
    count, ordered = (~np.isnan(values)).sum(axis=0, keepdims=True), np.sort(values, axis=0)
    lower, upper = (np.take_along_axis(ordered, at, 0)[0] for at in ((count - 1) // 2, count // 2))
    return (lower + upper) / 2


def known_quantile(values: Floats, level: float) -> Floats:
    place = level * np.maximum((~np.isnan(values)).sum(axis=0, keepdims=True) - 1, 0)
    ordered = np.sort(values, axis=0)
    lower, upper = (
        np.take_along_axis(ordered, at.astype(int), 0) for at in (place, np.ceil(place))
    )
    return (lower + (upper - lower) * (place % 1))[0]


def bridge_gaps(counts: Floats) -> Floats:
    """A copy of (days, locations) with linear interpolation between the known days."""
    bridged, known = counts.copy(), ~np.isnan(counts)
    stretches = known[:1].sum(axis=0) + (known[1:] & ~known[:-1]).sum(axis=0)
    days = np.arange(len(counts))
    for place in np.flatnonzero(stretches > 1):
        at = known[:, place]
        bridged[:, place] = np.interp(days, days[at], counts[at, place], np.nan, np.nan)
    return bridged
