"""The two trained members: `hybrid` and `seasonal`."""

from dataclasses import dataclass, replace

import numpy as np

from epiforecast.forecast import past_errors
from epiforecast.forecast.correction import Correction, fit_correction
from epiforecast.forecast.feature_table import Feature, feature_table
from epiforecast.forecast.hindcasts import Hindcasts
from epiforecast.forecast.reconciliation import PARTS_SHARE, implied_by_parts
from epiforecast.forecast.seasonal import Seasonal
from epiforecast.forecast.side_signals import SideSignals
from epiforecast.surveillance.panel import Floats


@dataclass(frozen=True)
class LearntMembers:
    """Forecasts are logs of 1 + the value, (origins, weeks, locations), and out of sample."""

    hybrid: Floats
    seasonal: Floats
    correction: Correction  # from the compartmental forecast to the hybrid
    seasonal_years: float


def correct_members(
    hindcasts: Hindcasts, seasonal: Seasonal, sides: SideSignals, seed: int = 0
) -> LearntMembers:
    """The seasonal trees use only a curve. The correction adds other locations and side signals."""
    features = feature_table(hindcasts, seasonal, sides)
    compartmental = np.log1p(hindcasts.members.weekly[..., -1])

    def corrected(member: Floats, explain: bool) -> tuple[Floats, Correction]:
        correction = fit_correction(hindcasts, member, features, seed, explain)
        correction = _with_total_toward_parts(hindcasts, member, correction)
        return np.maximum(member + correction.shift, 0), correction

    hybrid, correction = corrected(compartmental, explain=True)
    trees = seasonal.log_forecast
    if seasonal.years:
        trees, _ = corrected(trees, explain=False)
    return LearntMembers(hybrid, trees, correction, seasonal.years)


def _with_total_toward_parts(
    hindcasts: Hindcasts, member: Floats, correction: Correction
) -> Correction:
    """Moves `Total` toward the change that its locations' corrected forecasts add up to."""
    repaired = hindcasts.repaired
    if correction.fallback or not repaired.has_total:
        return correction
    implied = (implied_by_parts(hindcasts, member + correction.shift) - member[..., -1])[..., None]
    is_total = np.arange(len(repaired.locations)) == repaired.overall
    share = (
        PARTS_SHARE * is_total * past_errors.is_open(hindcasts) * (correction.trust > 0)[:, None]
    )
    own = [replace(one, values=one.values * (1 - share[-1])) for one in correction.contributions]
    of_parts = Feature("locations", "The forecasts of its locations", (share * implied)[-1])
    shift = (1 - share) * correction.shift + share * implied
    return replace(correction, shift=shift, contributions=[*own, of_parts])
