"""The values a format can store, and how samples are rounded and saturated to them."""

from dataclasses import dataclass
from functools import cache
from typing import Literal

import numpy as np

from denoise_cli.streaming.stream import Array

#: Full scales. Decoded lossy audio overshoots 1, and its encoders take that, but LAME aborts on absurd values.
LOSSY_CEILING = 4.0

Law = Literal["mu-law", "A-law"]


@dataclass(frozen=True)
class Integer:
    bits: int

    def __str__(self) -> str:
        return f"{self.bits}-bit"

    @property
    def dtype(self) -> type[np.floating]:
        """The smallest float that holds every value."""
        return np.float32 if self.bits <= 24 else np.float64

    @property
    def full_scale(self) -> float:
        return 1 - 2.0 ** (1 - self.bits)

    def store(self, block: Array) -> tuple[Array, int]:
        """The block as the format holds it, and how many samples were saturated."""
        scale = 2.0 ** (self.bits - 1)
        with np.errstate(over="ignore", invalid="ignore"):
            steps = np.multiply(block, scale, dtype=np.result_type(block, self.dtype))
            np.rint(steps, out=steps)
        # At 64 bits, scale - 1 is not a float.
        clipped = _saturate(steps, -scale, min(scale - 1, float(np.nextafter(scale, 0))))
        steps *= 1 / scale
        return steps, clipped


@dataclass(frozen=True)
class Float:
    bits: int
    full_scale = None

    def __str__(self) -> str:
        return f"{self.bits}-bit float"

    @property
    def dtype(self) -> type[np.floating]:
        return np.float32 if self.bits == 32 else np.float64

    def store(self, block: Array) -> tuple[Array, int]:
        with np.errstate(over="ignore", invalid="ignore"):
            return block.astype(self.dtype, copy=False), 0


@dataclass(frozen=True)
class Lossy:
    """What goes into a perceptual encoder."""

    dtype = np.float32
    full_scale = 1.0

    def store(self, block: Array) -> tuple[Array, int]:
        stored = block.copy()
        clipped = _saturate(stored, -LOSSY_CEILING, LOSSY_CEILING)
        return stored.astype(np.float32, copy=False), clipped


@dataclass(frozen=True)
class Companded:
    """The 256 levels of ITU-T G.711."""

    law: Law
    dtype = np.float32
    full_scale = Integer(16).full_scale

    def __str__(self) -> str:
        return self.law

    def store(self, block: Array) -> tuple[Array, int]:
        stored, clipped = Integer(16).store(block)
        return self.expand(self.compress(stored)), clipped

    def expand(self, codes: Array) -> Array:
        return _levels(self.law)[codes]

    def compress(self, stored: Array) -> Array:
        """The code of the nearest level. Mu-law has two zeros, which the sign bit tells apart."""
        codes = _positive_codes(self.law)[(np.abs(stored) * 32768).astype(np.intp)]
        return codes ^ (np.signbit(stored).view(np.uint8) << 7)


Precision = Integer | Float | Lossy | Companded


def _saturate(values: Array, low: float, high: float) -> int:
    """Clip in place and count. A gap becomes silence, since these formats cannot hold one."""
    if not values.size or (low <= values.min() and values.max() <= high):
        return 0
    clipped = np.count_nonzero(values < low) + np.count_nonzero(values > high)
    np.clip(values, low, high, out=values)
    values[np.isnan(values)] = 0
    return int(clipped)


@cache
def _levels(law: Law) -> Array:
    codes = np.arange(256)
    bits = codes ^ (0xFF if law == "mu-law" else 0x55)
    segment, step = (bits >> 4) & 7, bits & 15
    if law == "mu-law":
        size = ((8 * step + 132) << segment) - 132
    else:
        size = np.where(segment == 0, 16 * step + 8, (8 * step + 132) << segment)
    return (size * np.where(codes & 0x80, 1.0, -1.0) / 32768).astype(np.float32)


@cache
def _positive_codes(law: Law) -> Array:
    """The nearest code for each 16-bit magnitude."""
    codes = 128 + np.argsort(_levels(law)[128:])
    levels = _levels(law)[codes] * 32768
    return codes[np.searchsorted((levels[:-1] + levels[1:]) / 2, np.arange(32769))].astype(np.uint8)
