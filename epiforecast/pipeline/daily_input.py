"""The first half of a daily run: storing what was read, and collecting the forecast's input."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path

from epiforecast.pipeline.loading import Held, store_sources
from epiforecast.pipeline.recording import describe_inputs
from epiforecast.pipeline.runner import Runner
from epiforecast.pipeline.scenarios import possible_scenarios
from epiforecast.pipeline.signal_data import SignalData, targets_among
from epiforecast.pipeline.sources import Arrival, Sources
from epiforecast.pipeline.stored_ages import read_age_data
from epiforecast.pipeline.stored_signals import describe_signals
from epiforecast.scenarios import AgeData, ScenarioFile
from epiforecast.settings import Settings
from epiforecast.store import location_tables, observations, runs
from epiforecast.store.database import Store
from epiforecast.surveillance import Editions, KnownSignals


@dataclass(frozen=True)
class DailyRequest:
    directory: Path
    sources: Sources = field(default_factory=Sources)
    forecast_date: date | None = None  # Default: the as_of of the newest edition.
    # A scheduled run records unreadable input as a failed run, and makes no new forecast if the
    # source has nothing new.
    scheduled: bool = False
    force: bool = False  # A scheduled run forecasts even if nothing is new.


@dataclass(frozen=True)
class DailyInput:
    data: SignalData
    known: KnownSignals
    best_count: Editions | None  # the count that transmission is estimated from
    scenarios: ScenarioFile
    ages: AgeData | None
    held: list[Held]

    def describe(self, store: Store, settings: Settings) -> runs.RunInputs:
        links = location_tables.read_mobility(store)
        return describe_inputs(
            self.known,
            settings,
            settings.scenarios,
            sorted(settings.disease.model_fields_set),  # A rate that is set is not estimated.
            self.scenarios,
            None if links is None else links.to_csv(),
            *([self.ages.digest] if self.ages else []),
        )


def store_and_check(
    store: Store,
    request: DailyRequest,
    arrivals: Sequence[Arrival],
    scenarios: ScenarioFile,
    settings: Settings,
    runner: Runner,
) -> DailyInput:
    """Uses one transaction, so that nothing is stored if any input is refused."""
    with store.transaction():
        data, held = store_sources(
            store, request.sources, arrivals, settings, runner, request.scheduled
        )
        day = request.forecast_date or _default_date(store, request, data, settings)
        known = data.known_on(day)
        ages = read_age_data(store, known, settings)
        possible = possible_scenarios(scenarios, known, ages, runner)
        best_count = known.best_count(settings.repairs, settings.calibration.signal)
        runner.input_accepted()
        describe_signals(store, data)
    return DailyInput(data, known, best_count, possible, ages, held)


def _default_date(
    store: Store, request: DailyRequest, data: SignalData, settings: Settings
) -> date:
    newest = observations.newest_as_of(store)
    if not request.scheduled:
        return data.default_date(settings, newest)
    # A scheduled run takes the newest edition's date, even if a target is stale on that date.
    # A side signal that is dated after today must not move the forecast into the future.
    targets = targets_among(observations.signal_names(store), settings)
    today = request.sources.as_of or date.today()
    dates = (day for name, day in newest.items() if name in targets or day <= today)
    return max(dates, default=today)
