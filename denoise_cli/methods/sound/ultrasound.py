"""Sound above the 24 kHz that the model knows.

The window is sized a second time as if it were played slowly, as a bat detector plays it. That brings ultrasound within
the model's range, and gives its short calls bands that are wide enough. The two results cross over just above hearing.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from denoise_cli.methods.shrink import Analysis
from denoise_cli.methods.sound.cells import BANDS
from denoise_cli.methods.sound.sizing import Sizing
from denoise_cli.streaming.stream import Array

#: Up to this rate in Hz, the model sees every band.
HIGHEST_PLAIN_RATE = 50_000
#: The rate that slowed sound is taken to have.
SLOW_RATE = 48_000
#: The coarse bands over which the slowed result takes over: about 20 to 23.5 kHz.
CROSSOVER = (BANDS - 80, BANDS - 10)


def crossover(bands: int) -> tuple[float, float]:
    """In cycles a sample, where the true rate has so many coarse bands."""
    return CROSSOVER[0] / (2 * bands), CROSSOVER[1] / (2 * bands)


def joined(audible: Analysis, slowed: Analysis) -> Analysis:
    """Each removes only what lies on its side of the crossover."""

    def synthesise(shrunk: Iterator[Array]) -> Array:
        assert audible.synthesise and slowed.synthesise
        both = audible.synthesise(shrunk)
        both -= audible.samples
        both += slowed.synthesise(shrunk)
        return both

    return replace(audible, sizes=[*audible.sizes, *slowed.sizes], synthesise=synthesise)


def joined_powers(audible: Sizing, slowed: Sizing, count: int) -> Sizing:
    """`audible`, with an error and a removed power for each of the `count` coarse bands of the true rate."""
    bands = np.arange(count)

    def blend(low: Array, high: Array) -> Array:
        high = high[bands * len(high) // count]
        return high + np.interp(bands, CROSSOVER, (1, 0)) * (np.pad(low, (0, count - len(low))) - high)

    return audible._replace(error=blend(audible.error, slowed.error), removed=blend(audible.removed, slowed.removed))
