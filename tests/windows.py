"""Runs the command line under the rules of Windows, as far as Linux can impose them.

    python -m tests.windows ARGUMENTS

A file counts as open if this process or its parent has it open.
"""

import errno
import fcntl
import os
import stat
import sys
import urllib.request
import warnings
from contextlib import suppress
from pathlib import Path

_fsync = os.fsync


def fsync(descriptor):
    if fcntl.fcntl(descriptor, fcntl.F_GETFL) & os.O_ACCMODE == os.O_RDONLY:
        raise OSError(errno.EBADF, "Bad file descriptor")
    _fsync(descriptor)


def is_open(path):
    for descriptor in (
        d for pid in (os.getpid(), os.getppid()) for d in Path(f"/proc/{pid}/fd").iterdir()
    ):
        with suppress(OSError):
            if descriptor.samefile(path):
                return True
    return False


def refusing(change):
    """The last path must not be read-only, and none may be open."""

    def checked(*paths, **options):
        files = [Path(path) for path in paths if not any(options.values()) and Path(path).is_file()]
        ours = [path for path in files if path.suffix != ".lock" and path.name != "lock"]
        is_read_only = Path(paths[-1]) in ours and not Path(paths[-1]).stat().st_mode & stat.S_IWUSR
        if is_read_only or any(map(is_open, ours)):
            raise PermissionError(errno.EACCES, "Access is denied", str(paths[-1]))
        return change(*paths, **options)

    return checked


def system_proxies():
    """Windows's own settings count only while the environment has none."""
    proxy = os.environ.get("REGISTRY_SERVER")
    return urllib.request.getproxies_environment() or ({"http": proxy} if proxy else {})


if __name__ == "__main__":
    os.fsync, os.replace, os.unlink = fsync, refusing(os.replace), refusing(os.unlink)
    urllib.request.getproxies = system_proxies
    del os.setsid, os.killpg
    # With -X warn_default_encoding: a text file opened in the code page.
    warnings.filterwarnings("error", category=EncodingWarning, module="epiforecast")
    for stream in (sys.stdout, sys.stderr):
        stream.reconfigure(encoding="cp1252", errors="strict")

    from epiforecast.cli import main
    from epiforecast.store import files

    files.RETRY_WAITS_SECONDS = (0.1,)
    main()
