"""The Prefect server that flows report to: the user's own, or one started for the occasion."""

import os
import secrets
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from importlib import import_module
from pathlib import Path
from typing import Any

from filelock import FileLock

from epiforecast.errors import EpiforecastError, InputError
from epiforecast.flows.address import Address
from epiforecast.ingest import redact

AUTH_VARIABLE = "PREFECT_SERVER_API_AUTH_STRING"
SECONDS_OF_PATIENCE = 120
_SECONDS_BETWEEN_CALLS = 10
_NEW_PROCESS_GROUP = 0x200  # subprocess names it only on Windows


class ServerDown(Exception):
    """The server has stopped, or no longer answers."""


class _Watch:
    """Tells whether another's server has given no answer for long. A restart takes less."""

    def __init__(self) -> None:
        self._answered = time.monotonic()

    def has_died(self) -> bool:
        if time.monotonic() - self._answered > _SECONDS_BETWEEN_CALLS:
            with suppress(InputError):
                _check_reachable(os.environ["PREFECT_API_URL"])
                self._answered = time.monotonic()
        return time.monotonic() - self._answered > SECONDS_OF_PATIENCE


def has_own_server() -> bool:
    return bool(os.environ.get("PREFECT_API_URL"))


@contextmanager
def prefect_server(home: Path, public: Address | None = None) -> Iterator[Callable[[], bool]]:
    """Connects Prefect to PREFECT_API_URL if it is set, else to a server started here.

    That server has the UI and the scheduler if it has a `public` address. Otherwise it is embedded:
    private to this run, but writing to the same database, so that the run is in the UI too.
    Gives a test of whether the server has died.
    """
    if has_own_server():
        with _connected(os.environ["PREFECT_API_URL"], os.environ.get("PREFECT_API_AUTH_STRING")):
            yield _Watch().has_died
        return
    auth = os.environ.get(AUTH_VARIABLE) if public else f"run:{secrets.token_urlsafe()}"
    with _started(home, public, auth) as (address, process), _connected(f"{address.url}/api", auth):
        yield lambda: process.poll() is not None


def apart_from_terminal(platform: str = sys.platform) -> dict[str, Any]:
    """The arguments of Popen that keep Ctrl-C from a child. Windows has no sessions."""
    return (
        {"creationflags": _NEW_PROCESS_GROUP}
        if platform == "win32"
        else {"start_new_session": True}
    )


@contextmanager
def _started(
    home: Path, public: Address | None, auth: str | None
) -> Iterator[tuple[Address, "subprocess.Popen[bytes]"]]:
    address = public or Address("127.0.0.1", 0)
    environment = {
        "PREFECT_SERVER_UI_API_URL": "/api",
        "PREFECT_SERVER_UI_STATIC_DIRECTORY": str(home / "ui"),
        "PREFECT_SERVER_REGISTER_BLOCKS_ON_START": "false",
        # By default, any web page open in the user's browser may call the API.
        "PREFECT_SERVER_API_CORS_ALLOWED_ORIGINS": address.url,
        **{name: value for name, value in os.environ.items() if value or name != AUTH_VARIABLE},
        **({AUTH_VARIABLE: auth} if auth else {}),
    }
    arguments = [address.host, str(address.port), "public" if public else "embedded"]
    log_path = home / "server.log"
    with (
        # Two servers can share the database, but must not both create its tables.
        FileLock(home / "starting.lock") as starting,
        log_path.open("ab") as log,
        subprocess.Popen(
            [sys.executable, "-P", "-m", "epiforecast.flows.server_process", *arguments],
            env=environment,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=log,
            **apart_from_terminal(),  # After Ctrl-C it must still record how the run ended.
        ) as process,
    ):
        # This import takes seconds, so it runs while the server starts.
        import_module("epiforecast.flows.definitions")
        port = process.stdout.readline() if process.stdout else b""
        starting.release()
        if not port:
            raise EpiforecastError(
                f"The Prefect server did not start; {log_path} says why. "
                "Forecasts can still be made with --no-prefect."
            )
        yield Address(address.host, int(port)), process


@contextmanager
def _connected(api_url: str, auth: str | None) -> Iterator[None]:
    from prefect.events.worker import EventsWorker
    from prefect.logging.handlers import APILogWorker
    from prefect.settings import PREFECT_API_AUTH_STRING, PREFECT_API_URL, temporary_settings

    with temporary_settings({PREFECT_API_URL: api_url, PREFECT_API_AUTH_STRING: auth}):
        _check_reachable(api_url)
        is_up = True
        try:
            yield
        except ServerDown:
            is_up = False
            raise
        finally:
            APILogWorker.drain_all(timeout=None if is_up else 0)
            EventsWorker.drain_all(timeout=None if is_up else 0)


def _check_reachable(api_url: str) -> None:
    import httpx
    from prefect import get_client

    try:
        with get_client(sync_client=True) as client:
            client.hello()
    except (httpx.HTTPError, httpx.InvalidURL) as error:
        status = error.response.status_code if isinstance(error, httpx.HTTPStatusError) else None
        fault = (
            "refuses this login. Set PREFECT_API_AUTH_STRING to its user:password"
            if status == httpx.codes.UNAUTHORIZED
            else "does not answer. Start it, or correct or unset PREFECT_API_URL"
        )
        raise InputError(f"The Prefect server at {redact(api_url)} {fault}.") from None
