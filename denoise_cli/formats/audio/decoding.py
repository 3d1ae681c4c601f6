"""Streams over a decoder that can be started again."""

from collections.abc import Callable, Generator, Iterator
from contextlib import closing
from dataclasses import dataclass

import numpy as np

from denoise_cli.formats.audio.errors import AudioError, audio_error_context
from denoise_cli.formats.audio.precision import Float
from denoise_cli.formats.audio.sound import Sound
from denoise_cli.streaming.stream import BLOCK_FRAMES, Array, Kind

#: Samples in a block over all channels, so that a file of many channels takes no more memory than one of 16.
_BLOCK_SAMPLES = 1 << 20
#: Bytes. A clip that decodes to less is kept from the counting pass, and is not decoded again.
_KEPT_BYTES = 16 << 20

Blocks = Generator[Array, None, None]


class Damaged(Exception):
    """Raised by a decoder that met a fault, after it has given all it can."""


def block_frames(channels: int) -> int:
    return min(BLOCK_FRAMES, _BLOCK_SAMPLES // channels)


@dataclass(frozen=True)
class Decoded:
    """A decoder, and what it is known to give."""

    start: Callable[[], Blocks]
    frames: int
    damaged: bool = False


def first_pass(start: Callable[[], Blocks], most: int | None = None) -> Decoded:
    """Decode once to count, up to `most` frames. The header of a compressed file may have no length, or a wrong one."""
    frames, size, damaged = 0, 0, False
    kept: list[Array] = []
    try:
        for block in start():
            frames += len(block)
            size += block.nbytes
            if size <= _KEPT_BYTES:
                kept.append(block)
            if most is not None and frames >= most:
                frames = most
                break
    except Damaged:
        damaged = True
    if size > _KEPT_BYTES:
        return Decoded(start, frames, damaged)
    return Decoded(lambda: (block.copy() for block in kept), frames, damaged)


@dataclass(frozen=True)
class AudioStream:
    name: str
    sound: Sound
    decoded: Decoded

    @property
    def kind(self) -> Kind:
        return "sound"

    @property
    def rate(self) -> int:
        return self.sound.rate

    @property
    def channels(self) -> int:
        return self.sound.channels

    @property
    def frames(self) -> int:
        return self.decoded.frames

    @property
    def dtype(self) -> np.dtype:
        return np.dtype(self.sound.precision.dtype)

    def blocks(self) -> Iterator[Array]:
        left = self.frames
        with audio_error_context(self.name), closing(self.decoded.start()) as blocks:
            while left:
                try:
                    block = next(blocks)[:left]
                except (StopIteration, Damaged):
                    raise AudioError("it changed while it was being read: try again once it is complete") from None
                left -= len(block)
                yield self._conformed(block)

    def _conformed(self, block: Array) -> Array:
        precision = self.sound.precision
        if not isinstance(precision, Float):
            return block.astype(precision.dtype, copy=False)
        # Multiplying turns a signalling NaN, which would set off warnings downstream, into a plain one.
        with np.errstate(invalid="ignore"):
            return np.multiply(block, 1, dtype=precision.dtype)
