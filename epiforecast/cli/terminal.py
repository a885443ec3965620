"""A run as the terminal shows it: messages and progress, on standard error."""

import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from rich.progress import Progress, SpinnerColumn, TextColumn, TimeElapsedColumn

from epiforecast.cli.common import messages, print_warning
from epiforecast.parallel import Mapper
from epiforecast.pipeline.runner import Result, Runner

# Without a terminal, progress is printed as plain lines, at most once in this time.
_QUIET_SECONDS = 5.0


class TerminalRunner(Runner):
    def __init__(self, progress: Progress) -> None:
        self._progress = progress
        self._last_logged = time.monotonic()

    def stage(self, name: str, work: Callable[[], Result]) -> Result:
        with self._showing(name):
            result = work()
            self._log(f"{name}: done")
            return result

    def mapper(self, name: str) -> Mapper:
        def counting_map(function: Callable[[Any], Any], items: Sequence[Any]) -> Iterator[Any]:
            with self._showing(name):
                for done, item in enumerate(items, start=1):
                    result = function(item)
                    self.advance(done, len(items))
                    yield result

        return counting_map

    def advance(self, done: int, total: int) -> None:
        task = self._progress.tasks[-1]
        text = f"{task.fields['name']}: {done} of {total}"
        self._progress.update(task.id, description=text)
        self._log(text)

    def say(self, message: str) -> None:
        messages.print(message)

    def warn(self, message: str) -> None:
        print_warning(message)

    @contextmanager
    def _showing(self, name: str) -> Iterator[None]:
        task = self._progress.add_task(name, name=name)
        try:
            yield
        finally:
            self._progress.remove_task(task)

    def _log(self, text: str) -> None:
        if not messages.is_terminal and time.monotonic() - self._last_logged > _QUIET_SECONDS:
            self._last_logged = time.monotonic()
            messages.print(text)


@contextmanager
def terminal_runner() -> Iterator[TerminalRunner]:
    from epiforecast.compile_progress import reporting_compilation  # Numba is slow to import.

    columns = SpinnerColumn(), TextColumn("{task.description}", markup=False), TimeElapsedColumn()
    progress = Progress(
        *columns, console=messages, transient=True, disable=not messages.is_terminal
    )
    with progress, reporting_compilation(messages.print):
        yield TerminalRunner(progress)
