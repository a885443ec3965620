"""Negative counts: a cumulative total that was revised down."""

import numpy as np

from epiforecast.surveillance.flags import Kind, Kinds
from epiforecast.surveillance.kernel_options import kernel, step
from epiforecast.surveillance.panel import Floats
from epiforecast.surveillance.series_steps import last_known, max_between, mean_between
from epiforecast.surveillance.working_copy import WorkingCopy

# A correction is divided among enough earlier days that none loses more than this share. Recent
# days get less weight. Both rules keep the newest trend unchanged.
GENTLE_SHARE = 0.05
RAMP_DAYS = 14
SMALLEST_RESET = 100


@kernel
def zero_negative_days(work: WorkingCopy, corrections: Floats) -> None:
    """Sets negative days to zero. Writes to `corrections` what to subtract from earlier days."""
    for place in range(len(corrections)):
        counts, kinds = work.counts[place], work.kinds[place]
        for day in range(len(counts)):
            if counts[day] < 0:
                correction = -counts[day]
                counts[day] = 0.0
                if kinds[day] != Kind.EXCLUDED:
                    kinds[day] = Kind.NEGATIVE
                    corrections[place, day] = _cancel_spike(counts, kinds, day, correction)


@step
def _cancel_spike(counts: Floats, kinds: Kinds, day: int, correction: float) -> float:
    """A fall of about the size of a nearby spike corrects that spike. Returns what remains."""
    for other in range(min(day + 7, len(counts) - 1), max(day - 15, -1), -1):
        if not counts[other] > 0.7 * correction or kinds[other] == Kind.KEPT:
            continue
        before = mean_between(counts, min(day, other) - 7, min(day, other))
        usual = before if before >= 0 else mean_between(counts, other + 1, other + 8)
        excess = counts[other] - usual
        recurs = max_between(counts, other - 9, other - 4) > counts[other] / 2
        if excess > 2 * usual and 0.7 * correction < excess < 2 * correction and not recurs:
            taken = min(correction, excess)
            counts[day] = min(usual, excess - taken)  # the day's real cases
            counts[other] -= taken + counts[day]
            if kinds[other] == Kind.EXCLUDED:
                return 0.0
            kinds[other] = Kind.ABSORBED
            return correction - taken
    return correction


@kernel
def subtract_corrections(work: WorkingCopy, corrections: Floats) -> None:
    """Subtracts each correction from the days before it."""
    for place in range(len(corrections)):
        counts, kinds = work.counts[place], work.kinds[place]
        newest = last_known(counts)
        so_far = 0.0
        for day in range(len(counts)):
            if counts[day] > 0:
                so_far += counts[day]
            if kinds[day] != Kind.NEGATIVE:
                continue
            correction = corrections[place, day]
            if correction >= SMALLEST_RESET and correction > so_far / 2:
                kinds[day] = Kind.RESET
                continue
            if np.isnan(counts[day]) and day < newest:
                # The day also had new cases, so the correction is larger than the reported fall.
                usual = mean_between(counts, day - 3, day + 4)
                if day >= 7 and counts[day - 7] < usual / 2:
                    usual = counts[day - 7]  # a weekday with low counts
                if usual >= 0:
                    counts[day] = usual
                    correction += usual
            if correction > 0:
                _take_from_earlier(counts[:day], kinds, correction)


@step
def _take_from_earlier(counts: Floats, kinds: Kinds, correction: float) -> None:
    end = first = len(counts)
    ramped = whole = 0.0
    while first > 0 and ramped * GENTLE_SHARE < correction:
        first -= 1
        if counts[first] > 0 and kinds[first] != Kind.KEPT:
            ramped += counts[first] * min(1.0, (end - first) / RAMP_DAYS)
            whole += counts[first]
    if whole == 0:
        return
    is_ramped = correction < ramped
    share = min(correction / (ramped if is_ramped else whole), 1.0)
    for day in range(first, end):
        if counts[day] > 0 and kinds[day] != Kind.KEPT:
            counts[day] *= 1 - share * (min(1.0, (end - day) / RAMP_DAYS) if is_ramped else 1.0)
            if kinds[day] == Kind.NONE:
                kinds[day] = Kind.ABSORBED
