"""How the science hands independent pieces of work to whoever runs it."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any

Mapper = Callable[[Callable[[Any], Any], Sequence[Any]], Iterable[Any]]
"""Like the built-in `map`, results in order. A flow passes one that runs on a Dask cluster, so
the function and its items must be picklable, and a result must depend on its item alone."""
