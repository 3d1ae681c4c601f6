"""Sound as two packet transforms of one FFT.

Coarse bands, about 50 Hz apart, cover every frequency and keep attacks. Fine bands, a quarter as wide, resolve pitch.
They are used under 4 kHz: above that they gain little and would cost most of the time.
"""

from collections.abc import Iterable
from itertools import chain

import numpy as np

from denoise_cli.dsp.transforms.fourier import fast_length
from denoise_cli.dsp.transforms.packet import Packet, Padding, weighed
from denoise_cli.streaming.stream import Array

COARSE_HERTZ = 50.0
#: Fine bands to a coarse one, and so coarse coefficients in the time of a fine one.
RATIO = 4
#: The coarse bands and the fine ones under 4 kHz.
LOW_BANDS = 80
FINE_BANDS = RATIO * LOW_BANDS
#: Seconds reflected at an end: the reach of a fine band's wavelet, with its neighbours.
MARGIN = 0.2

#: A crossover filter: the frequency at which it is shut and the one at which it is open, in cycles a sample.
Ramp = tuple[float, float]


class PacketPair:
    """The two transforms for one length and rate."""

    def __init__(self, length: int, rate: float, has_end: bool) -> None:
        """`has_end` says that the samples hold an end of the file, and not only context that is thrown away."""
        count = RATIO * fast_length(round(0.96 * rate / (2 * RATIO * COARSE_HERTZ)))
        self.padding = Padding(length, round(MARGIN * rate) if has_end else 0, RATIO * count)
        self.coarse, self.fine = Packet(self.padding, count), Packet(self.padding, RATIO * count)

    def forward(self, samples: Array, most: int | None = None) -> "PairBands":
        """With no more than `most` coarse bands, and the one that ends them."""
        return PairBands(self, self.padding.spectrum(samples), min(most or self.coarse.count, self.coarse.count))


class PairBands:
    """One channel's coefficients, shaped (bands, time)."""

    def __init__(self, pair: PacketPair, spectrum: Array, count: int) -> None:
        self.pair, self._bins = pair, len(spectrum)
        self.coarse = pair.coarse.analyse(spectrum, range(count + 1))
        self.fine = pair.fine.analyse(spectrum, range(min(FINE_BANDS, pair.fine.count + 1)))

    def inverse(self, fine: Array, coarse: Iterable[Array], fine_share: Array, ramp: Ramp | None = None) -> Array:
        """The samples that the coefficients hold once each is multiplied by its factor.

        The coarse factors come in parts, from the lowest band up.
        `fine_share` is the fine transform's share in the result. Its rows are equal stretches of the 4 kHz, and the
        last is 0. It has a column for each fine step, or one for all.
        """
        pair, parts = self.pair, iter(coarse)
        spectrum = np.zeros(self._bins, self.coarse.dtype)
        # The fine transform's result is analysed into the low coarse bands, where the two are blended.
        factors, above = np.split(next(parts), [LOW_BANDS])
        bands = range(len(factors))
        pair.fine.synthesise(self.fine, range(len(fine)), spectrum, fine)
        blend, low = pair.coarse.analyse(spectrum, bands), weighed(self.coarse[: len(bands)], factors)
        blend -= low
        share = fine_share.repeat(LOW_BANDS // len(fine_share), axis=0)[: len(bands)]
        low += weighed(blend, share.astype(np.float32, copy=False))
        spectrum[:] = 0
        pair.coarse.synthesise(low, bands, spectrum)
        for factors in chain([above] if len(above) else [], parts):
            bands = range(bands.stop, bands.stop + len(factors))
            pair.coarse.synthesise(self.coarse[bands.start : bands.stop], bands, spectrum, factors)
        if ramp:
            shut, open = (round(cycles * pair.padding.length) for cycles in ramp)
            first, last = sorted((shut, open))
            spectrum[slice(first) if shut < open else slice(last, None)] = 0
            spectrum[first:last] *= np.linspace(shut > open, shut < open, last - first, dtype=np.float32)
        return pair.padding.samples(spectrum)
