"""`dwt`: the decimated wavelet transform, as PyWavelets' `wavedec` in symmetric mode."""

import numpy as np
import pywt

from denoise_cli.dsp.transforms.base import Bands, Spectrum, Transform
from denoise_cli.dsp.transforms.filters import level_variances
from denoise_cli.streaming.stream import Array


class Dwt(Transform):
    """Bands come finest first."""

    def __init__(self, length: int, wavelet: str, levels: int) -> None:
        self.length, self.wavelet, self.levels = length, wavelet, levels

    def forward(self, samples: Array) -> Bands:
        return self._split(samples)[1]

    def inverse(self, bands: Bands) -> Array:
        return self._join(np.zeros_like(bands[-1]), bands)

    def kept(self, samples: Array) -> Array:
        approximation, details = self._split(samples)
        return self._join(approximation, [np.zeros_like(band) for band in details])

    def noise_gain(self, spectrum: Spectrum) -> Array:
        return level_variances(self.wavelet, self.levels, spectrum)

    def _split(self, samples: Array) -> tuple[Array, list[Array]]:
        # Level by level, since `wavedec` warns about short signals, and on a copy, since it refuses read-only ones.
        approximation, details = np.array(samples), []
        for _ in range(self.levels):
            approximation, detail = pywt.dwt(approximation, self.wavelet, "symmetric")
            details.append(detail)
        return approximation, details

    def _join(self, approximation: Array, details: Bands) -> Array:
        return pywt.waverec([approximation, *details[::-1]], self.wavelet, "symmetric")[: self.length]
