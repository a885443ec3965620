"""Earlier seasons: the same weeks of earlier years, and last week's level against them.

A season is the year around the forecast date. No month is taken as its start, so this works in
both hemispheres and for diseases with several waves a year.
"""

from collections import defaultdict
from dataclasses import dataclass
from datetime import date, timedelta

from epiforecast.signals import Signal
from epiforecast.store.published import Published

HALF_YEAR_DAYS = 182
MOST_SEASONS = 5
# A value has a level if it is above this quantile of the earlier weeks.
LEVEL_QUANTILES = {"moderate": 0.5, "high": 0.8, "very_high": 0.95}
_FEWEST_WEEKS = 39  # Fewer may all be from one part of the year.
_FAR_ABOVE = 1.5
_FEWEST_PEOPLE = 10  # A smaller count can be above most earlier weeks by chance.


@dataclass(frozen=True)
class Level:
    name: str  # low, or a key of LEVEL_QUANTILES
    share_below: float  # of the earlier weeks
    thresholds: dict[str, float]
    season_peak: float | None = None  # this season's highest week, if it was far above last week


def season_shifts() -> list[int]:
    """The days back to each earlier season, in whole weeks."""
    return [7 * round(365.25 * years / 7) for years in range(1, MOST_SEASONS + 1)]


def read_levels(published: Published, signal: Signal, forecast_date: date) -> dict[str, Level]:
    """By location, for those with enough history and current reports."""
    rows = published.rows(
        f"""SELECT location, last_week, avg((value < last_week)::INTEGER) FILTER (is_earlier),
            quantile_disc(value, {list(LEVEL_QUANTILES.values())}) FILTER (is_earlier),
            max(value) FILTER (NOT is_earlier AND value > {_FAR_ABOVE} * last_week)
        FROM (FROM target_summary WHERE forecast_date = $1 AND signal = $2)
        JOIN (
            SELECT *, $1 - week_end > {HALF_YEAR_DAYS} AS is_earlier FROM weekly_observations
        ) USING (signal, location)
        WHERE status <> 'stale' AND last_week IS NOT NULL AND value >= 0
            AND $1 - week_end BETWEEN 7 AND $3
        GROUP BY location, last_week HAVING count_if(is_earlier) >= {_FEWEST_WEEKS}""",
        *(forecast_date, signal.name, season_shifts()[-1] + HALF_YEAR_DAYS),
    )
    levels = {}
    for location, last_week, share_below, quantiles, peak in rows:
        thresholds = dict(zip(LEVEL_QUANTILES, quantiles, strict=True))
        passed = [name for name, threshold in thresholds.items() if last_week > threshold]
        if not (passed and signal.unit.adds_up and last_week < _FEWEST_PEOPLE):
            levels[location] = Level(passed[-1] if passed else "low", share_below, thresholds, peak)
    return levels


def read_same_weeks(
    published: Published, signal: Signal, location: str, first: date, last: date
) -> list[list[tuple[date, float]]]:
    """Each earlier season's weeks, moved to the dates from `first` to `last`."""
    rows = published.rows(
        """SELECT shift, week_end + shift AS day, value
        FROM weekly_observations, unnest($1::INTEGER[]) AS shifts(shift)
        WHERE signal = $2 AND location = $3 AND day BETWEEN $4 AND $5 AND value IS NOT NULL
        ORDER BY shift, day""",
        *(season_shifts(), signal.name, location, first - timedelta(days=6), last),
    )
    seasons = defaultdict(list)
    for shift, day, value in rows:
        seasons[shift].append((day, value))
    return list(seasons.values())
