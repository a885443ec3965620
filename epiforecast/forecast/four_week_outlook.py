"""The four weeks as a whole, from the samples: their total, their direction and the peak."""

from dataclasses import replace

import numpy as np
import pandas as pd

from epiforecast.forecast.hindcasts import Hindcasts
from epiforecast.forecast.peaks import peak_chances
from epiforecast.forecast.samples import Samples, sample_quantiles, with_last_week_filled
from epiforecast.forecast.targets import week_ends
from epiforecast.signals import Unit

MOST_DAYS_OBSERVED = 3  # a week with more observed days is not called "next week"


def four_week_outlook(hindcasts: Hindcasts, samples: Samples) -> pd.DataFrame:
    """A row for each location, with the columns of the view of this name."""
    repaired, values = hindcasts.repaired, with_last_week_filled(hindcasts, samples)
    totals = sample_quantiles(values[:, 1:].sum(axis=1), [0.5, 0.025, 0.975])
    totals = np.where(repaired.signal.unit is Unit.COUNT, totals, np.nan)
    horizon = 1 if repaired.days_observed <= MOST_DAYS_OBSERVED else 2
    passed, within = peak_chances(hindcasts, replace(samples, values=values))
    is_current = hindcasts.members.is_current[-1]
    chances = {
        "prob_next_week_higher": (values[:, horizon] > values[:, horizon - 1]).mean(axis=0),
        "prob_peak_passed": passed,
        "prob_peak_within": within,
    }
    return pd.DataFrame(
        {
            "location": repaired.locations,
            **dict(zip(("total", "total_lower", "total_upper"), totals, strict=True)),
            "next_week_end": np.datetime64(week_ends(repaired)[horizon - 1], "s"),
            **{name: np.where(is_current, chance, np.nan) for name, chance in chances.items()},
        }
    )
