"""Samples that can be read in blocks, more than once.

The one axis convention: a block is shaped (frames, channels), even for one channel.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal, Protocol, runtime_checkable

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]

#: Sound is for listening to. A signal is any other measurement.
Kind = Literal["sound", "signal"]

#: The frames that are read at once: few enough to stay in the cache.
BLOCK_FRAMES = 1 << 16
#: An audio file at a lower rate, in Hz, holds a measurement such as an ECG.
LOWEST_SOUND_RATE = 4000
#: A stream of up to this many times a window's length is not cut, since two short windows would each know less.
SINGLE_WINDOW = 1.4


class Stream(Protocol):
    """Blocks are float32, float64 or complex. Audio is scaled to ±1, and a gap is NaN."""

    @property
    def kind(self) -> Kind: ...

    @property
    def rate(self) -> float | None:
        """Samples a second. Sound always has one, and it is an int. A signal may have one."""

    @property
    def channels(self) -> int: ...

    @property
    def frames(self) -> int:
        """Exactly how many frames `blocks` gives."""

    @property
    def dtype(self) -> np.dtype:
        """The type of the samples, which is the same in every block."""

    def blocks(self) -> Iterator[Array]:
        """Every frame from the start, in blocks of any size that stay valid. Passes are independent."""


class ArrayStream:
    """A stream over samples in memory, shaped (frames, channels). A rate with no `kind` means sound."""

    def __init__(self, samples: Array, rate: float | None = None, kind: Kind | None = None) -> None:
        self.kind: Kind = kind or ("signal" if rate is None else "sound")
        self.samples = samples
        self.rate = rate
        self.frames: int = samples.shape[0]
        self.channels: int = samples.shape[1]
        self.dtype = samples.dtype

    def blocks(self) -> Iterator[Array]:
        for start in range(0, self.frames, BLOCK_FRAMES):
            yield self.samples[start : start + BLOCK_FRAMES]


class StreamView:
    """Another stream, with each block put through `change`. What that alters is set on the view afterwards."""

    def __init__(self, stream: Stream, change: Callable[[Array], Array] = np.asarray) -> None:
        self._stream, self._change = stream, change
        self.kind, self.rate, self.dtype = stream.kind, stream.rate, stream.dtype
        self.frames, self.channels = stream.frames, stream.channels

    def blocks(self) -> Iterator[Array]:
        return map(self._change, self._stream.blocks())


def with_rate(stream: Stream, rate: float) -> Stream:
    view = ArrayStream(stream.samples, kind=stream.kind) if isinstance(stream, ArrayStream) else StreamView(stream)
    view.rate = rate
    return view


def with_channels(stream: Stream, indices: Sequence[int]) -> Stream:
    view = StreamView(stream, lambda block: block[:, list(indices)])
    view.channels = len(indices)
    return view


def sound_rate(stream: Stream) -> int | None:
    """The rate of sound, and None for a signal whether or not it has one."""
    return round(stream.rate) if stream.kind == "sound" and stream.rate else None


def is_audible(stream: Stream) -> bool:
    return (sound_rate(stream) or 0) >= LOWEST_SOUND_RATE


def is_complex(stream: Stream) -> bool:
    return stream.dtype.kind == "c"


@dataclass(frozen=True)
class Tiling:
    """How a stream is cut, in frames. It depends on the file alone, so the samples do not depend on the threads."""

    #: The most frames that a window answers for, unless the file is only a little longer than one.
    core: int
    #: Context on each side that the window's own edge may spoil.
    margin: int
    #: Neighbours are cross-faded over this many frames on each side of their border.
    fade: int
    #: Windows start at multiples of this.
    align: int = 1
    #: How many neighbouring channels belong together, as a stereo pair does. Each such group has a window of its own.
    channels: int = 1
    #: The bytes that the work on a window takes at its peak, for each sample. The default is a repair's.
    cost: int = 125

    def count(self, frames: int) -> int:
        return 1 if frames < SINGLE_WINDOW * self.core else -(-frames // self.core)

    def borders(self, frames: int) -> list[int]:
        count = self.count(frames)
        return [index * frames // count // self.align * self.align for index in range(count)] + [frames]

    @property
    def context(self) -> int:
        return -(-(self.margin + self.fade) // self.align) * self.align


@dataclass(frozen=True)
class Window:
    """A stretch of some channels that belong together, with context on both sides.

    Its samples are shared, so they must not be changed.
    """

    index: int
    samples: Array
    #: The frames of `samples` that this window answers for.
    core: slice
    #: Which of the stream's channels, and which of its frames, come first in `samples`.
    first_channel: int = 0
    start: int = 0

    @cached_property
    def missing(self) -> Array:
        """Where the gaps are, shaped as `samples`."""
        return ~np.isfinite(self.samples)


@runtime_checkable
class FirstPass(Protocol):
    """Gathers evidence from a whole stream before any of it is cleaned, and keeps it for the windows.

    An excerpt is the core of one of the stream's windows, with every channel, as it was read.
    """

    def excerpts(self, count: int) -> Iterable[int]:
        """The indices of the windows that it wants to see, out of `count`. No later one is read for it."""

    def look(self, excerpt: Window) -> Any:
        """The evidence in one excerpt. This runs on several threads, so it changes nothing."""

    def keep(self, seen: Any) -> None:
        """Given what `look` made of each excerpt, in order."""

    def conclude(self) -> None: ...


def spread(count: int, most: int) -> list[int]:
    """The indices of up to `most` windows out of `count`, evenly from the first to the last."""
    return np.linspace(0, count - 1, min(count, most)).round().astype(int).tolist()


class Cursor:
    """Reads blocks of one size as blocks of another."""

    def __init__(self, blocks: Iterable[Array]) -> None:
        self._blocks = iter(blocks)
        self._rest: Array | None = None

    def take(self, frames: int) -> Array:
        """The next `frames` frames, at least one. Asking for more than there are is a bug in the caller."""
        parts = []
        while frames > 0:
            block = next(self._blocks, None) if self._rest is None else self._rest
            if block is None:
                raise EOFError("the stream is shorter than it said")
            parts.append(block[:frames])
            self._rest = block[frames:] if len(block) > frames else None
            frames -= len(block)
        return parts[0] if len(parts) == 1 else np.concatenate(parts)


def read_all(stream: Stream) -> Array:
    return stream.samples if isinstance(stream, ArrayStream) else Cursor(stream.blocks()).take(stream.frames)


def read_span(stream: Stream, start: int, stop: int) -> Array:
    """Frames `start` to `stop`, holding no others in memory."""
    return next(read_spans(stream, [range(start, stop)]))


def read_spans(stream: Stream, spans: Iterable[range]) -> Iterator[Array]:
    """Each stretch of frames, in one pass that goes no further than is asked. They are in order, and do not overlap."""
    cursor, position = Cursor(stream.blocks()), 0
    for span in spans:
        for start in range(position, span.start, BLOCK_FRAMES):
            cursor.take(min(BLOCK_FRAMES, span.start - start))
        yield cursor.take(len(span))
        position = span.stop
