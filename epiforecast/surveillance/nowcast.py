"""The counts that later editions are expected to show."""

from dataclasses import dataclass

import numpy as np

from epiforecast.surveillance.arrays import last_rows
from epiforecast.surveillance.delays import Delays, expected_final
from epiforecast.surveillance.editions import Editions
from epiforecast.surveillance.nowcast_doubt import NowcastDoubt
from epiforecast.surveillance.panel import Floats, Panel
from epiforecast.surveillance.revisions import Revisions


@dataclass(frozen=True)
class Nowcast:
    """The arrays have the shape of the panel's values."""

    complete: Floats  # the share of its final count that each day holds
    final: Floats
    doubt: NowcastDoubt


def make_nowcast(editions: Editions, panel: Panel, scale_up: bool) -> Nowcast:
    """`panel` holds the counts as known on some day.

    Without `scale_up`, the counts stay as reported, but revisions still add to the uncertainty.
    """
    held, revisions = panel.values, Revisions.of(editions, panel.forecast_date)
    if revisions is None:
        return Nowcast(np.broadcast_to(1.0, held.shape), held, NowcastDoubt.assumed(held))
    delays = Delays.of(revisions) if scale_up else Delays.none(revisions)
    days_since = (panel.forecast_date - revisions.published[-1].item()).days
    complete = np.pad(delays.of_edition(-1), ((0, days_since), (0, 0)), constant_values=1)
    complete = last_rows(complete, len(held), missing=1)
    final = expected_final(held, complete)
    return Nowcast(complete, final, NowcastDoubt.learnt(delays, days_since, held, final))
