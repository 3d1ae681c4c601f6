"""Uncompressed samples to and from bytes."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from denoise_cli.formats.audio.binary import ByteRange
from denoise_cli.formats.audio.decoding import Blocks, block_frames
from denoise_cli.formats.audio.precision import Companded, Float, Integer, Lossy, Precision
from denoise_cli.streaming.stream import Array


@dataclass(frozen=True)
class Pcm:
    precision: Integer | Float | Companded
    #: Bytes a sample. An integer of fewer bits sits at the top.
    width: int
    #: "<" or ">".
    order: str
    unsigned: bool = False

    @classmethod
    def holding(cls, precision: Precision, order: str, widest_integer: int = 32) -> "Pcm":
        """The encoding that loses nothing of `precision`."""
        if isinstance(precision, Companded):
            return cls(precision, 1, order)
        if isinstance(precision, Lossy):
            return cls(Float(32), 4, order)
        if isinstance(precision, Integer) and precision.bits > widest_integer:
            return cls(Float(64), 8, order)
        return cls(precision, -(-precision.bits // 8), order)

    def read(self, path: Path, audio: ByteRange, channels: int) -> Blocks:
        frame = self.width * channels
        step = frame * block_frames(channels)
        with path.open("rb") as file:
            file.seek(audio.start)
            for start in range(0, audio.size, step):
                data = file.read(min(step, audio.size - start))
                if len(data) < frame:
                    return
                yield self.decode(np.frombuffer(data, np.uint8, len(data) // frame * frame)).reshape(-1, channels)

    def decode(self, data: Array) -> Array:
        if isinstance(self.precision, Companded):
            return self.precision.expand(data)
        if isinstance(self.precision, Float):
            return data.view(f"{self.order}f{self.width}")
        if self.unsigned:
            data = data ^ 0x80
        if self._word != self.width:
            words = np.zeros((len(data) // self.width, self._word), np.uint8)
            for source, target in enumerate(self._used_bytes):
                words[:, target] = data[source :: self.width]
            data = words.ravel()
        samples = data.view(f"{self.order}i{self._word}").astype(Integer(8 * self.width).dtype)
        samples *= 2.0 ** (1 - 8 * self._word)
        return samples

    def encode(self, stored: Array) -> Array:
        """A contiguous array of the bytes of samples that `precision` has already rounded."""
        if isinstance(self.precision, Companded):
            return np.ascontiguousarray(self.precision.compress(stored))
        if isinstance(self.precision, Float):
            return np.ascontiguousarray(stored, f"{self.order}f{self.width}")
        words = np.empty(stored.shape, f"{self.order}i{self._word}")
        # NumPy interleaves several times faster when it is given one channel at a time.
        for source, target in [(stored, words)] if stored.flags.c_contiguous else zip(stored.T, words.T, strict=True):
            np.multiply(source, 2.0 ** (8 * self._word - 1), out=target, casting="unsafe")
        data = words.reshape(-1, 1).view(np.uint8)
        if self._word != self.width:
            return np.stack([data[:, place] for place in self._used_bytes], axis=1)
        return data ^ 0x80 if self.unsigned else data

    @property
    def _word(self) -> int:
        """Bytes in the smallest machine integer that holds a sample."""
        return 1 << (self.width - 1).bit_length()

    @property
    def _used_bytes(self) -> range:
        return range(self._word - self.width, self._word) if self.order == "<" else range(self.width)


class _LowAligned(Pcm):
    """Little-endian 24-bit samples in the low three bytes of four."""

    def decode(self, data: Array) -> Array:
        return super().decode((data.view("<i4") << 8).view(np.uint8))

    def encode(self, stored: Array) -> Array:
        return super().encode(stored).view("<i4") >> 8


def integer_pcm(bits: int, width: int, order: str, unsigned: bool = False) -> Pcm | None:
    """None if the sizes make no sense. Headers that give too few or too many bits for the width are overruled."""
    if not 1 <= width <= 8:
        return None
    return Pcm(Integer(bits if 8 < bits <= 8 * width else 8 * width), width, order, unsigned)


def float_pcm(width: int, order: str) -> Pcm | None:
    return Pcm(Float(8 * width), width, order) if width in (4, 8) else None


#: What ALSA calls S24_LE.
ALSA_24: Pcm = _LowAligned(Integer(24), 4, "<")
MU_LAW = Pcm(Companded("mu-law"), 1, ">")
A_LAW = Pcm(Companded("A-law"), 1, ">")
