"""Temporary files, and making sure that none outlives its run."""

import os
import platform
import re
import sys
import time
import zlib
from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import suppress
from contextvars import ContextVar
from pathlib import Path

_PREFIX = ".denoise-"
_SUFFIX = ".part"

#: Seconds. A file whose owner cannot be asked after is taken as abandoned once nothing has written to it for so long.
_ABANDONED_AFTER = 24 * 3600
_OWNER = re.compile(r"-([0-9a-f]{8})_(\d{1,9})-")

_live: set[Path] = set()
#: The command that a worker's files are made for, as `this_process` gave it there. Otherwise they are the maker's.
working_for: ContextVar[str | None] = ContextVar("working_for", default=None)


def this_process() -> str:
    return f"{zlib.crc32(os.fsencode(platform.node())):08x}_{os.getpid()}"


def create_beside(target: Path, mode: int = 0o666) -> Path:
    """A new, empty, hidden file in `target`'s folder, so that a rename can put it in place. The umask applies."""
    path = target.with_name(f"{_stem(target)}-{working_for.get() or this_process()}-{os.urandom(6).hex()}{_SUFFIX}")
    _live.add(path)  # First, since a signal may come between these lines.
    try:
        path.touch(mode, exist_ok=False)
    except OSError:
        _live.discard(path)
        raise
    return path


def create_private() -> Path:
    """A new, empty file in the system's temporary folder that only its owner can read."""
    import tempfile

    return create_beside(Path(tempfile.gettempdir(), "pipe"), 0o600)


def is_live(path: Path) -> bool:
    return path in _live


def remove(path: Path) -> None:
    with suppress(OSError):
        path.unlink()
    _live.discard(path)


def remove_all() -> None:
    """Remove every temporary file that this process holds. Safe in a signal handler."""
    for path in list(_live):
        remove(path)


def sweep(targets: Iterable[Path]) -> None:
    for path in abandoned(targets):
        remove(path)


def abandoned(targets: Iterable[Path]) -> Iterator[Path]:
    """The temporary files for these targets that were left by a killed command, or by this one's stopped workers."""
    stems = defaultdict(set)
    for target in targets:
        stems[target.parent].add(_stem(target))
    for folder, wanted in stems.items():
        with suppress(OSError):
            for path in list(folder.glob(f"{_PREFIX}*{_SUFFIX}")):
                if path.name[: len(_PREFIX) + 8] in wanted and path not in _live and not _is_in_use(path):
                    yield path


def _is_in_use(path: Path) -> bool:
    """By another command, such as a second batch with the same output folder."""
    machine, process = owner.groups() if (owner := _OWNER.search(path.name)) else (None, None)
    if f"{machine}_{process}" == this_process():
        return False
    try:
        # On Windows, a signal of 0 would be Ctrl-C rather than a question.
        if process and this_process().startswith(f"{machine}_") and sys.platform != "win32":
            os.kill(int(process), 0)
            return True
        return time.time() - path.stat().st_mtime < _ABANDONED_AFTER
    except OSError as error:
        return isinstance(error, PermissionError)


def _stem(target: Path) -> str:
    """Made from a checksum, since the target's own name may already be as long as a name can be."""
    return f"{_PREFIX}{zlib.crc32(os.fsencode(target.name)):08x}"
