"""The type through which the science passes independent pieces of work to a runner."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any

Mapper = Callable[[Callable[[Any], Any], Sequence[Any]], Iterable[Any]]
"""Like the built-in `map`, with results in order. A flow may pass a mapper that uses Dask.
Therefore the function and its items must be picklable, and a result must depend only on its item.
"""
