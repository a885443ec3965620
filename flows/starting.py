"""Starting the server for a run by hand. This module imports no heavy library."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path

from epiforecast.flows.environment import QUIET_TERMINAL, prefect_environment
from epiforecast.flows.server import Server, prefect_server
from epiforecast.flows.shared_server import shared_server_of
from epiforecast.store.files import refuse_overview

_started: ContextVar[Server | None] = ContextVar("started", default=None)


@contextmanager
def starting_server(directory: Path) -> Iterator[Server]:
    """Starts a server in the background, for one flow of this folder.

    An inner use of this function gets the same server. A command can therefore start the server
    before its slow imports, and launch the flow after them.
    """
    if server := _started.get():
        yield server
        return
    refuse_overview(directory)
    shared = shared_server_of(directory)
    with (
        prefect_environment(directory, QUIET_TERMINAL, shared.home if shared else None) as home,
        prefect_server(home) as server,
    ):
        token = _started.set(server)
        try:
            yield server
        finally:
            _started.reset(token)
