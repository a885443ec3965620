"""Loading the tables of populations, mobility, ages and contacts, which have no editions."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from epiforecast import ingest
from epiforecast.errors import InputError
from epiforecast.ingest.matching import Aliases
from epiforecast.pipeline.demo_data import generate_contacts, generate_people_by_age
from epiforecast.pipeline.runner import Runner
from epiforecast.pipeline.sources import Sources
from epiforecast.store import age_tables, location_tables
from epiforecast.store.database import Store


def store_location_tables(
    store: Store, sources: Sources, signals: Sequence[str], runner: Runner
) -> None:
    if sources.generated:
        age_tables.save_people(store, ingest.read_ages(generate_people_by_age(), []).rows)
        age_tables.save_contacts(store, ingest.read_contacts(generate_contacts()).rows)
    if not sources.tables:
        return
    locations = location_tables.read_locations(store, signals)
    aliases = location_tables.read_aliases(store)
    for old, new in location_tables.read_same_locations(store).items():
        aliases[new] = (*aliases.get(new, ()), old)
    if sources.population:
        is_stored = any(location_tables.read_populations(store).values())
        with _or_keep_stored("populations", sources.population, is_stored, runner):
            population = ingest.read_population(sources.population, locations, aliases)
            runner.warn_all(population.warnings)
            location_tables.save_populations(store, population.values)
            location_tables.save_codes(store, population.codes)
    if sources.mobility:
        is_stored = location_tables.read_mobility(store) is not None
        with _or_keep_stored("commuters", sources.mobility, is_stored, runner):
            mobility = ingest.read_mobility(sources.mobility, locations, aliases)
            runner.warn_all(mobility.warnings)
            location_tables.save_mobility(store, mobility.rows)
    _store_ages(store, sources, locations, aliases, runner)


def _store_ages(
    store: Store, sources: Sources, locations: Sequence[str], aliases: Aliases, runner: Runner
) -> None:
    has_ages = age_tables.read_people(store) is not None
    if sources.ages:
        with _or_keep_stored("people by age", sources.ages, has_ages, runner):
            people = ingest.read_ages(sources.ages, locations, aliases)
            runner.say(people.description)
            runner.warn_all(people.warnings)
            age_tables.save_people(store, people.rows)
    if sources.contacts:
        with _or_keep_stored("contacts", sources.contacts, has_ages, runner):
            contacts = ingest.read_contacts(sources.contacts)
            runner.say(contacts.description)
            runner.warn_all(contacts.warnings)
            age_tables.save_contacts(store, contacts.rows)
    if not has_ages and bool(sources.ages) != bool(sources.contacts):
        missing = "contacts" if sources.ages else "ages"
        raise InputError(
            "Age groups need both a table of people by age and a table of their contacts. Add "
            f"--{missing} FILE, or set {missing} under [source]."
        )


@contextmanager
def _or_keep_stored(what: str, source: str, is_stored: bool, runner: Runner) -> Iterator[None]:
    """These tables seldom change, so a failing server must not stop the forecast."""
    try:
        yield
    except InputError as error:
        if not (is_stored and ingest.is_url(source)):
            raise
        runner.warn(f"The {what} could not be loaded, so the stored ones are used. {error}")
