"""The model's age groups, and the people in them. Other bands are converted year by year."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from epiforecast.age_bands import OLDEST, Band, bands_from, required_band, years_in
from epiforecast.scenarios.ages.age_data import AgeData, band_numbers, bands_of
from epiforecast.settings.ages import MOST_GROUPS
from epiforecast.surveillance.panel import Floats

_FIVE_YEARS = bands_from(range(0, 85, 5))
_FEWEST_OF_CASES, _MOST_OF_CASES = 5, 10  # unless the contacts have as few, or as many
_LAST_AGE_ALIVE = 100
_TINY = 1e-9  # keeps an empty group from dividing by zero


@dataclass(frozen=True)
class AgeGroups:
    bands: list[Band]
    people: Floats  # (years of age, locations)

    @property
    def labels(self) -> list[str]:
        return [band.label for band in self.bands]

    @cached_property
    def sizes(self) -> Floats:
        """(groups, locations)."""
        return years_in(self.bands) @ self.people

    def share_in(self, years: np.ndarray) -> Floats:
        """(groups, locations, 1): the share of each group whose age is one of the marked years."""
        return ((years_in(self.bands) * years) @ self.people / self.sizes)[..., None]

    def overlap(self, bands: Sequence[Band]) -> Floats:
        """(groups, bands): the people who are in both, in all locations together."""
        return years_in(self.bands) * self.people.sum(axis=1) @ years_in(bands).T

    def mean_of(self, by_band: Mapping[Band, float]) -> Floats:
        """(groups,), weighted by people."""
        overlap = self.overlap(list(by_band))
        return overlap @ np.array(list(by_band.values())) / overlap.sum(axis=1)


def choose_bands(data: AgeData, of_cases: Sequence[Band]) -> list[Band]:
    """The bands of the cases. If these are too coarse or too fine, those of the contacts."""
    if data.settings.groups:
        return sorted(map(required_band, data.settings.groups))
    bands = bands_of(data.contacts)
    bands = bands if len(bands) <= MOST_GROUPS else _FIVE_YEARS
    first_ages = {0, *(band.first for band in of_cases)}
    if min(len(bands), _FEWEST_OF_CASES) <= len(first_ages) <= max(len(bands), _MOST_OF_CASES):
        bands = bands_from(first_ages)
    # The table of people does not show how its last band is divided.
    oldest = data.people["first_age"].max()
    return bands_from(band.first for band in bands if band.first <= oldest)


def people_by_year(table: pd.DataFrame, locations: Sequence[str], population: Floats) -> Floats:
    """(years of age, locations), adding up to `population`.

    A location that is not in the table gets the age distribution of all locations together.
    """
    bands = bands_of(table)
    place, names = pd.factorize(table["location"], use_na_sentinel=False)
    by_band = np.zeros((len(bands), len(names)))
    np.add.at(by_band, (band_numbers(table, bands), place), table["people"])
    whole = by_band[:, names.isna()] if names.hasnans else by_band
    columns = names.get_indexer(locations)
    by_band = np.where(columns >= 0, by_band[:, columns], whole.sum(axis=1, keepdims=True))
    by_year = _within(bands).T @ (by_band / by_band.sum(axis=0) + _TINY)
    return by_year / by_year.sum(axis=0) * population


def _within(bands: Sequence[Band]) -> Floats:
    """(bands, years): the age distribution within each band.

    It is uniform, except in the last band, where it falls linearly.
    """
    weights = years_in(bands).astype(float)
    weights[-1] *= np.maximum(_LAST_AGE_ALIVE - np.arange(OLDEST + 1), _TINY)
    return weights / weights.sum(axis=1, keepdims=True)
