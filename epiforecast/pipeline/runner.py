"""How the steps of a run are executed and reported. The pipelines define the steps."""

from collections.abc import Callable, Iterable
from typing import TypeVar

from epiforecast.parallel import Mapper

Result = TypeVar("Result")


class Runner:
    """Runs every step at once and silently. The terminal and Prefect each have a subclass."""

    def stage(self, name: str, work: Callable[[], Result]) -> Result:
        """Does one named step of a run. `work` must run in this process: it may use the store."""
        return work()

    def mapper(self, name: str) -> Mapper:
        """A `map` for independent pieces of work, which may run anywhere."""
        return map

    def advance(self, done: int, total: int) -> None:
        """Tells the user how far the current stage has progressed."""

    def input_accepted(self) -> None:
        """Marks the point at which all input has been checked and nothing is stored yet."""

    def say(self, message: str) -> None:
        """Tells the user what was read, assumed or done."""

    def say_in_passing(self, message: str) -> None:
        """Tells the user something that is not worth keeping with the run's results."""
        self.say(message)

    def warn(self, message: str) -> None:
        """Tells the user of something that may make the numbers less reliable."""

    def warn_all(self, messages: Iterable[str]) -> None:
        for message in messages:
            self.warn(message)


class ForwardingRunner(Runner):
    """Passes everything on to another runner. Subclasses change a part of it."""

    def __init__(self, runner: Runner) -> None:
        self._runner = runner

    def stage(self, name: str, work: Callable[[], Result]) -> Result:
        return self._runner.stage(name, work)

    def mapper(self, name: str) -> Mapper:
        return self._runner.mapper(name)

    def advance(self, done: int, total: int) -> None:
        self._runner.advance(done, total)

    def input_accepted(self) -> None:
        self._runner.input_accepted()

    def say(self, message: str) -> None:
        self._runner.say(message)

    def say_in_passing(self, message: str) -> None:
        self._runner.say_in_passing(message)

    def warn(self, message: str) -> None:
        self._runner.warn(message)
