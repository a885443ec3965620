"""Which files and URLs a command loads, and reading them."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import date
from functools import cache
from pathlib import Path
from typing import Any

from pydantic import SecretStr

from epiforecast import ingest
from epiforecast.errors import InputError, SourceError
from epiforecast.phrases import quoted
from epiforecast.pipeline.demo_data import generate_signal_files
from epiforecast.pipeline.runner import Runner
from epiforecast.pipeline.schedule import Timetable
from epiforecast.pipeline.signal_data import targets_among
from epiforecast.settings import SETTINGS_FILE, Settings
from epiforecast.settings.reading import ReadOptions
from epiforecast.signals import CASES, Unit

_TABLES = ("population", "mobility", "ages", "contacts")
_ARCHIVE_DAYS = 28  # a source whose newest row is older is no longer being updated


@dataclass(frozen=True)
class Feed:
    """One file or URL, and how to read it. `repr` omits the source, which may hold a password."""

    source: str = field(repr=False)
    signal: str | None  # None for the cases, or for all the signals in a signal column
    reading: ReadOptions = field(default_factory=ReadOptions)  # replaces the settings
    unit: Unit | None = None
    as_of: date | None = None
    is_asked_for: bool = False  # named on the command line, not only in the settings


Fetched = dict[Feed, list[ingest.SignalFile] | InputError]


@dataclass(frozen=True)
class Sources:
    """What the command line says to load. `repr` omits the URLs."""

    source: str | None = field(default=None, repr=False)
    population: str | None = field(default=None, repr=False)
    mobility: str | None = field(default=None, repr=False)
    as_of: date | None = None
    reading: ReadOptions = field(default_factory=ReadOptions)
    signal: str | None = None
    unit: Unit | None = None
    disease: str | None = None
    strict: bool = False  # A suspect edition is held.
    generated: bool = False  # The demo's outbreak takes the place of `source`.
    stored_only: bool = False  # Loads nothing, whatever the settings name.
    ages: str | None = field(default=None, repr=False)
    contacts: str | None = field(default=None, repr=False)
    already_read: Fetched = field(default_factory=dict, repr=False, compare=False)

    @property
    def tables(self) -> dict[str, str]:
        """The sources that have no editions, by their keys under [source]."""
        return {key: source for key in _TABLES if (source := getattr(self, key))}

    def or_from(self, settings: Settings, directory: Path) -> "Sources":
        """Adds the tables from the settings that the command line does not give."""
        if self.generated or self.stored_only:
            return self
        tables: dict[str, Any] = {
            key: getattr(self, key) or _configured(getattr(settings.source, key), directory)
            for key in _TABLES
        }
        return replace(self, **tables)

    def feeds(self, settings: Settings, directory: Path) -> list[Feed]:
        """The feed from the command line comes first, and then the others from the settings."""
        if self.generated or self.stored_only:
            return []
        configured = _configured_sources(settings, directory)
        name = self.signal or CASES.name
        is_split = bool(self.source and self.reading.signal_column and not self.signal)
        feeds = []
        if source := self.source or configured.get(name):
            is_asked_for = bool(self.source or self.signal)
            feeds.append(
                Feed(source, self.signal, self.reading, self.unit, self.as_of, is_asked_for)
            )
        elif self.signal or self.unit:
            raise InputError(
                f"There is nothing to load as {quoted(name)}. Give a file or URL, or set its "
                f"source in {SETTINGS_FILE}. To forecast a stored signal, list it in "
                "forecast.targets."
            )
        # The date of one file does not show when the others were published.
        as_of = None if self.source else self.as_of
        for other, path in configured.items():
            if other != name or is_split:
                feeds.append(Feed(path, None if other == CASES.name else other, as_of=as_of))
        return feeds


def has_configured_source(settings: Settings) -> bool:
    return bool(_configured_sources(settings, Path()))


def _configured_sources(settings: Settings, directory: Path) -> dict[str, str]:
    secrets = {CASES.name: settings.source.cases}
    secrets |= {name: one.source for name, one in settings.signals.items() if one.source}
    named = {name: _configured(secret, directory) for name, secret in secrets.items()}
    return {name: source for name, source in named.items() if source}


def _configured(source: SecretStr | None, directory: Path) -> str | None:
    text = source.get_secret_value() if source else None
    return text if not text or "://" in text else str(directory / Path(text).expanduser())


@dataclass(frozen=True)
class Arrival:
    """A signal that was read, and is not stored yet."""

    file: ingest.SignalFile
    origin: str  # without credentials
    as_of: date | None = None
    is_asked_for: bool = False
    is_optional: bool = False  # a fault in it does not stop the run
    is_one_of_several: bool = False  # its file was split by a column of signal names

    def could_be_of(self, day: date) -> bool:
        """The publisher's time zone may be a day ahead, and a week may be given before its end."""
        return (self.file.last_date - day).days <= self.file.calendar.days_in_row


