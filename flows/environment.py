"""What Prefect must find in the environment when it is imported."""

import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

from epiforecast.proxies import variables_for_loopback
from epiforecast.store.files import make_folder

NO_ANALYTICS = {
    "DO_NOT_TRACK": "1",
    "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
    "PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY": "false",
    "PREFECT_TELEMETRY_ENABLE_RESOURCE_METRICS": "false",
    "PREFECT_SERVER_UI_SHOW_PROMOTIONAL_CONTENT": "false",
}
# Logs still reach the UI.
QUIET_TERMINAL = {
    "PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL": "CRITICAL",
    "PREFECT_LOGGING_HANDLERS_DEBUG_LEVEL": "CRITICAL",
}


@contextmanager
def prefect_environment(
    directory: Path, extra: Mapping[str, str] = {}, home: Path | None = None
) -> Iterator[Path]:
    """Fills in the variables that the user has not set, and gives Prefect's home folder."""
    home = home or directory.absolute() / "prefect"
    defaults = {"PREFECT_HOME": str(home), **NO_ANALYTICS, **extra}
    defaults["PYTHONUTF8"] = "1"  # for the server and the runs, whose logs name locations
    added = {name: value for name, value in defaults.items() if not os.environ.get(name)}
    added |= variables_for_loopback()
    replaced = {name: os.environ[name] for name in added if name in os.environ}
    os.environ.update(added)
    try:
        home = Path(os.environ["PREFECT_HOME"]).expanduser()
        make_folder(home)
        yield home
    finally:
        for name in added:
            del os.environ[name]
        os.environ.update(replaced)
