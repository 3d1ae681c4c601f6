"""Sound above the 24 kHz that the model knows.

The window is sized a second time as if it were played slowly, as a bat detector plays it. That brings ultrasound within
the model's range, and gives its short calls bands that are wide enough. The two results cross over just above hearing.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from denoise_cli.models.sound.cells import BANDS
from denoise_cli.models.sound.sizing import Sizing
from denoise_cli.shrink import Analysis
from denoise_cli.stream import Array
from denoise_cli.transforms.packet_pair import PacketPair

#: Up to the first rate the model sees every band. The slowed sound has the second.
HIGHEST_PLAIN_RATE, SLOW_RATE = 50_000, 48_000
#: The coarse bands over which the slowed result takes over: about 20 to 23.5 kHz.
CROSSOVER = (BANDS - 80, BANDS - 10)


def joined(heard: Analysis, slowed: Analysis, pair: PacketPair) -> Analysis:
    """`pair` is the transform at the true rate."""

    def synthesise(shrunk: Iterator[Array]) -> Array:
        assert heard.synthesise and slowed.synthesise
        low, high = heard.synthesise(shrunk), slowed.synthesise(shrunk)
        difference = pair.padding.spectrum(low - high)
        difference *= _heard_share(np.linspace(0, pair.coarse.count, len(difference)))
        return high + pair.padding.samples(difference)

    return replace(heard, sizes=[*heard.sizes, *slowed.sizes], synthesise=synthesise)


def joined_powers(heard: Sizing, slowed: Sizing, pair: PacketPair) -> Sizing:
    """`heard`, with an error and a removed power for every coarse band of `pair`."""
    bands = np.arange(pair.coarse.count)

    def blend(low: Array, high: Array) -> Array:
        high = high[bands * len(high) // len(bands)]
        return high + _heard_share(bands) * (np.pad(low, (0, len(bands) - len(low))) - high)

    return heard._replace(error=blend(heard.error, slowed.error), removed=blend(heard.removed, slowed.removed))


def _heard_share(bands: Array) -> Array:
    return np.interp(bands, CROSSOVER, (1, 0))
