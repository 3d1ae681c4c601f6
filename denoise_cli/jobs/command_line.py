"""Settings written back as the `denoise run` command that applies them."""

import math
import os
from collections.abc import Iterable, Iterator, Mapping
from itertools import chain
from typing import Any

from denoise_cli.formats import ReadOptions
from denoise_cli.jobs.job import Job
from denoise_cli.jobs.text import printable
from denoise_cli.quoting import quoted
from denoise_cli.schema.declaration import options_of
from denoise_cli.schema.settings import Settings
from denoise_cli.schema.values import Time


def job_command(job: Job) -> str:
    """The command that writes the job's files again, byte for byte."""
    files = {"--noise-clip": job.noise_clip, "--reference": job.reference, "--output": job.output}
    files |= {"--format": job.suffix and job.suffix[1:], "--residual": job.residual, "--plot": job.plot}
    files |= {"--uncertainty": job.uncertainty, "--html": job.html}
    return command_line(job.input, job.settings, job.reading, files)


def command_line(input: str, settings: Settings, reading: ReadOptions, more: Mapping[str, str | None]) -> str:
    """Ready to paste into a shell. It names only what differs from the defaults, and those of `more` that are given."""
    words = ["denoise", "run", f"./{input}" if input.startswith("-") and input != "-" else input]
    given = [(flag, value) for flag, value in more.items() if value is not None]
    return shell_line(chain(words, ["--live"] * settings.live, *flags(settings), *flags(reading), *given))


def shell_line(words: Iterable[str]) -> str:
    return " ".join(map(_quote, words))


def flags(owner: object) -> Iterator[tuple[str, ...]]:
    """Each option of a dataclass that differs from its default: its flag, and its value unless it is a switch."""
    for name, option in options_of(owner).items():
        if (value := getattr(owner, name)) == option.default:
            continue
        for one in value if option.repeats else [value]:
            yield (option.flag,) if option.metavar is None else (option.flag, _spell(one, option.value.separator))


def _spell(value: Any, separator: str) -> str:
    """The words that read back as exactly this value of an option."""
    if isinstance(value, tuple):
        return separator.join(_spell(part, separator) for part in value)
    return {"\t": "tab", " ": "space"}.get(value, value) if isinstance(value, str) else spell_number(value)


def spell_number(value: float) -> str:
    """The shortest text that reads back as exactly this number."""
    return repr(float(value)).removesuffix(".0") + ("s" if isinstance(value, Time) and value < math.inf else "")


def _quote(word: str) -> str:
    """What a terminal cannot show is spelled in bytes, in the $'...' form of bash and zsh."""
    if printable(word) == word:
        return quoted(word)
    plain = set(range(0x20, 0x7F)) - set(b"'\\")
    return "$'" + "".join(chr(byte) if byte in plain else f"\\x{byte:02x}" for byte in os.fsencode(word)) + "'"
