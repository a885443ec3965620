"""Compiles kernels with Numba, and caches them until the source changes.

Numba's cache checks only the file that defines a kernel. After a change to an equation in another
file, it would still run the old code. Therefore the cache folder is named after a hash of the
source.
"""

import hashlib
import os
import shutil
import tempfile
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba

_PACKAGE = Path(__file__).parent
# No kernel can import from these, so a change to them does not need a new compilation.
_WITHOUT_KERNELS = {"cli", "flows", "ingest", "library", "pipeline", "report", "store"}


def compiled(**options: Any) -> Callable[[Callable[..., Any]], Any]:
    """`numba.njit` with these options, and without the GIL."""

    def compile_on_first_call(function: Callable[..., Any]) -> Any:
        config: Any = numba.config
        folder, users_folder = cache_folder(), config.CACHE_DIR
        config.CACHE_DIR = str(folder or "")  # Numba reads it as the function is wrapped.
        try:
            return numba.njit(cache=folder is not None, nogil=True, **options)(function)
        finally:
            config.CACHE_DIR = users_folder

    return compile_on_first_call


def if_supported(**options: bool) -> dict[str, bool]:
    """Those that this Numba knows. They are not documented, and only save time."""
    try:
        from numba.core.cpu import CPUTargetOptions
    except ImportError:
        return {}
    return {name: value for name, value in options.items() if hasattr(CPUTargetOptions, name)}


@cache
def cache_folder() -> Path | None:
    """None if no folder is writable. Every process then compiles the kernels again."""
    for parent in _places():
        folder = parent / _source_digest()
        with suppress(OSError):
            is_new = not folder.exists()
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
            for old in set(parent.iterdir()) - {folder} if is_new else ():
                shutil.rmtree(old, ignore_errors=True)
            return folder
    return None


def _places() -> Iterator[Path]:
    """The possible folders. Only this installation uses them, so old kernels can be deleted."""
    own = f"epiforecast-{hashlib.sha256(bytes(_PACKAGE)).hexdigest()[:8]}"
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        yield Path(chosen, own)
    yield _PACKAGE / "__pycache__" / "kernels"
    users = os.environ.get("LOCALAPPDATA") or os.environ.get("XDG_CACHE_HOME")
    with suppress(RuntimeError):  # no home folder
        yield Path(users or Path.home() / ".cache", own)


@cache
def _source_digest() -> str:
    digest = hashlib.sha256()
    for path in sorted(_PACKAGE.rglob("*.py")):
        if path.relative_to(_PACKAGE).parts[0] not in _WITHOUT_KERNELS:
            digest.update(path.read_bytes())
    return digest.hexdigest()[:12]
