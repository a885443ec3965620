"""The Prefect server that flows report to: the user's own, or one that is started here."""

import gc
import json
import os
import secrets
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, suppress
from importlib import import_module
from pathlib import Path
from tempfile import TemporaryFile
from typing import IO, Any, Protocol

from filelock import FileLock

from epiforecast.errors import EpiforecastError, InputError
from epiforecast.flows.address import Address

AUTH_VARIABLE = "PREFECT_SERVER_API_AUTH_STRING"
SECONDS_OF_PATIENCE = 120
_SECONDS_BETWEEN_CALLS = 10
_NEW_PROCESS_GROUP = 0x200  # `subprocess` defines this constant only on Windows.
# Starting the service for automations would delay a run by more than half a second.
_WITHOUT_AUTOMATIONS = {"PREFECT_SERVER_SERVICES_TRIGGERS_ENABLED": "false"}


class ServerDown(Exception):
    """The server has stopped, or no longer answers."""


class Server(Protocol):
    def connect(self) -> AbstractContextManager[None]:
        """Waits until the server answers. Prefect then uses it until the block ends."""

    def has_died(self) -> bool: ...


def has_own_server() -> bool:
    return bool(os.environ.get("PREFECT_API_URL"))


@contextmanager
def prefect_server(home: Path, public: Address | None = None) -> Iterator[Server]:
    """The server at PREFECT_API_URL if that is set, else a new one that starts in the background.

    A new server with a `public` address has the UI and the scheduler. Without that address it is
    embedded: only this run can use it. It writes to the same database, so the run is in the UI too.
    An embedded server writes nothing until `connect` is called.
    """
    if has_own_server():
        yield _UsersServer()
        return
    auth = os.environ.get(AUTH_VARIABLE) if public else f"run:{secrets.token_urlsafe()}"
    address = public or Address("127.0.0.1", 0)
    environment = {
        "PREFECT_SERVER_UI_API_URL": "/api",
        "PREFECT_SERVER_UI_STATIC_DIRECTORY": str(home / "ui"),
        "PREFECT_SERVER_REGISTER_BLOCKS_ON_START": "false",
        "PREFECT_SERVER_MEMOIZE_BLOCK_AUTO_REGISTRATION": "false",  # It would import every plugin.
        **({} if public else _WITHOUT_AUTOMATIONS),
        # By default, any web page that is open in the user's browser may call the API.
        "PREFECT_SERVER_API_CORS_ALLOWED_ORIGINS": address.url,
        **{name: value for name, value in os.environ.items() if value or name != AUTH_VARIABLE},
        **({AUTH_VARIABLE: auth} if auth else {}),
    }
    arguments = [address.host, str(address.port), "public" if public else "embedded"]
    with (
        TemporaryFile() as early_log,
        subprocess.Popen(
            [sys.executable, "-P", "-m", "epiforecast.flows.server_process", *arguments],
            env=environment,
            bufsize=0,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=early_log,
            **apart_from_terminal(),  # After Ctrl-C it must still record how the run ended.
        ) as process,
    ):
        server = _StartedServer(process, home, address.host, auth, early_log)
        try:
            yield server
        finally:
            if not server.may_have_written:
                process.kill()


def apart_from_terminal(platform: str = sys.platform) -> dict[str, Any]:
    """The arguments of Popen that keep Ctrl-C from reaching a child. Windows has no sessions."""
    return (
        {"creationflags": _NEW_PROCESS_GROUP}
        if platform == "win32"
        else {"start_new_session": True}
    )


class _UsersServer:
    def __init__(self) -> None:
        self._answered = time.monotonic()

    @contextmanager
    def connect(self) -> Iterator[None]:
        _import_flows()
        url = os.environ["PREFECT_API_URL"]
        with _connected(url, os.environ.get("PREFECT_API_AUTH_STRING")):
            _check_reachable(url)
            self._answered = time.monotonic()
            yield

    def has_died(self) -> bool:
        """Whether it has given no answer for longer than a restart would take."""
        if time.monotonic() - self._answered > _SECONDS_BETWEEN_CALLS:
            with suppress(InputError):
                _check_reachable(os.environ["PREFECT_API_URL"])
                self._answered = time.monotonic()
        return time.monotonic() - self._answered > SECONDS_OF_PATIENCE


class _StartedServer:
    def __init__(
        self,
        process: "subprocess.Popen[bytes]",
        home: Path,
        host: str,
        auth: str | None,
        early_log: IO[bytes],
    ) -> None:
        self.may_have_written = False
        self._process, self._home, self._host, self._auth = process, home, host, auth
        self._early_log = early_log

    @contextmanager
    def connect(self) -> Iterator[None]:
        from epiforecast.compiling import cache_folder

        log_path, process = self._home / "server.log", self._process
        assert process.stdin and process.stdout
        orders = {"log": str(log_path), "cache": str(cache_folder() or "")}
        # Two servers can share the database, but they must not both create its tables.
        with FileLock(self._home / "starting.lock"):
            self.may_have_written = True
            with suppress(OSError):  # The process has already failed.
                process.stdin.write(f"{json.dumps(orders)}\n".encode())
            _import_flows()
            port = process.stdout.readline()
        self._early_log.seek(0)
        with log_path.open("ab") as log:
            log.write(self._early_log.read())
        if not port:
            raise EpiforecastError(
                f"The Prefect server did not start; {log_path} says why. "
                "Forecasts can still be made with --no-prefect."
            )
        url = f"{Address(self._host, int(port)).url}/api"
        with _connected(url, self._auth, check_version=False):
            yield

    def has_died(self) -> bool:
        return self._process.poll() is not None


def _import_flows() -> None:
    """Importing Prefect creates many objects and no garbage, so collections skip those objects."""
    if "epiforecast.flows.definitions" in sys.modules:
        return
    with ExitStack() as stack:
        if gc.isenabled():
            gc.disable()
            stack.callback(gc.enable)
        import_module("epiforecast.flows.definitions")
        with suppress(ImportError):
            import_module("fastapi.encoders")  # Prefect would import it once the server is ready.
        gc.freeze()


@contextmanager
def _connected(api_url: str, auth: str | None, check_version: bool = True) -> Iterator[None]:
    from prefect.events.worker import EventsWorker
    from prefect.logging.handlers import APILogWorker
    from prefect.settings import temporary_settings

    settings: dict[Any, Any] = {"api.url": api_url, "api.auth_string": auth}
    if not check_version:
        settings["client.server_version_check_enabled"] = False
    with temporary_settings(settings):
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

    from epiforecast.ingest import redact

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
