"""What each recent edition showed for the days before it."""

from dataclasses import dataclass
from datetime import date

import numpy as np
from numpy.typing import NDArray

from epiforecast.surveillance.editions import Days, Editions
from epiforecast.surveillance.panel import Floats

LONGEST_DELAY_DAYS = 182  # small additions over months can be a tenth of the final count
HISTORY_DAYS = 84  # reporting delays change, so older editions are not used
MOST_EDITIONS = 57  # eight revisions for each weekday
MOST_CELLS = 8_000_000  # editions times days times locations; keeps a very large run short
FEWEST_REVISIONS = 3


@dataclass(frozen=True)
class Revisions:
    """Editions, oldest first. Each but the last is revised by the next."""

    published: Days
    # (editions, days, locations), up to the day before the last edition. A weekly row fills
    # its seven days. NaN on the days after an edition's last row.
    seen: Floats
    days_in_row: int

    @classmethod
    def of(cls, editions: Editions, origin: date) -> "Revisions | None":
        """None if there are too few editions to learn from."""
        today, places = np.datetime64(origin, "D"), len(editions.locations)
        dates = editions.edition_dates
        affordable = MOST_CELLS // (places * (LONGEST_DELAY_DAYS + HISTORY_DAYS))
        dates = dates[(dates <= today) & (dates >= today - HISTORY_DAYS)]
        dates = dates[-np.clip(affordable, FEWEST_REVISIONS + 1, MOST_EDITIONS) :]
        if len(dates) <= FEWEST_REVISIONS:
            return None
        seen, span = _as_each_edition_saw(editions, dates), editions.calendar.days_in_row
        # Only editions that add new dates show how the newest counts are revised.
        days_to_newest = np.isnan(seen[:, ::-1]).all(axis=2).argmin(axis=1)
        if len(np.unique(days_to_newest)) <= FEWEST_REVISIONS:
            return None
        # Editions come on varying weekdays, so a weekly row must give a value for each age in days.
        for _ in range(span - 1):
            seen[:, :-1] = np.where(np.isnan(seen[:, :-1]), seen[:, 1:], seen[:, :-1])
        return cls(dates, seen, span)

    @property
    def days_before_last(self) -> NDArray[np.int_]:
        """(editions,)."""
        return (self.published[-1] - self.published).astype(int)

    @property
    def weekdays(self) -> NDArray[np.int_]:
        return self.published.astype(int) % 7

    def by_age(self, editions_later: int = 0, ages: int = LONGEST_DELAY_DAYS) -> Floats:
        """(revisions, ages, locations): the days before each edition, newest first.

        The values are those of that edition or, with `editions_later=1`, those of the next one.
        """
        day = self.seen.shape[1] - 1 - self.days_before_last[:-1, None] - np.arange(ages)
        return self.seen[editions_later + np.arange(len(day))[:, None], day]


def _as_each_edition_saw(editions: Editions, dates: Days) -> Floats:
    start = dates[0] - LONGEST_DELAY_DAYS
    first, end = np.searchsorted(editions.day, [start, dates[-1]])
    rows = first + np.flatnonzero(editions.as_of[first:end] <= dates[-1])
    edition, day = np.searchsorted(dates, editions.as_of[rows]), editions.day[rows] - start
    shape = (len(dates), (dates[-1] - start).astype(int), len(editions.locations))
    cells = np.ravel_multi_index((edition, day.astype(int), editions.location[rows]), shape)
    seen, is_given = np.full(shape, np.nan), np.zeros(shape, bool)
    seen.put(cells, editions.values[rows])
    is_given.put(cells, True)
    for later in range(1, len(dates)):
        np.copyto(seen[later], seen[later - 1], where=~is_given[later])
    # Where an edition has both the day and the location, a missing row is a count of 0 so far.
    has_row = ~np.isnan(seen)
    seen[~has_row & has_row.any(axis=2, keepdims=True) & has_row.any(axis=1, keepdims=True)] = 0
    return seen
