"""Storing the signals that were read."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path

import pandas as pd

from epiforecast import ingest
from epiforecast.errors import EditionHeld, InputError
from epiforecast.phrases import counted, quoted
from epiforecast.pipeline.disease_choice import settings_for
from epiforecast.pipeline.edition_notices import ask_for_decision
from epiforecast.pipeline.place_tables import store_location_tables
from epiforecast.pipeline.publishing import publish
from epiforecast.pipeline.runner import Runner
from epiforecast.pipeline.signal_data import SignalData, refuse_future, targets_among
from epiforecast.pipeline.sources import (
    Arrival,
    Sources,
    read_sources,
    warn_of_side_failure,
    with_day_of_fetch,
)
from epiforecast.pipeline.stored_signals import describe_signals, read_signal_data
from epiforecast.scenarios import check_mobility
from epiforecast.settings import Settings
from epiforecast.signals import CASES, Signal, Unit
from epiforecast.store import age_tables, choices, location_tables, observations, signal_tables
from epiforecast.store.add_editions import Loaded, Origin, Policy, add_editions
from epiforecast.store.database import Store, open_store
from epiforecast.store.files import has_data
from epiforecast.store.staging import Delivery
from epiforecast.surveillance import TOTAL


@dataclass(frozen=True)
class Held:
    """An edition that a strict load did not put in force."""

    message: str
    stops_the_run: bool  # True for a target, and for the file that the user gave


def ingest_only(directory: Path, sources: Sources, runner: Runner) -> list[str]:
    """Stores one source and publishes it, with no forecast. Returns its signal names."""
    settings = settings_for(directory, sources.disease, runner)
    sources = sources.or_from(settings, directory)
    feeds = sources.feeds(settings, directory)[:1]
    arrivals = read_sources(sources, feeds, settings, stored_units(directory, runner), runner)
    with open_store(directory, runner.say, create=True) as store:

        def ingest() -> list[Held]:
            with store.transaction():
                data, held = store_sources(store, sources, arrivals, settings, runner)
                describe_signals(store, data)
            return held

        held = runner.stage("ingest", ingest)
        publish(store, runner)
    raise_if_stopped(held)
    return [arrival.file.signal.name for arrival in arrivals]


def raise_if_stopped(held: Sequence[Held]) -> None:
    if any(one.stops_the_run for one in held):
        raise EditionHeld("\n".join(one.message for one in held))


def stored_units(directory: Path, runner: Runner) -> dict[str, Unit]:
    """By signal, in the order of loading. A new edition is read in the stored unit."""
    if not has_data(directory):
        return {}
    with open_store(directory, runner.say_in_passing) as store:
        units = signal_tables.read_units(store)
        return {name: units.get(name, Unit.COUNT) for name in observations.signal_names(store)}


def store_sources(
    store: Store,
    sources: Sources,
    arrivals: Sequence[Arrival],
    settings: Settings,
    runner: Runner,
    scheduled: bool = False,
) -> tuple[SignalData, list[Held]]:
    """Call this in a transaction, so that nothing is stored if a needed file is faulty."""
    location_tables.save_same_locations(store, settings.locations.same)
    if scheduled:
        choices.mark_scheduled(store)
    _check_for_lost_signals(store, arrivals, sources.strict or scheduled, settings, runner)
    units: dict[str, Unit] = {}
    notices: dict[str, str] = {}  # about held editions, by signal
    for arrival in arrivals:
        arrival = with_day_of_fetch(arrival, settings, choices.is_scheduled(store))
        delivery = _delivery(store, arrival.file, arrivals, settings)
        # A copy of the last edition, under today's date, would wrongly look like new data.
        policy = Policy(
            sources.strict or scheduled, scheduled, arrival.is_asked_for, settings.forecast.targets
        )
        try:
            loaded = _store_signal(store, arrival, delivery, policy, sources.generated, runner)
        except InputError as error:
            if not arrival.is_optional:
                raise
            warn_of_side_failure(arrival.file.signal.name, error, runner)
            continue
        if loaded.is_held and loaded.edition_id:
            name = arrival.file.signal.name
            notices[name] = ask_for_decision(loaded.edition_id, name, "held", loaded.doubt)
        else:
            units |= {signal.name: signal.unit for signal in delivery.signals}

    names = observations.signal_names(store)
    asked_for = [arrival.file.signal.name for arrival in arrivals if arrival.is_asked_for]
    targets = [name for name in targets_among(names, settings) if name in names]
    held = [Held(text, name in (*targets, *asked_for)) for name, text in notices.items()]
    store_location_tables(store, sources, [*targets, *asked_for] or names, runner)
    if disease := sources.disease or (sources.generated and settings.disease.preset):
        choices.save_disease(store, disease)
    data = read_signal_data(store, settings, units)
    if (links := location_tables.read_mobility(store)) is not None:
        check_mobility(links, pd.Series(data.populations.get(data.targets[0], {}), dtype=float))
    return data, held


def _check_for_lost_signals(
    store: Store, arrivals: Sequence[Arrival], strict: bool, settings: Settings, runner: Runner
) -> None:
    """If a file of several signals is cut off, some signals may be missing completely."""
    given = {arrival.file.signal.name for arrival in arrivals}
    files = {arrival.origin for arrival in arrivals if arrival.is_one_of_several}
    targets = targets_among(observations.signal_names(store), settings) if files else ()
    for name, origin in observations.last_sources(store).items():
        if origin in files and name not in given:
            lost = f"{origin} no longer has the signal {quoted(name)}."
            if strict and name in targets:
                raise InputError(f"{lost} It is a target, so the file is not loaded. Check it.")
            runner.warn(f"{lost} The stored data is used instead.")


def _delivery(
    store: Store, file: ingest.SignalFile, arrivals: Sequence[Arrival], settings: Settings
) -> Delivery:
    """A column in the case file, such as deaths, is left out if it has a separate source."""

    def has_own_source(signal: Signal) -> bool:
        return (
            bool(settings.of_signal(signal.name).source)
            or any(arrival.file.signal.name == signal.name for arrival in arrivals)
            or observations.has_own_editions(store, signal.name)
        )

    if file.signal == CASES:
        # A column that the file no longer has is withdrawn, like any other absent value.
        absent = [name for name in observations.came_with_cases(store) if name not in file.rows]
        file = replace(file, rows=file.rows.assign(**dict.fromkeys(absent, math.nan)))
    own, *beside = file.signals
    signals = [own, *(signal for signal in beside if not has_own_source(signal))]
    return Delivery(file.rows, signals, file.cumulative, file.ages)


def _store_signal(
    store: Store,
    arrival: Arrival,
    delivery: Delivery,
    policy: Policy,
    generated: bool,
    runner: Runner,
) -> Loaded:
    """Every check comes before the first write, so a side signal can fail without effects."""
    file, name, signal = arrival.file, arrival.origin, arrival.file.signal
    as_of = None if delivery.dates_its_editions else arrival.as_of
    _refuse_whole_beside_parts(store, file.rows, signal, name)
    if delivery.dates_its_editions:
        refuse_future(file.rows["as_of"].max().date(), file.last_date, f"{name}: the as_of")
    if as_of:
        refuse_future(as_of, file.last_date, "--as-of")
        _refuse_rows_after(as_of, arrival)
    elif arrival.as_of:
        runner.say(f"{name} dates its own editions in a column, so {arrival.as_of} is not used.")

    before = signal_tables.read_units(store).get(signal.name, signal.unit)
    loaded = add_editions(store, delivery, Origin(name, file.description, generated), as_of, policy)
    runner.warn_all(loaded.warnings)
    if loaded.edition_id or not loaded.warnings:  # not for a retracted edition
        location_tables.save_edition_populations(
            store, file.population, signal.name, loaded.edition_id
        )
    if loaded.is_held:
        return loaded
    if loaded.doubt and loaded.edition_id:
        runner.warn(ask_for_decision(loaded.edition_id, signal.name, "in force", loaded.doubt))
    of_signal = "" if signal == CASES else f" of {signal.words}"
    if loaded.editions:
        runner.say_in_passing(f"Stored {counted(loaded.editions, 'new edition')}{of_signal}.")
    elif not generated:  # The demo stores its data first, to replay past weeks.
        runner.say_in_passing(f"This data{of_signal} is already stored.")
    for unused in (one for one in file.signals if one not in delivery.signals):
        runner.say(f"{quoted(unused.name)} has its own source, so {name} is not used for it.")
    if loaded.edition_id and age_tables.lost_its_ages(store, signal.name, loaded.edition_id):
        runner.warn(
            f"{name} has no ages that can be used, but the edition before it had ages. The views "
            "by age keep the earlier counts."
        )
    if before is not signal.unit:
        runner.warn(f"{quoted(signal.name)} was {before.words}, and is now {signal.unit.words}.")
    location_tables.save_aliases(store, file.aliases)
    return loaded


def _refuse_whole_beside_parts(store: Store, rows: pd.DataFrame, signal: Signal, name: str) -> None:
    stored = set(location_tables.read_locations(store, [signal.name]))
    given, wholes = set(rows["location"].unique()), [{TOTAL}, {ingest.UNNAMED}]
    if stored and stored != given and (stored in wholes or given in wholes):
        raise InputError(
            f"Of {name} and the {signal.words} in {store.directory}, one is a single overall "
            "series and the other has named locations. Together they would count everything twice. "
            "Use another --signal or --dir."
        )


def _refuse_rows_after(as_of: date, arrival: Arrival) -> None:
    if not arrival.could_be_of(as_of):
        raise InputError(
            f"{arrival.origin} has a row dated {arrival.file.last_date}, so it cannot have been "
            f"published on {as_of}. Correct --as-of; to forecast from a past date, use "
            "`run --date`."
        )
