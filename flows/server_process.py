"""The program that `server.py` starts: a Prefect server that stops when its parent stops.

1. It imports Prefect, and then waits until the parent sends a line on standard input.
2. It opens the database, starts the server, and prints the port once the server answers.
3. It stops when its standard input closes. That happens whichever way the parent ends.
"""

import asyncio
import gc
import json
import os
import sqlite3
import sys
import threading
import time
from contextlib import closing, suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from epiforecast.flows.address import Address

_SECONDS_TO_STOP = 15
# The parts of the API that a run calls.
_ROUTES_OF_A_RUN = (
    "/csrf-token",
    "/admin",
    "/flows",
    "/flow_runs",
    "/task_runs",
    "/logs",
    "/artifacts",
    "/events",
)


def main(host: str, port: str, role: str) -> None:
    gc.disable()  # The imports create many objects and no garbage.
    import uvicorn

    app = _create_app(is_embedded=role == "embedded")
    config = uvicorn.Config(app, log_level="warning", timeout_graceful_shutdown=3)
    config.load()
    gc.freeze()
    gc.set_threshold(20_000)
    gc.enable()

    if not (line := sys.stdin.readline()):
        return
    orders = json.loads(line)
    with Path(orders["log"]).open("ab") as log:
        os.dup2(log.fileno(), sys.stderr.fileno())
    listener = Address(host, int(port)).listen()
    if orders["cache"]:
        _create_database(Path(orders["cache"]))
    server = uvicorn.Server(config)

    def announce_then_follow_parent() -> None:
        while not server.started:
            time.sleep(0.01)
        try:
            print(listener.getsockname()[1], flush=True)
            os.read(sys.stdin.fileno(), 1)
        finally:
            server.should_exit = True
            time.sleep(_SECONDS_TO_STOP)
            os._exit(1)

    threading.Thread(target=announce_then_follow_parent, daemon=True).start()
    server.run(sockets=[listener])


def _create_app(is_embedded: bool) -> Any:
    from prefect.server.api import server

    if is_embedded and (routers := getattr(server, "API_ROUTERS", None)):
        # FastAPI prepares each router when a request first passes it, which takes a second in all.
        in_order = sorted(routers, key=lambda router: router.prefix not in _ROUTES_OF_A_RUN)
        server.API_ROUTERS = tuple(in_order)
    return server.create_app(ephemeral=is_embedded)


def _create_database(cache: Path) -> None:
    """Gives a new home a copy of an empty database, because Prefect's migrations take seconds.

    The first new home after an installation is migrated by Prefect, and then copied to `cache`.
    """
    import prefect
    from prefect.server.database import provide_database_interface
    from sqlalchemy import make_url

    interface = provide_database_interface()
    url = make_url(interface.database_config.connection_url)
    path = Path(url.database or "").absolute()
    is_default = path == prefect.settings.get_current_settings().home.absolute() / "prefect.db"
    if url.get_backend_name() != "sqlite" or not is_default or path.exists():
        return
    empty = cache / f"prefect-{prefect.__version__}.db"
    if not _copy_database(empty, path):
        asyncio.run(interface.create_db())
        _copy_database(path, empty)


def _copy_database(source: Path, destination: Path) -> bool:
    """Returns False if the source is missing or damaged, or the destination cannot be written."""
    with suppress(OSError, sqlite3.Error), TemporaryDirectory(dir=destination.parent) as scratch:
        if source.stat().st_size:
            draft = Path(scratch, destination.name)
            with closing(sqlite3.connect(source)) as db:
                db.execute("VACUUM INTO ?", [str(draft)])
            draft.replace(destination)
            return True
    return False


if __name__ == "__main__":
    main(*sys.argv[1:])
    os._exit(0)  # Everything is saved, and unloading Prefect would take seconds.
