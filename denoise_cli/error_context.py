"""Errors as one line that names the file, the cause and the fix."""

import errno
import os
import stat
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from denoise_cli.errors import DenoiseError

_EXPECTED = (OSError, EOFError, MemoryError, DenoiseError)
_MAKE_ROOM = "free some space or write somewhere else"
_FIXES = {
    errno.ENOSPC: _MAKE_ROOM,
    errno.EDQUOT: _MAKE_ROOM,
    errno.EFBIG: "write to a disk that allows larger files",
    errno.EACCES: "check the permissions of the file and its folder",
    errno.EROFS: "write somewhere else",
    errno.ENOENT: "check the name and the folder",
    errno.ENOTDIR: "check the name and the folder",
    errno.ENAMETOOLONG: "choose a shorter name",
}


def is_debugging() -> bool:
    """Whether the user asked to see where an unexpected error came from."""
    return bool(os.environ.get("DENOISE_DEBUG"))


def is_closed_pipe(error: BaseException | None) -> bool:
    """Whether the reader of standard output has left. Windows reports that as an invalid argument."""
    if sys.platform == "win32" and isinstance(error, OSError) and error.errno == errno.EINVAL and not error.filename:
        with suppress(OSError, ValueError):
            return stat.S_ISFIFO(os.fstat(sys.stdout.fileno()).st_mode)
    return isinstance(error, BrokenPipeError)


def explain(error: Exception) -> str:
    """What to tell the user about `error`."""
    if isinstance(error, DenoiseError):
        cause = str(error)
    elif isinstance(error, OSError) and error.strerror:
        fix = _FIXES.get(error.errno or 0)
        cause = error.strerror[0].lower() + error.strerror[1:] + (f": {fix}" if fix else "")
    elif isinstance(error, EOFError):
        cause = "it ended sooner than it did at first: wait until nothing is writing to it"
    elif isinstance(error, MemoryError):
        cause = "there is not enough memory: split the file up, or lower --jobs"
    else:
        cause = f"unexpected {type(error).__name__}: {error} (this is a bug; DENOISE_DEBUG=1 shows where)"
    return cause


def about(name: str, message: str) -> str:
    """`message`, starting with the name of the file that it is about."""
    return message if message.startswith((f"{name}:", f"{name} ")) else f"{name}: {message}"


@contextmanager
def error_context(name: str, errors: tuple[type[Exception], ...] = _EXPECTED) -> Iterator[None]:
    """Put `name` before an error from the system or from us. One that names a file already is left alone."""
    try:
        yield
    except errors as error:
        if is_closed_pipe(error) or getattr(error, "named", False):
            raise
        kind = type(error) if isinstance(error, DenoiseError) else DenoiseError
        named = kind(about(name, explain(error)))
        named.named = True  # type: ignore[attr-defined]
        raise named from None
