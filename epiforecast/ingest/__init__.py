"""Files, URLs and data frames, as people have them, to tidy rows.

`tables` turns any format into columns of text, `text` says what a cell or a header means, and
`cases` finds the cases, or the values of another signal. Tables of people, mobility and
contacts pass through the first two as well.
"""

from epiforecast.ingest.age_table import read_ages
from epiforecast.ingest.built_in_places import known_places
from epiforecast.ingest.cases.read_table import SignalFile
from epiforecast.ingest.contact_table import read_contacts
from epiforecast.ingest.matching import same_locations
from epiforecast.ingest.mobility_table import MatchedMobility, read_mobility
from epiforecast.ingest.population_table import Matched, read_population
from epiforecast.ingest.signal_files import Opener, read_cases, read_signal_files
from epiforecast.ingest.tables.fetch import is_url, redact
from epiforecast.ingest.tables.open_tables import open_tables
from epiforecast.settings.reading import ReadOptions
from epiforecast.signals import UNNAMED

__all__ = [
    "UNNAMED",
    "Matched",
    "MatchedMobility",
    "Opener",
    "ReadOptions",
    "SignalFile",
    "is_url",
    "known_places",
    "open_tables",
    "read_ages",
    "read_cases",
    "read_contacts",
    "read_mobility",
    "read_population",
    "read_signal_files",
    "redact",
    "same_locations",
]
