"""A run's warnings as Python warnings."""

import inspect
import warnings

from epiforecast.errors import DataWarning
from epiforecast.pipeline.runner import Runner


class WarningRunner(Runner):
    def warn(self, message: str) -> None:
        warnings.warn(message, DataWarning, stacklevel=_level_of_users_call())


def _level_of_users_call() -> int:
    """Python shows a warning only once for each line, so the line must be the user's."""
    frame, level, outermost = inspect.currentframe(), 0, 0
    while frame:
        if frame.f_globals.get("__name__", "").startswith("epiforecast."):
            outermost = level
        frame, level = frame.f_back, level + 1
    return outermost + 1