def read_sources(
    sources: Sources,
    feeds: Sequence[Feed],
    settings: Settings,
    stored_units: Mapping[str, Unit],
    runner: Runner,
) -> list[Arrival]:
    """A failing source of a side signal gives a warning. Other sources raise their errors."""
    if sources.generated:
        runner.say("All of this data is generated: an invented outbreak in Korea's 17 regions.")
        files = runner.stage("read", lambda: generate_signal_files(settings.seed))
        return [Arrival(file, "generated outbreak") for file in files]

    names = [*stored_units, *(feed.signal or CASES.name for feed in feeds)]
    targets = targets_among(names, settings)
    optional = [feed for feed in feeds if not _is_needed(feed, targets, settings)]
    reader = _Reader(settings, stored_units, dict(sources.already_read))
    runner.stage("read", lambda: reader.read([feed for feed in feeds if feed not in optional]))
    if optional:
        # One stage for them all, so that a runner's retries wait once for each failing host.
        with suppress(SourceError):
            runner.stage("read side signals", lambda: reader.try_to_read(optional))
    return list(_arrivals(feeds, reader, optional, runner))


def with_day_of_fetch(arrival: Arrival, settings: Settings, has_been_scheduled: bool) -> Arrival:
    """In a scheduled folder, an earlier as_of would let a backtest see later revisions."""
    if arrival.as_of or "as_of" in arrival.file.rows or not ingest.is_url(arrival.origin):
        return arrival
    today = Timetable.of(settings.schedule).now().date()
    age_days = (today - arrival.file.last_date).days
    will_be_scheduled = has_configured_source(settings) and (
        bool(settings.schedule.model_fields_set) or age_days <= _ARCHIVE_DAYS
    )
    is_stamped = (has_been_scheduled or will_be_scheduled) and arrival.could_be_of(today)
    return replace(arrival, as_of=today) if is_stamped else arrival


def warn_of_side_failure(name: str, error: InputError, runner: Runner) -> None:
    runner.warn(
        f"The side signal {quoted(name)} was not loaded, so any stored data is used. {error}"
    )


def _is_needed(feed: Feed, targets: Sequence[str], settings: Settings) -> bool:
    return feed.is_asked_for or _is_split(feed, settings) or (feed.signal or CASES.name) in targets


def _is_split(feed: Feed, settings: Settings) -> bool:
    return feed.signal is None and bool(
        feed.reading.signal_column or settings.reading_of(CASES.name).signal_column
    )


def _arrivals(
    feeds: Sequence[Feed], reader: "_Reader", optional: Sequence[Feed], runner: Runner
) -> Iterator[Arrival]:
    seen = set()
    for feed in feeds:
        found, is_split = reader.fetched[feed], _is_split(feed, reader.settings)
        if isinstance(found, InputError):
            warn_of_side_failure(feed.signal or CASES.name, found, runner)
            continue
        for file in (file for file in found if file.signal.name not in seen):
            seen.add(file.signal.name)
            runner.say(file.description)
            runner.warn_all(file.warnings)
            origin = ingest.redact(feed.source)
            yield Arrival(file, origin, feed.as_of, feed.is_asked_for, feed in optional, is_split)


@dataclass(frozen=True)
class _Reader:
    """Keeps what it has read, so that another try fetches only what failed."""

    settings: Settings
    stored_units: Mapping[str, Unit]
    fetched: Fetched

    def read(self, feeds: Sequence[Feed]) -> Fetched:
        opener = cache(ingest.open_tables)  # Several signals may share a file.
        for feed in feeds:
            self._read(feed, opener)
        return self.fetched

    def try_to_read(self, feeds: Sequence[Feed]) -> None:
        opener = cache(ingest.open_tables)
        unreachable: dict[str, SourceError] = {}
        for feed in feeds:
            try:
                if feed.source in unreachable:
                    raise unreachable[feed.source]
                self._read(feed, opener)
            except InputError as error:
                self.fetched[feed] = error
                if isinstance(error, SourceError):
                    unreachable[feed.source] = error
        if unreachable:
            raise next(iter(unreachable.values()))

    def _read(self, feed: Feed, opener: ingest.Opener) -> None:
        if not isinstance(self.fetched.get(feed), list):
            self.fetched[feed] = ingest.read_signal_files(
                feed.source,
                feed.signal,
                feed.reading,
                feed.unit,
                self.settings,
                self.stored_units,
                opener,
            )
