"""Contacts between the model's age groups, and the ages at which they spread an infection.

The model keeps intensities: K[a, b] is the daily contacts of a person in a with people in b,
divided by b's share of all people. Contacts are reciprocal if K is symmetric. That then holds in
every location, whatever its ages.
"""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from epiforecast.scenarios.ages.age_data import CONTACT_BAND, band_numbers, bands_of
from epiforecast.scenarios.ages.age_groups import AgeGroups
from epiforecast.surveillance.panel import Floats

_CLEARLY_CLOSER = 0.5
_NOTABLE_IMBALANCE = 0.05


def intensities(table: pd.DataFrame, groups: AgeGroups) -> dict[str, Floats]:
    """By setting, (groups, groups) and symmetric."""
    overlap = groups.overlap(bands_of(table))
    shares, weights = overlap.sum(axis=0) / overlap.sum(), overlap / overlap.sum(axis=1)[:, None]
    by_setting = {}
    for setting, contacts in _matrices(table).items():
        given = contacts / shares
        by_setting[setting] = weights @ ((given + given.T) / 2) @ weights.T
    return by_setting


def transposition_warning(table: pd.DataFrame, groups: AgeGroups) -> Iterator[str]:
    people = groups.overlap(bands_of(table)).sum(axis=0)[:, None]
    contacts = np.sum(list(_matrices(table).values()), axis=0)
    as_given, turned = (
        np.abs(pairs - pairs.T).sum() / pairs.sum()
        for pairs in (people * contacts, people * contacts.T)
    )
    if as_given > _NOTABLE_IMBALANCE and turned < _CLEARLY_CLOSER * as_given:
        yield (
            "The contacts fit the population much better with rows and columns swapped. Check that "
            "a row holds the contacts of one person of that age."
        )


def leading_shares(intensity: Floats, susceptible: Floats) -> Floats:
    """(groups, locations): the next-generation matrix's leading eigenvector, adding up to 1."""
    root = np.sqrt(susceptible.T)
    vectors = np.linalg.eigh(root[:, :, None] * intensity * root[:, None, :])[1]
    shares = (root * np.abs(vectors[..., -1])).T
    return shares / shares.sum(axis=0)


def _matrices(table: pd.DataFrame) -> dict[str, Floats]:
    bands, matrices = bands_of(table), {}
    for setting, rows in table.groupby("setting", sort=False):
        matrix = matrices[str(setting)] = np.zeros((len(bands), len(bands)))
        cells = band_numbers(rows, bands), band_numbers(rows, bands, CONTACT_BAND)
        matrix[cells] = rows["contacts"]
    return matrices
