"""Earlier seasons: the same weeks of earlier years, and last week's level against them.

A season is the year around the forecast date. No month is taken as its start, so this works in
both hemispheres and for diseases with several waves a year.
"""

from collections import defaultdict
from dataclasses import dataclass
from datetime import date, timedelta

from epiforecast.signals import Signal
from epiforecast.store.published import Published
from epiforecast.surveillance import TOTAL

HALF_YEAR_DAYS = 182
MOST_SEASONS = 5
# A value has a level if it is above this quantile of the earlier weeks.
LEVEL_QUANTILES = {"moderate": 0.5, "high": 0.8, "very_high": 0.95}
_FEWEST_WEEKS = 39  # Fewer may all be from one part of the year.
_FAR_ABOVE = 1.5
_LEAST_SHARE_OF_TOTAL = 0.9
_BEFORE_ALL_DATA = date(1900, 1, 1)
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


def comparable_since(published: Published, signal: Signal, forecast_date: date) -> date:
    """From when Total had the locations that make up most of it now. Earlier sums were lower."""
    first_week = published.value(
        f"""SELECT min(first_week) FROM (
            SELECT first_week,
                sum(last_week) OVER (ORDER BY first_week) / sum(last_week) OVER () AS share
            FROM (FROM target_summary WHERE forecast_date = ? AND signal = ?)
            JOIN (
                SELECT signal, location, min(week_end) AS first_week FROM weekly_observations
                WHERE location <> '{TOTAL}' GROUP BY ALL
            ) USING (signal, location)
        ) WHERE share >= {_LEAST_SHARE_OF_TOTAL}""",
        *(forecast_date, signal.name),
    )
    return first_week if first_week and signal.unit.adds_up else _BEFORE_ALL_DATA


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
            AND $1 - week_end BETWEEN 7 AND $3 AND (location <> '{TOTAL}' OR week_end >= $4)
        GROUP BY location, last_week HAVING count_if(is_earlier) >= {_FEWEST_WEEKS}""",
        *(forecast_date, signal.name, season_shifts()[-1] + HALF_YEAR_DAYS),
        comparable_since(published, signal, forecast_date),
    )
    levels = {}
    for location, last_week, share_below, quantiles, peak in rows:
        thresholds = dict(zip(LEVEL_QUANTILES, quantiles, strict=True))
        passed = [name for name, threshold in thresholds.items() if last_week > threshold]
        if not (passed and signal.unit.adds_up and last_week < _FEWEST_PEOPLE):
            levels[location] = Level(passed[-1] if passed else "low", share_below, thresholds, peak)
    return levels


def read_same_weeks(
    published: Published,
    signal: Signal,
    forecast_date: date,
    location: str,
    first: date,
    last: date,
) -> list[list[tuple[date, float]]]:
    """Each earlier season's weeks, moved to the dates from `first` to `last`."""
    since = comparable_since(published, signal, forecast_date)
    rows = published.rows(
        """SELECT shift, week_end + shift AS day, value
        FROM weekly_observations, unnest($1::INTEGER[]) AS shifts(shift)
        WHERE signal = $2 AND location = $3 AND day BETWEEN $4 AND $5 AND value IS NOT NULL
            AND week_end >= $6
        ORDER BY shift, day""",
        *(season_shifts(), signal.name, location, first - timedelta(days=6), last),
        since if location == TOTAL else _BEFORE_ALL_DATA,
    )
    seasons = defaultdict(list)
    for shift, day, value in rows:
        seasons[shift].append((day, value))
    return list(seasons.values())
