"""`serve`: the Prefect server, the UI and the schedule of each folder, in one command."""

import os
import signal
from collections.abc import Callable, Sequence
from contextlib import ExitStack, suppress
from pathlib import Path

from epiforecast.errors import EpiforecastError, InputError
from epiforecast.flows.address import Address
from epiforecast.flows.environment import prefect_environment
from epiforecast.flows.served_folders import ServedFolders, serve_lock
from epiforecast.flows.server import (
    AUTH_VARIABLE,
    ServerDown,
    has_own_server,
    prefect_server,
)
from epiforecast.ingest import redact
from epiforecast.pipeline import webhook
from epiforecast.pipeline.overview import Overview, name_folders
from epiforecast.pipeline.overview_watcher import kept_fresh
from epiforecast.pipeline.runner import Runner
from epiforecast.proxies import is_loopback
from epiforecast.settings import load_settings

# These stop `serve` as Ctrl-C does. Windows has Ctrl-Break, and cannot catch SIGTERM.
_STOP_SIGNALS = [getattr(signal, name) for name in ("SIGTERM", "SIGBREAK") if hasattr(signal, name)]


def serve(
    directory: Path | Sequence[Path],
    host: str,
    port: int,
    runner: Runner,
    announce: Callable[[str], None],
    overview: Path | None = None,
    names: Sequence[str] = (),
) -> None:
    """Runs the schedules until SIGINT or SIGTERM, after telling `announce` where the UI is.

    With several folders, or with `overview`, it also keeps an overview of them up to date.
    `names` are the names of their diseases, in the same order.
    """
    named = name_folders([directory] if isinstance(directory, Path) else directory, names)
    united = Overview.of(named, overview) if overview or names or len(named) > 1 else None
    address = Address(host, port)
    _refuse_open_access(host)
    try:
        with suppress(KeyboardInterrupt), ExitStack() as stack:
            folders = stack.enter_context(ServedFolders(named, runner, has_overview=bool(united)))
            if not has_own_server():
                _refuse_unusable_address(address)
            for number in _STOP_SIGNALS:
                before = signal.signal(number, signal.default_int_handler)
                stack.callback(signal.signal, number, before)
            if united and not _claim_overview(united, stack, runner):
                united = None
            home_folder = united.directory if united else folders.served[0].directory
            home = stack.enter_context(prefect_environment(home_folder))
            folders.use_prefect_home(home)
            runner.say("Starting Prefect.")
            server = stack.enter_context(prefect_server(home, address))
            if united:
                stack.enter_context(kept_fresh(united, runner))
            stack.enter_context(server.connect())
            from epiforecast.flows.scheduler import run_schedules

            def on_ready(ui_url: str) -> None:
                lines = [f"Prefect UI: {redact(ui_url)}"]
                lines += [f"Overview:   {united.page}"] if united else []
                lines += [f"Schedule:   {one.describe_schedule()}" for one in folders.served]
                announce("\n".join(lines) + " Stop with Ctrl-C.")

            run_schedules(folders, on_ready, server.has_died)
    except ServerDown:
        raise _report_lost_server(folders, home, runner) from None
    runner.say("Stopped.")


def _claim_overview(overview: Overview, stack: ExitStack, runner: Runner) -> bool:
    """Two `serve` commands would keep replacing each other's overview."""
    overview.create_folder()
    if lock := serve_lock(overview.directory):
        stack.callback(lock.release)
    else:
        runner.warn(
            f"Another `epiforecast serve` writes the overview in {overview.directory}, so this one "
            "writes no overview. Choose another folder with --overview."
        )
    return bool(lock)


def _report_lost_server(folders: ServedFolders, home: Path, runner: Runner) -> EpiforecastError:
    fault = f"has died; {home / 'server.log'} may say why"
    if has_own_server():
        fault = f"at {redact(os.environ['PREFECT_API_URL'])} no longer answers"
    text = (
        f"The Prefect server {fault}. No forecast is made until `epiforecast serve` is restarted."
    )
    for folder in folders.served:
        settings = folder.settings
        with suppress(InputError):
            settings = load_settings(folder.directory)
        try:
            webhook.post(settings.webhook, webhook.server_message(folder.directory, text))
        except EpiforecastError as error:
            runner.warn(str(error))
    return EpiforecastError(text)


def _refuse_open_access(host: str) -> None:
    user, _, password = os.environ.get(AUTH_VARIABLE, "").partition(":")
    if not is_loopback(host) and not (user and password):
        raise InputError(
            f"--host {host} is not a loopback address, and anyone who can reach a Prefect server "
            f"can run code through it. Set {AUTH_VARIABLE} to user:password, or leave out --host."
        )


def _refuse_unusable_address(address: Address) -> None:
    try:
        address.listen().close()
    except OSError as error:
        raise InputError(
            f"The UI cannot listen on {address.host}, port {address.port}: {error.strerror}. "
            "Choose another --host or --port."
        ) from None
