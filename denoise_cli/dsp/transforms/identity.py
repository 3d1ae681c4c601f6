"""`none`: the samples are their own coefficients."""

import numpy as np

from denoise_cli.dsp.transforms.base import Bands, Spectrum, Transform
from denoise_cli.streaming.stream import Array

FREQUENCIES = (np.arange(4096) + 0.5) / 8192


class Identity(Transform):
    def forward(self, samples: Array) -> Bands:
        return [samples]

    def inverse(self, bands: Bands) -> Array:
        return bands[0]

    def noise_gain(self, spectrum: Spectrum) -> Array:
        return spectrum(FREQUENCIES).mean(keepdims=True)
