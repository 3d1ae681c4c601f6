"""One file's work, as plain data that can be sent to another process or machine."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Protocol

from denoise_cli.errors import UsageError
from denoise_cli.formats import ReadOptions
from denoise_cli.formats.base import Track
from denoise_cli.jobs.files import names, records
from denoise_cli.schema.report import Report
from denoise_cli.schema.settings import Settings
from denoise_cli.streaming.stream import Array

#: What each of a job's files is to it, as messages call them.
INPUT = "the input"
REFERENCE = "the reference"
NOISE_CLIP = "the noise clip"
OUTPUT = "the output"
RESIDUAL = "the residual"
UNCERTAINTY = "the standard errors"
PLOT = "the plot"
PAGE = "the page"
#: The fields of a `Job` that name a file which it reads, by what that file is.
READ_FIELDS = {INPUT: "input", REFERENCE: "reference", NOISE_CLIP: "noise_clip"}
#: The fields that name a file which it writes. `Outcome` has each of them too.
WRITTEN_FIELDS = {OUTPUT: "output", RESIDUAL: "residual", UNCERTAINTY: "uncertainty", PLOT: "plot", PAGE: "html"}

PAGE_SUFFIXES = (".html", ".htm")
PLOT_SUFFIXES = (".png", ".svg", ".pdf")

#: Told how much is done, and how much there is.
Progress = Callable[[int, int], None]


def no_progress(done: int, total: int) -> None:
    pass


def counting(progress: Progress, total: int) -> Callable[[int], None]:
    """A function that is told each block's length, and tells `progress` the sum so far."""
    done = 0

    def advance(frames: int) -> None:
        nonlocal done
        done += frames
        progress(done, total)

    return advance


class Plot(Protocol):
    """Watches a track go by and draws it. Pictures are made in `views`, which sits above this package."""

    def add(self, noisy: Array, cleaned: Array, clean: Array | None) -> None: ...

    def add_derived(self, derivative: Array | None, standard_error: Array | None) -> None: ...

    def save(
        self,
        path: Path,
        format: str,
        *,
        title: str,
        report: Report,
        noise_spectrum: tuple[Array, Array] | None,
        marks: Array | None,
    ) -> None: ...


class Page(Protocol):
    """Watches a track go by, and writes the page on which its result is reviewed."""

    def add(self, noisy: Array, cleaned: Array) -> None: ...

    def save(
        self, path: Path, *, title: str, report: Report, command: str, warnings: Sequence[str], first_row: int
    ) -> None: ...

    def close(self) -> None: ...


@dataclass(frozen=True, kw_only=True)
class Job:
    """File names are as the user gave them. Options that contradict each other raise `UsageError`."""

    input: str
    output: str
    #: The format, where it is neither the input's nor told by the output's name.
    suffix: str | None = None
    residual: str | None = None
    uncertainty: str | None = None
    plot: str | None = None
    plotter: Callable[[Track], Plot] | None = None
    html: str | None = None
    pager: Callable[[Track], Page] | None = None
    reference: str | None = None
    noise_clip: str | None = None
    settings: Settings = field(default_factory=Settings)
    reading: ReadOptions = field(default_factory=ReadOptions)
    no_clobber: bool = False
    #: Whether a batch found the input by searching a folder.
    is_found: bool = False
    #: None is one for every core.
    threads: int | None = None

    def __post_init__(self) -> None:
        names.check_format(self.output, self.suffix)
        if self.plot is not None:
            plot_format(self.plot)
        check_page_name(self.html)
        self.settings.check_noise_sources(self.noise_clip is not None)

    @property
    def reads(self) -> dict[str, str]:
        return self._named(READ_FIELDS)

    @property
    def writes(self) -> dict[str, str]:
        return self._named(WRITTEN_FIELDS)

    def _named(self, fields: dict[str, str]) -> dict[str, str]:
        return {role: name for role, key in fields.items() if (name := getattr(self, key)) is not None}

    @property
    def files_written(self) -> list[tuple[str, str]]:
        """`writes`, and the signal files that go with a record."""
        return [
            (role, file)
            for role, name in self.writes.items()
            for file in (name, *records.signal_files(self.input, name))
        ]


def plot_format(name: str) -> str:
    """The picture format that `name` asks for, such as "png"."""
    suffix = names.suffix_of(name)
    if suffix is None or suffix not in PLOT_SUFFIXES:
        raise UsageError(f"--plot {name} is not a picture's name: end it in {', '.join(PLOT_SUFFIXES)}")
    return suffix[1:]


def check_page_name(name: str | None) -> None:
    """A slip such as "--html other.wav" must not cost a recording."""
    if name is not None and names.suffix_of(name) not in PAGE_SUFFIXES and not names.is_stream(name):
        raise UsageError(f"--html {name} is not a page's name: end it in .html")
