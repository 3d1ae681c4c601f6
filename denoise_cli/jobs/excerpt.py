"""The stretch of a comparison that is kept for its page and its picture."""

import math
from dataclasses import dataclass

import numpy as np

from denoise_cli.errors import DenoiseError
from denoise_cli.schema.settings import frames_in_unit
from denoise_cli.streaming.stream import Array, Cursor, Stream, sound_rate

# Samples over all versions. It keeps a page to about what an email can carry.
AUDIO_BUDGET = 8_000_000
SIGNAL_BUDGET = 3_000_000
# Long enough to judge by ear, and short enough for a spectrogram to show syllables.
LONGEST_SECONDS = 20
SHORTEST_SECONDS = 3
# What a browser redraws without lag.
MOST_ROWS = 100_000
# Few browsers have more loudspeakers, or lists that stay handy.
MOST_AUDIO_CHANNELS = 2
MOST_SIGNAL_CHANNELS = 16


@dataclass(frozen=True)
class Region:
    """Frames `start` to `stop` of the first so many channels."""

    start: int
    stop: int
    channels: int


@dataclass(frozen=True)
class Excerpts:
    """What the results' excerpts are compared with."""

    region: Region
    input: Array
    reference: Array | None


class Excerpt:
    """Gathers what falls in a region from the blocks that go by."""

    def __init__(self, region: Region) -> None:
        self._region = region
        self._parts: list[Array] = []
        self._seen = 0

    def add(self, block: Array) -> None:
        start, stop = (max(end - self._seen, 0) for end in (self._region.start, self._region.stop))
        self._seen += len(block)
        if len(part := block[start:stop, : self._region.channels]):
            self._parts.append(part.copy())

    def samples(self) -> Array:
        return np.concatenate(self._parts)


def choose_region(stream: Stream, versions: int, start: float | None = None) -> Region:
    """As much as a page can hold `versions` times, from `start` (seconds for audio, otherwise a row).

    By default audio gives its loudest stretch, since the start of a long recording is often only room noise.
    """
    rate = sound_rate(stream)
    if rate is None:
        channels = min(stream.channels, MOST_SIGNAL_CHANNELS)
        length = min(SIGNAL_BUDGET // (versions * channels), MOST_ROWS)
    else:
        channels = min(stream.channels, MOST_AUDIO_CHANNELS)
        seconds = min(max(AUDIO_BUDGET // (versions * channels * rate), SHORTEST_SECONDS), LONGEST_SECONDS)
        length = seconds * rate
    if start is not None:
        unit = frames_in_unit(stream, "--excerpt", start)
        if start * unit >= stream.frames:
            end = f"{stream.frames / unit:g} s" if unit != 1 else f"row {stream.frames - 1}"
            raise DenoiseError(f"--excerpt {start:g} is past the end, at {end}: give an earlier start")
        first = math.floor(start * unit)
    else:
        first = _loudest_start(stream, rate, length // rate) if rate and length < stream.frames else 0
    return Region(first, min(first + length, stream.frames), channels)


def _loudest_start(stream: Stream, rate: int, seconds: int) -> int:
    """By mean size rather than by energy, so that one bang does not outweigh a stretch of talk."""
    cursor = Cursor(stream.blocks())
    sizes = [np.nan_to_num(np.abs(cursor.take(rate)), posinf=0).mean() for _ in range(stream.frames // rate)]
    return rate * int(np.convolve(sizes, np.ones(seconds), "valid").argmax())
