"""Stretches of a stream that are kept for a page or a picture, and how a comparison chooses its own."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from denoise_cli.errors import DenoiseError
from denoise_cli.schema.settings import frames_in_unit
from denoise_cli.streaming.stream import Array, Stream, sound_rate

#: Samples of sound over all versions. It keeps a page to about what an email can carry.
AUDIO_BUDGET = 8_000_000
#: Samples of a signal over all versions. Each takes twice the bytes of a sample of sound.
SIGNAL_BUDGET = 3_000_000
#: Seconds. In a longer excerpt a spectrogram no longer shows syllables.
LONGEST_SECONDS = 20
#: Seconds. A shorter one cannot be judged by ear.
SHORTEST_SECONDS = 3
#: The rows of a signal that a browser redraws without lag.
MOST_ROWS = 100_000
#: Few browsers have more loudspeakers.
MOST_AUDIO_CHANNELS = 2
#: A longer list of columns is no longer handy.
MOST_SIGNAL_CHANNELS = 16
#: The sums that stand for one channel of a result, when results are compared. Three hours get three a second.
SKETCH_LENGTH = 1 << 15
#: The length of the sketches' cycle of random signs. It is prime, so that no tone or block keeps step with it.
SIGNS = 65_521


@dataclass(frozen=True)
class Region:
    start: int
    stop: int
    channels: range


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
        if len(part := block[start:stop]):
            self._parts.append(part[:, self._region.channels])

    @property
    def is_whole(self) -> bool:
        return self._seen >= self._region.stop

    def samples(self) -> Array:
        return np.concatenate(self._parts)


def read_regions(stream: Stream, regions: Sequence[Region]) -> list[Array]:
    """In one pass that goes no further than is needed. The regions may overlap, and be in any order."""
    excerpts = list(map(Excerpt, regions))
    for block in stream.blocks():
        for excerpt in excerpts:
            excerpt.add(block)
        if all(excerpt.is_whole for excerpt in excerpts):
            break
    return [excerpt.samples() for excerpt in excerpts]


def region_from(stream: Stream, versions: int, start: float) -> Region:
    """As much as a page can hold `versions` times, from `start`: seconds for sound, and otherwise a row."""
    rate = sound_rate(stream)
    if rate is None:
        channels = min(stream.channels, MOST_SIGNAL_CHANNELS)
        length = min(SIGNAL_BUDGET // (versions * channels), MOST_ROWS)
    else:
        channels = min(stream.channels, MOST_AUDIO_CHANNELS)
        length = rate * min(max(AUDIO_BUDGET // (versions * channels * rate), SHORTEST_SECONDS), LONGEST_SECONDS)
    unit = frames_in_unit(stream, "--excerpt", start)
    if start and start * unit >= stream.frames:
        end = f"{stream.frames / unit:g} s" if unit != 1 else f"row {stream.frames - 1}"
        raise DenoiseError(f"--excerpt {start:g} is past the end, at {end}: give an earlier start")
    first = math.floor(start * unit)
    return Region(first, min(first + length, stream.frames), range(channels))


class Sketch:
    """A CountSketch of what one result removed: sums over short stretches, with the same random signs for any result.

    The difference of two sketches has about the energy of the results' difference, stretch by stretch. So results that
    are made one after another can be compared, without keeping any.
    """

    def __init__(self, frames: int, channels: range) -> None:
        self.step, self._seen = math.ceil(frames / SKETCH_LENGTH), 0
        self.sums = np.zeros((math.ceil(frames / self.step), len(channels)))
        self._signs = np.random.default_rng(0).choice(np.array([-1, 1], np.int8), SIGNS)

    @np.errstate(all="ignore")
    def add(self, noisy: Array, cleaned: Array) -> None:
        removed = (noisy - cleaned)[:, : self.sums.shape[1]]
        removed = np.nan_to_num(removed.real + removed.imag if np.iscomplexobj(removed) else removed, False, 0, 0, 0)
        removed *= np.resize(np.roll(self._signs, -self._seen), len(removed))[:, None]
        first, before = divmod(self._seen, self.step)
        starts = np.arange(-before, len(removed), self.step).clip(0)
        self.sums[first : first + len(starts)] += np.add.reduceat(removed, starts)
        self._seen += len(removed)


@np.errstate(all="ignore")
def most_different(sketches: Sequence[Sketch], like: Region, stream: Stream) -> Region:
    """The region as large as `like` where the results differ most: from each other, or else from the input."""
    sums, step, length = np.array([one.sums for one in sketches]), sketches[0].step, like.stop - like.start
    sums = np.nan_to_num(sums / np.abs(sums).max())
    energies = np.sum(sums.var(axis=0) if (sums != sums[0]).any() else sums[0] ** 2, axis=1)
    # The weights are a triangle, so that a short event lies in the middle rather than at an end.
    middle = int(np.convolve(energies, np.bartlett(length // step + 2)[1:-1], "same").argmax()) * step
    second = sound_rate(stream) or 1
    start = min(max(round((middle - length / 2) / second) * second, 0), stream.frames - length)
    return Region(start, start + length, like.channels)
