"""Keeps mpg123, which libsndfile runs without its quiet flag, off standard error."""

import os
import re
import sys
import tempfile
import threading
from collections.abc import Iterator
from contextlib import contextmanager

#: The file descriptor that C libraries print to.
_STDERR = 2
_COMPLAINT = re.compile(rb"Note:|Warning:|\[.*\.[ch]:|Frankenstein|\s*$")
_LOCK = threading.RLock()


@contextmanager
def overheard() -> Iterator[list[bytes]]:
    """On leaving, the list holds what mpg123 said. What other threads wrote meanwhile is passed on."""
    complaints: list[bytes] = []
    if sys.__stderr__ is None:
        # Standard error was closed from the start, so its number may now belong to some file.
        yield complaints
        return
    with _LOCK, tempfile.TemporaryFile() as log:
        saved = os.dup(_STDERR)
        try:
            os.dup2(log.fileno(), _STDERR)
            yield complaints
        finally:
            os.dup2(saved, _STDERR)
            os.close(saved)
            log.seek(0)
            for line in log:
                if _COMPLAINT.match(line):
                    complaints[:] = [line]
                else:
                    os.write(_STDERR, line)
