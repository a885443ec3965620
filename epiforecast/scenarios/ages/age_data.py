"""A folder's tables of people, contacts and counts by age."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import pandas as pd

from epiforecast.age_bands import Band
from epiforecast.settings.ages import AgeSettings

BAND = ["first_age", "last_age"]
CONTACT_BAND = ["contact_first_age", "contact_last_age"]


@dataclass(frozen=True)
class AgeData:
    people: pd.DataFrame  # location (None for all together), BAND, people
    contacts: pd.DataFrame  # setting, BAND, CONTACT_BAND, contacts: of one person in a day
    # By signal, as known on the forecast date: location, date, BAND, value.
    counts: Mapping[str, pd.DataFrame] = field(default_factory=dict)
    settings: AgeSettings = field(default_factory=AgeSettings)

    @property
    def contact_settings(self) -> list[str]:
        """Such as home and school. Empty if the table has none."""
        return [name for name in self.contacts["setting"].unique() if name]

    @property
    def digest(self) -> str:
        """A text that changes only if the data or the settings change."""
        tables = (self.people, self.contacts, *self.counts.values())
        sums = [pd.util.hash_pandas_object(rows, index=False).to_numpy().sum() for rows in tables]
        return repr((sums, self.settings))


def bands_of(rows: pd.DataFrame) -> list[Band]:
    return sorted(Band(*ends) for ends in rows[BAND].drop_duplicates().to_numpy(int).tolist())


def band_numbers(rows: pd.DataFrame, bands: list[Band], columns: list[str] = BAND) -> pd.Index:
    """The index of each row's band in `bands`."""
    return pd.Index(
        pd.MultiIndex.from_tuples(bands).get_indexer(pd.MultiIndex.from_frame(rows[columns]))
    )
