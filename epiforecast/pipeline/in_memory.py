"""Signals read from their files without a store, for the library and the command `rt`."""

from collections.abc import Mapping, Sequence
from datetime import timedelta

from epiforecast import ingest
from epiforecast.pipeline.signal_data import SignalData
from epiforecast.settings import Settings


def signal_data_of(
    files: Sequence[ingest.SignalFile], settings: Settings, populations: Mapping[str, float] = {}
) -> SignalData:
    """As in a folder, a separate file of a signal is preferred to a column in the case file."""
    owners = {file.signal.name: (file.signal, file) for file in files}
    for file in files:
        for signal in file.signals[1:]:
            owners.setdefault(signal.name, (signal, file))
    reports = {}
    for name, (_, file) in owners.items():
        rows = file.rows
        as_of = rows["as_of"] if "as_of" in rows else rows["date"].max() + timedelta(days=1)
        if rows[name].notna().any():
            reports[name] = rows[["location", "date", name]].assign(as_of=as_of)
    units = {name: signal.unit for name, (signal, _) in owners.items()}
    people: dict[str | None, Mapping[str, float]] = {None: populations}
    people |= {name: file.population for name, (_, file) in owners.items()}
    return SignalData.of(reports, units, people, aliases_of(files), settings)


def aliases_of(files: Sequence[ingest.SignalFile]) -> dict[str, tuple[str, ...]]:
    return {place: names for file in files for place, names in file.aliases.items()}
