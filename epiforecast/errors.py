"""The errors that users see."""

from collections.abc import Iterable
from difflib import get_close_matches


class EpiforecastError(Exception):
    """A failure whose message is written for the user: what went wrong, and what to do."""


class InputError(EpiforecastError, ValueError):
    """A file, setting or argument is wrong. Nothing was changed."""


class SourceError(InputError):
    """A URL could not be downloaded completely. A later try may succeed."""


class EditionHeld(InputError):
    """An edition looks wrong. It is stored, but not used."""


class StoreError(EpiforecastError):
    """The stored data cannot be read or written."""


class FileInUse(StoreError):
    """Another program prevents a file from being replaced. A later try may succeed."""


class DataWarning(UserWarning):
    """Something in the data may make the numbers less reliable."""


def did_you_mean(word: str, known: Iterable[str]) -> str:
    """A sentence naming the known words nearest to a misspelt one, or "" if none is near."""
    by_folded = {name.casefold(): name for name in known}
    nearest = [repr(by_folded[name]) for name in get_close_matches(word.casefold(), by_folded)]
    return f" Did you mean {' or '.join(nearest)}?" if nearest else ""
