"""The one interface behind which every file format stands."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from denoise_cli.errors import DenoiseError
from denoise_cli.formats.storing import Domains
from denoise_cli.streaming.stream import Array, Stream


class NoSignal(DenoiseError):
    """The file is intact, but holds nothing to denoise."""


@dataclass(frozen=True)
class EvenTimes:
    """The times of evenly spaced frames, worked out when asked for since a night's would fill the memory."""

    rate: float
    onset: float

    def __getitem__(self, frames: Array) -> Array:
        return self.onset + frames / self.rate


@dataclass(frozen=True)
class Axis:
    """What a signal is plotted against: one value a frame."""

    name: str
    unit: str | None
    values: Array | EvenTimes
    #: Whether it only numbers the frames.
    is_counter: bool = False

    @property
    def label(self) -> str:
        """The name with the unit, unless it holds that already."""
        has_unit = f"({self.unit})" in self.name or f"[{self.unit}]" in self.name
        return f"{self.name} ({self.unit})" if self.unit and not has_unit else self.name


def time_axis(rate: float, onset: float = 0.0) -> Axis:
    return Axis("Time", "s", EvenTimes(rate, onset))


@dataclass(frozen=True)
class Track:
    """Samples of one length to denoise: all of an audio file, a table's measured columns, or one variable."""

    stream: Stream
    #: One a channel, as the report and the plots call them. Empty where they have none, as in audio.
    names: tuple[str, ...] = ()
    axis: Axis | None = None
    #: The axis of a table or an array that the frames run along, as --axis counts. None for a format with no choice.
    along: int | None = None
    #: In a recording with pauses, the words before each of `names` that say which piece this is. Pieces come in order.
    piece: str = ""
    #: The names of the columns beside it that hold its error bars.
    errors: tuple[str, ...] = ()


class Sink(ABC):
    """A file being written. Tracks come in order, each whole before the next."""

    def __init__(self) -> None:
        #: Samples that were saturated to fit the format.
        self.clipped = 0
        #: The largest sample that audio in this format plays back unclipped. None for floats, and for measurements.
        self.full_scale: float | None = None
        #: What could not be kept, one line each.
        self.warnings: list[str] = []
        #: By track, what rounding must respect. It is filled in before the track's first block.
        self.domains: dict[int, Domains] = {}

    def locate(self, name: str, signal_files: Sequence[Path]) -> None:  # noqa: B027 - most formats are one file
        """Called before the first block, with the file's final name and the paths for a record's signal files."""

    def expect_highpass(self, track: int, channels: Sequence[int], cutoff: float) -> dict[int, float]:
        """Called before the first block. Gives the mean to keep for each channel that cannot be centred on 0."""
        return {}

    @abstractmethod
    def write(self, track: int, block: Array) -> Array:
        """Append a block, and return it as stored: rounded and saturated, but before any lossy codec."""

    @abstractmethod
    def finish(self) -> None:
        """Complete the file."""

    def close(self) -> None:  # noqa: B027 - most sinks hold nothing open
        """Release what is held, finished or not. Safe to call twice."""


class Document(ABC):
    """An opened file: what to denoise in it, and how to write it again with only those samples changed."""

    def __init__(self, tracks: Sequence[Track], suffix: str, warnings: Sequence[str] = ()) -> None:
        self.tracks = list(tracks)
        #: The usual extension of what the content turned out to be, such as ".wav".
        self.suffix = suffix
        self.warnings = list(warnings)

    @abstractmethod
    def sink(self, path: Path) -> Sink:
        """Start a file of this one's own kind at `path`, whatever its extension."""

    def close(self) -> None:  # noqa: B027 - most documents hold nothing open
        """Release what is held. Safe to call twice."""
