"""Settings written back as the `denoise run` command that applies them."""

import os
import shlex
from collections.abc import Iterable, Iterator
from itertools import chain

from denoise_cli.cli import terminal
from denoise_cli.cli.values import spell
from denoise_cli.declaration import options_of
from denoise_cli.formats import ReadOptions
from denoise_cli.settings import Settings


def run_command(
    input: str, settings: Settings, reading: ReadOptions, *, reference: str | None, noise_clip: str | None
) -> str:
    """Ready to paste into a shell. It names only what differs from the defaults."""
    words = ["denoise", "run", f"./{input}" if input.startswith("-") and input != "-" else input]
    files = [(flag, name) for flag, name in (("--noise-clip", noise_clip), ("--reference", reference)) if name]
    return shell_line(chain(words, *flags(settings), *flags(reading), *files))


def added_options(settings: Settings, base: Settings) -> str:
    """What has to be added to the command for `base` to make it that for `settings`."""
    shared = set(flags(base))
    return " ".join(" ".join(flag) for flag in flags(settings) if flag not in shared)


def shell_line(words: Iterable[str]) -> str:
    return " ".join(map(_quote, words))


def flags(owner: object) -> Iterator[tuple[str, ...]]:
    """Each option of a dataclass that differs from its default: its flag, and its value unless it is a switch."""
    for name, option in options_of(owner).items():
        if (value := getattr(owner, name)) == option.default:
            continue
        for one in value if option.repeats else [value]:
            yield (option.flag,) if option.metavar is None else (option.flag, spell(one))


def _quote(word: str) -> str:
    """What a terminal cannot show is spelled in bytes, in the $'...' form of bash and zsh."""
    if terminal.printable(word) == word:
        return shlex.quote(word)
    plain = set(range(0x20, 0x7F)) - set(b"'\\")
    return "$'" + "".join(chr(byte) if byte in plain else f"\\x{byte:02x}" for byte in os.fsencode(word)) + "'"
