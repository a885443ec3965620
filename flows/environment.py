"""The environment variables that must be set before Prefect is imported."""

import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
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
    """Sets the variables that the user has not set, and yields Prefect's home folder.

    Folders that were created for the home are removed again if they are still empty at the end.
    """
    defaults = {
        "PREFECT_HOME": str(home or directory.absolute() / "prefect"),
        **NO_ANALYTICS,
        **extra,
    }
    defaults["PYTHONUTF8"] = "1"  # for the server and the runs, whose logs name locations
    added = {name: value for name, value in defaults.items() if not os.environ.get(name)}
    added |= variables_for_loopback()
    replaced = {name: os.environ[name] for name in added if name in os.environ}
    home = Path(added.get("PREFECT_HOME") or os.environ["PREFECT_HOME"]).expanduser().absolute()
    new_folders = [folder for folder in (home, *home.parents) if not folder.exists()]
    make_folder(home)
    os.environ.update(added)
    try:
        yield home
    finally:
        for name in added:
            del os.environ[name]
        os.environ.update(replaced)
        with suppress(OSError):
            for folder in new_folders:
                folder.rmdir()
