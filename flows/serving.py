"""`serve`: the Prefect server, the UI and the schedule, in one command."""

import os
import signal
import socket
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout

from epiforecast.errors import EpiforecastError, InputError
from epiforecast.flows.environment import prefect_environment
from epiforecast.flows.server import (
    AUTH_VARIABLE,
    Address,
    ServerDown,
    has_own_server,
    prefect_server,
)
from epiforecast.ingest import redact
from epiforecast.pipeline import webhook
from epiforecast.pipeline.runner import Runner
from epiforecast.pipeline.scenarios import read_scenarios
from epiforecast.pipeline.schedule import Timetable
from epiforecast.pipeline.sources import has_configured_source
from epiforecast.proxies import is_loopback
from epiforecast.settings import SETTINGS_FILE, Settings, load_settings
from epiforecast.store.files import make_folder, store_path

# Beside Ctrl-C. Windows has Ctrl-Break, and cannot catch SIGTERM from another program.
_STOP_SIGNALS = [getattr(signal, name) for name in ("SIGTERM", "SIGBREAK") if hasattr(signal, name)]


def serve(
    directory: Path, host: str, port: int, runner: Runner, announce: Callable[[str], None]
) -> None:
    """Runs the schedule until SIGINT or SIGTERM, after telling `announce` where the UI is."""
    directory = directory.resolve()
    settings = load_settings(directory)
    read_scenarios(directory)
    _refuse_open_access(host)
    timetable = Timetable.of(settings.schedule)
    if not has_configured_source(settings):
        runner.warn(
            f"{directory / SETTINGS_FILE} names no source, so scheduled runs forecast only "
            "what `epiforecast ingest` has loaded."
        )

    def on_ready(ui_url: str) -> None:
        announce(
            f"Prefect UI: {redact(ui_url)}\nSchedule:   {timetable.cron} in {timetable.zone}; "
            f"next at {timetable.next_after(timetable.now()):%Y-%m-%d %H:%M}. Stop with Ctrl-C."
        )

    try:
        with suppress(KeyboardInterrupt), ExitStack() as stack:
            stack.enter_context(_only_scheduler(directory))
            if not has_own_server():
                _refuse_unusable_address(Address(host, port))
            for number in _STOP_SIGNALS:
                before = signal.signal(number, signal.default_int_handler)
                stack.callback(signal.signal, number, before)
            home = stack.enter_context(prefect_environment(directory))
            runner.say("Starting Prefect.")
            has_died = stack.enter_context(prefect_server(home, Address(host, port)))
            from epiforecast.flows.deployments import run_deployments

            run_deployments(directory, settings, on_ready, has_died)
    except ServerDown:
        raise _report_lost_server(directory, home, settings, runner) from None
    runner.say("Stopped.")


def _report_lost_server(
    directory: Path, home: Path, settings: Settings, runner: Runner
) -> EpiforecastError:
    fault = f"has died; {home / 'server.log'} may say why"
    if has_own_server():
        fault = f"at {redact(os.environ['PREFECT_API_URL'])} no longer answers"
    text = (
        f"The Prefect server {fault}. No forecast is made until `epiforecast serve` is restarted."
    )
    with suppress(InputError):
        settings = load_settings(directory)
    try:
        webhook.post(settings.webhook, webhook.server_message(directory, text))
    except EpiforecastError as error:
        runner.warn(str(error))
    return EpiforecastError(text)


def _refuse_open_access(host: str) -> None:
    user, _, password = os.environ.get(AUTH_VARIABLE, "").partition(":")
    if not is_loopback(host) and not (user and password):
        raise InputError(
            f"--host {host} is not a loopback address, and whoever reaches a Prefect server can "
            f"run code through it. Set {AUTH_VARIABLE} to user:password, or leave out --host."
        )


def _refuse_unusable_address(address: Address) -> None:
    try:
        # Not SO_REUSEADDR by hand: on Windows it takes a port that is in use.
        family = socket.AF_INET6 if ":" in address.host else socket.AF_INET
        socket.create_server((address.host, address.port), family=family).close()
    except OSError as error:
        raise InputError(
            f"The UI cannot listen on {address.host}, port {address.port}: {error.strerror}. "
            "Choose another --host or --port."
        ) from None


@contextmanager
def _only_scheduler(directory: Path) -> Iterator[None]:
    folder = store_path(directory).parent
    make_folder(folder)
    try:
        lock = FileLock(folder / "serve.lock").acquire(blocking=False)
    except Timeout:
        raise InputError(
            f"`epiforecast serve` is already running for {directory}. Use that one, or stop it."
        ) from None
    with lock:
        yield
