"""What every kind of record gives, and how it is read a stretch at a time."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from denoise_cli.streaming.stream import Array

#: Samples, over all channels, that are decoded at a time.
_STRETCH_SAMPLES = 1 << 20
#: Packed formats hold samples in twos and threes, so a multiple of this many frames starts on a whole byte.
_ALIGNED_FRAMES = 6

#: Given a first frame and some channels' digital samples from there, by number, changes those in place.
Edit = Callable[[int, Mapping[int, Array]], None]
#: By number, the channels that were high-pass filtered, and at how many hertz.
Cutoffs = Mapping[int, float]


@dataclass(frozen=True)
class Channel:
    """A physical value is (digital - baseline) / gain."""

    label: str
    samples_per_frame: int
    gain: float
    baseline: float
    #: The lowest and highest digital value that the header allows.
    bounds: tuple[int, int]
    #: The lowest and highest that the format can hold.
    storable: tuple[int, int]
    #: The digital value that stands for no sample.
    missing: int | None = None
    #: How many frames late its samples are stored.
    skew: int = 0
    unit: str = ""


@dataclass(frozen=True)
class Piece:
    """Frames that were recorded without a break, from `onset` seconds."""

    frames: range
    onset: float = 0.0


class Record(ABC):
    suffix: str
    channels: list[Channel]
    #: Frames a second. A series of events, such as the intervals between heartbeats, has none.
    frame_rate: float | None
    #: When each frame of such a series was taken, in seconds, if that is known.
    times: Array | None = None
    frames: int
    pieces: list[Piece]
    warnings: list[str]

    @abstractmethod
    def read(self, frames: range) -> list[Array]:
        """Each channel's digital samples, as stored."""

    def check_output(self, name: str, signal_files: Sequence[Path]) -> None:  # noqa: B027 - one file can go anywhere
        """Refuse a place that a copy cannot be written to."""

    @abstractmethod
    def write(self, path: Path, name: str, signal_files: Sequence[Path], edit: Edit, cutoffs: Cutoffs) -> list[str]:
        """Write a copy that has been through `edit`, and give any warnings. `name` is what `path` will be called."""

    def stretches(self, frames: range, align: int = _ALIGNED_FRAMES) -> Iterator[range]:
        width = sum(channel.samples_per_frame for channel in self.channels)
        step = align * max(1, _STRETCH_SAMPLES // (align * width))
        return (frames[start : start + step] for start in range(0, len(frames), step))
