"""What a name on the command line stands for: a file, a pipe, or a standard stream."""

import os
import re
import stat
import sys
from pathlib import Path

from denoise_cli.errors import UsageError

#: Standard input where a file is read, and standard output where one is written.
STANDARD = "-"
#: Goes before the extension of an output that the user did not name.
MARK = ".denoised"
NOISY_MARK = ".noisy"

#: A file's device and inode, which every link to it shares. Where there are no inodes, its real path.
Identity = tuple[int, int] | str

_DESCRIPTOR_FOLDER = re.compile(r"/dev/fd|/proc/\d+(/task/\d+)?/fd")
#: As many links as Linux follows in one path.
_MOST_LINKS = 40


def input_label(name: str) -> str:
    return "standard input" if name == STANDARD else name


def output_label(name: str) -> str:
    return "standard output" if name == STANDARD else name


def default_output(name: str, suffix: str | None = None, mark: str = MARK) -> str:
    """NAME.denoised.EXT beside the input. What comes through a descriptor has no "beside", and goes on likewise."""
    if is_descriptor(name):
        return STANDARD
    stem, own_suffix = os.path.splitext(name.rstrip(os.sep))  # noqa: PTH122 - Path would drop the "./" of "./-a.wav"
    return stem + mark + (suffix or own_suffix)


def suffix_of(name: str) -> str | None:
    """The extension in lower case, or None where the name does not tell a format."""
    suffix = Path(name).suffix.lower()
    return None if suffix in ("", MARK, NOISY_MARK) else suffix


def check_format(output: str, suffix: str | None) -> None:
    own = suffix_of(output)
    if suffix is not None and own not in (None, suffix):
        raise UsageError(f"--format {suffix[1:]} contradicts the name {output}: leave out --format")


def target_of(name: str) -> Path:
    """Where `name` leads once every link is followed. Unlike `Path.resolve`, it never raises."""
    return Path(os.path.realpath(name))


def is_descriptor(name: str) -> bool:
    """Whether this is -, /dev/stdout, /dev/fd/63 or the like: something already open, even if a plain file."""
    if name == STANDARD:
        return True
    path = Path(name)
    for _ in range(_MOST_LINKS):
        if _DESCRIPTOR_FOLDER.fullmatch(os.path.realpath(path.parent)):
            return True
        try:
            path = path.parent / path.readlink()
        except OSError:
            break
    return False


def is_stream(name: str) -> bool:
    """Whether this can only be read or written from start to end, and must never be replaced."""
    status = status_of(name)
    is_special = status is not None and not (stat.S_ISREG(status.st_mode) or stat.S_ISDIR(status.st_mode))
    return is_special or is_descriptor(name)


def is_null(name: str) -> bool:
    is_spelled_so = os.path.normcase(name) == os.path.normcase(os.devnull)
    return is_spelled_so or (name != STANDARD and _same(status_of(name), status_of(os.devnull)))


def is_stdout(name: str) -> bool:
    """Whether writing to `name` would mix with what is printed."""
    return name == STANDARD or (not is_null(name) and _same(status_of(name), status_of(STANDARD, writing=True)))


def is_terminal(name: str) -> bool:
    return is_stdout(name) and sys.stdout.isatty()


def status_of(name: str, *, writing: bool = False) -> os.stat_result | None:
    """The status of what `name` leads to, or None if nothing is there."""
    try:
        if name == STANDARD:
            return os.fstat((sys.stdout if writing else sys.stdin).fileno())
        return Path(name).stat()
    except (OSError, ValueError, AttributeError):  # A closed standard stream is None, or has no descriptor.
        return None


def identity(name: str, *, writing: bool = False) -> Identity | None:
    """None for anything but a plain file: nothing else can be overwritten."""
    status = status_of(name, writing=writing)
    if status is None or not stat.S_ISREG(status.st_mode):
        return None
    if status.st_ino:
        return status.st_dev, status.st_ino
    # On Windows, network and cloud drives may give every file the inode 0.
    return None if name == STANDARD else os.path.normcase(os.path.realpath(name))


def _same(first: os.stat_result | None, second: os.stat_result | None) -> bool:
    return first is not None and second is not None and first.st_ino != 0 and os.path.samestat(first, second)
