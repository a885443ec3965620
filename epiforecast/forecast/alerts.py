"""The chances of a surge and of passing the user's thresholds, as shares of the samples."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from epiforecast.errors import did_you_mean
from epiforecast.forecast.expected_reports import last_week_shortfall, reporting_pattern
from epiforecast.forecast.hindcasts import Hindcasts
from epiforecast.forecast.samples import Samples
from epiforecast.forecast.targets import WEEKS, week_ends
from epiforecast.phrases import listed, quoted
from epiforecast.settings.forecast import AlertSettings, Threshold
from epiforecast.surveillance.panel import Floats

SURGE_HORIZON = 2


def surge_alerts(hindcasts: Hindcasts, samples: Samples, settings: AlertSettings) -> pd.DataFrame:
    """location, target_date, last_week, threshold, probability, raised."""
    repaired, typical = hindcasts.repaired, hindcasts.scale.typical
    last_week = _last_week(hindcasts)[repaired.parts]
    if typical is None:
        last_week = samples.with_total(last_week.round())
        threshold = np.maximum(np.ceil(settings.surge_ratio * last_week), settings.min_cases)
    else:
        # No single rate is small everywhere, so the minimum is the location's typical value.
        last_week = samples.with_total(last_week)
        threshold = np.maximum(settings.surge_ratio * last_week, typical)
    probability = (samples.values[:, SURGE_HORIZON] >= threshold).mean(axis=0)
    return pd.DataFrame(
        {
            "location": repaired.locations,
            "target_date": np.datetime64(week_ends(repaired)[SURGE_HORIZON - 1], "s"),
            "last_week": last_week,
            "threshold": threshold,
            "probability": probability,
            "raised": (probability >= settings.min_probability) & hindcasts.members.is_current[-1],
        }
    )


def threshold_chances(
    hindcasts: Hindcasts,
    samples: Samples,
    thresholds: Sequence[Threshold],
    capacity: Floats | None = None,
) -> pd.DataFrame:
    """location, threshold, horizon, target_date, probability, probability_by_then."""
    repaired = hindcasts.repaired
    given = [_threshold_values(one, hindcasts) for one in thresholds] + (
        [] if capacity is None else [capacity]
    )
    values = np.reshape(given, (-1, len(repaired.locations)))
    which, place = np.nonzero(~np.isnan(values))
    is_passed = samples.values[:, 1:, place] >= values[which, place]
    rows = pd.DataFrame(
        {
            "location": pd.array(repaired.locations, dtype="str").take(place.repeat(WEEKS)),
            "threshold": values[which, place].repeat(WEEKS),
            "horizon": np.tile(np.arange(1, WEEKS + 1), len(place)),
            "target_date": np.tile(week_ends(repaired).astype("datetime64[s]"), len(place)),
            "probability": is_passed.mean(axis=0).T.ravel(),
            "probability_by_then": np.logical_or.accumulate(is_passed, 1).mean(axis=0).T.ravel(),
        }
    )
    return rows.drop_duplicates()


def threshold_warnings(hindcasts: Hindcasts, thresholds: Sequence[Threshold]) -> Iterator[str]:
    locations = hindcasts.repaired.locations
    for one in thresholds:
        if one.location is not None and one.location not in locations:
            yield (
                f"alerts.thresholds names {quoted(one.location)}, which is not a location in the "
                f"data, so it has no effect.{did_you_mean(one.location, locations)}"
            )
            continue
        unknown = np.isnan(_threshold_values(one, hindcasts))
        named = zip(locations, unknown, strict=True)
        if left := [name for name, is_left in named if is_left and one.location in (None, name)]:
            yield (
                f"A threshold with per_100k has no effect in {listed(left)}: it needs a count or a "
                "census, and a population."
            )


def _threshold_values(threshold: Threshold, hindcasts: Hindcasts) -> Floats:
    """(locations,); NaN where the threshold does not apply."""
    repaired = hindcasts.repaired
    value = threshold.value or (threshold.per_100k or 0) * repaired.population / 100_000
    return np.where(
        [threshold.location in (None, name) for name in repaired.locations], value, np.nan
    )


def _last_week(hindcasts: Hindcasts) -> Floats:
    """The last whole week's reports with its gaps filled, or else the newest known week."""
    reported = reporting_pattern(hindcasts.repaired).past_weeks(1)[0]
    reported = reported + last_week_shortfall(hindcasts.repaired)
    newest = hindcasts.members.weekly[-1, -1, :, 0]
    return np.where(np.isnan(reported), newest, reported) / hindcasts.scale.factor
