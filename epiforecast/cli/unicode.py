"""Printing names in any script, independently of the machine's code page or locale."""

import io
import os
import sys


def use_utf8() -> None:
    """Files and pipes get UTF-8. A terminal keeps its encoding, and gets escapes where needed."""
    if sys.getfilesystemencoding() == "ascii" and not sys.flags.utf8_mode:
        # Arguments and file names are decoded as Python starts, so it must start again.
        os.execv(sys.executable, [sys.executable, "-X", "utf8", *sys.orig_argv[1:]])
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            encoding = stream.encoding if stream.isatty() else "utf-8"
            stream.reconfigure(encoding=encoding, errors="backslashreplace")
