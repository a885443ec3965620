"""Loading the tables of populations and mobility, which have no editions."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from epiforecast import ingest
from epiforecast.errors import InputError
from epiforecast.pipeline.runner import Runner
from epiforecast.pipeline.sources import Sources
from epiforecast.store import location_tables
from epiforecast.store.database import Store


def store_location_tables(
    store: Store, sources: Sources, signals: Sequence[str], runner: Runner
) -> None:
    if not (sources.population or sources.mobility):
        return
    locations = location_tables.read_locations(store, signals)
    aliases = location_tables.read_aliases(store)
    for old, new in location_tables.read_same_locations(store).items():
        aliases[new] = (*aliases.get(new, ()), old)
    if sources.population:
        is_stored = any(location_tables.read_populations(store).values())
        with _stored_stands_in("populations", sources.population, is_stored, runner):
            population = ingest.read_population(sources.population, locations, aliases)
            runner.warn_all(population.warnings)
            location_tables.save_populations(store, population.values)
            location_tables.save_codes(store, population.codes)
    if sources.mobility:
        is_stored = location_tables.read_mobility(store) is not None
        with _stored_stands_in("commuters", sources.mobility, is_stored, runner):
            mobility = ingest.read_mobility(sources.mobility, locations, aliases)
            runner.warn_all(mobility.warnings)
            location_tables.save_mobility(store, mobility.rows)


@contextmanager
def _stored_stands_in(what: str, source: str, is_stored: bool, runner: Runner) -> Iterator[None]:
    """These tables seldom change, so another's server must not stop the forecast."""
    try:
        yield
    except InputError as error:
        if not (is_stored and ingest.is_url(source)):
            raise
        runner.warn(f"The {what} could not be loaded, so the stored ones are used. {error}")
