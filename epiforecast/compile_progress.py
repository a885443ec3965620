"""Tells the user that Numba is compiling, because a first run would otherwise seem to hang."""

import time
from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import dataclass
from typing import Any

from numba.core import event

from epiforecast.compiling import cache_folder

SECONDS_BETWEEN_MESSAGES = 5.0

_STARTING = "Compiling the numerical code for this computer. This can take up to a minute."
_ONLY_ONCE = "It is needed only once after an installation or an upgrade."
_EVERY_TIME = (
    "Every run must do this, because no cache folder is writable. To avoid it, set the environment "
    "variable NUMBA_CACHE_DIR to a writable folder."
)


def reporting_compilation(say: Callable[[str], None]) -> AbstractContextManager[Any]:
    """Within this context, `say` gets a message when compiling begins, and then every few seconds.

    It gets no message if all kernels are loaded from the cache.
    """
    return event.install_listener("numba:compile", _Reporter(say))


@dataclass
class _Progress:
    functions_done: int = 0
    last_message_time: float | None = None


_PROGRESS = _Progress()  # One for the process, because a command may report in several contexts.


class _Reporter(event.Listener):
    def __init__(self, say: Callable[[str], None]) -> None:
        self._say = say

    def on_start(self, started: Any) -> None:
        if _is_kernel(started) and _PROGRESS.last_message_time is None:
            self._tell(f"{_STARTING} {_ONLY_ONCE if cache_folder() else _EVERY_TIME}")

    def on_end(self, ended: Any) -> None:
        if not _is_kernel(ended) or _PROGRESS.last_message_time is None:
            return
        _PROGRESS.functions_done += 1
        if time.monotonic() - _PROGRESS.last_message_time >= SECONDS_BETWEEN_MESSAGES:
            self._tell(f"Still compiling. Functions done: {_PROGRESS.functions_done}.")

    def _tell(self, message: str) -> None:
        _PROGRESS.last_message_time = time.monotonic()
        self._say(message)


def _is_kernel(compilation: Any) -> bool:
    """Numba also reports the functions of its own that a kernel calls."""
    return str(compilation.data["dispatcher"].py_func.__module__).startswith("epiforecast.")
