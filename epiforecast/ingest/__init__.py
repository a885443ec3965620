"""Files, URLs and data frames, as people have them, to tidy rows."""

from epiforecast.ingest.first import (
    CaseFile,
    Matched,
    MatchedMobility,
    known_places,
    read_cases,
    read_mobility,
    read_population,
    redact,
)
from epiforecast.settings.reading import ReadOptions

__all__ = [
    "CaseFile",
    "Matched",
    "MatchedMobility",
    "ReadOptions",
    "known_places",
    "read_cases",
    "read_mobility",
    "read_population",
    "redact",
]
