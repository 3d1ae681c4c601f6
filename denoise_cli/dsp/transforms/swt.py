"""`swt`: the undecimated wavelet transform, computed with FFTs so that any length will do."""

from collections.abc import Sequence

import numpy as np
from scipy import fft

from denoise_cli.dsp.transforms.base import Bands, Spectrum, Transform
from denoise_cli.dsp.transforms.ends import End
from denoise_cli.dsp.transforms.filters import level_variances, reach, responses
from denoise_cli.streaming.stream import Array


class Swt(Transform):
    """Bands come finest first. They cover the signal and its reflections. Any axes before the last are kept."""

    def __init__(
        self, length: int, wavelet: str, levels: int, dtype: type = np.float64, ends: Sequence[Sequence[End]] = ()
    ) -> None:
        """`ends` has the two ends of each real signal on the first axis. Reflections carry on the slopes there."""
        self.wavelet, self.levels, self._ends = wavelet, levels, ends
        margin = reach(wavelet, levels)
        # A signal followed by its mirror image is periodic, so that length never wraps, however long the filters.
        self.steps = min(2 * fft.next_fast_len(length, real=True), fft.next_fast_len(length + 2 * margin, real=True))
        lead = (self.steps - length) // 2
        self.inside = slice(lead, lead + length)
        self._analysis, self._synthesis = responses(wavelet, levels, self.steps, dtype)

    def forward(self, samples: Array) -> Array:
        if np.iscomplexobj(samples):
            return self.forward(samples.real) + 1j * self.forward(samples.imag)
        padded = self._reflected(samples)
        for signal, ends in zip(padded, self._ends, strict=False):
            outwards = signal[..., : self.inside.start][..., ::-1], signal[..., self.inside.stop :]
            for end, mirror in zip(ends, outwards, strict=False):
                if end.slope:
                    bend = end.bend(mirror.shape[-1])
                    mirror[..., : len(bend)] += bend
        return fft.irfft(fft.rfft(padded)[..., None, :] * self._analysis, self.steps)

    def inverse(self, bands: Bands) -> Array:
        bands = np.asarray(bands)
        if np.iscomplexobj(bands):
            return self.inverse(bands.real) + 1j * self.inverse(bands.imag)
        spectra = fft.rfft(bands)
        spectra *= self._synthesis
        return fft.irfft(spectra.sum(axis=-2), self.steps)[..., self.inside]

    def kept(self, samples: Array) -> Array:
        return samples - self.inverse(self.forward(samples))

    def noise_gain(self, spectrum: Spectrum) -> Array:
        return level_variances(self.wavelet, self.levels, spectrum)

    def along(self, profile: Array, steps: int) -> Array:
        return self._reflected(profile)

    def _reflected(self, samples: Array) -> Array:
        length, before = samples.shape[-1], self.inside.start
        # Where the whole mirror image is needed, the signal is first extended to a length that is quick to transform.
        quick = fft.next_fast_len(length, real=True)
        half = quick if self.steps == 2 * quick else self.steps - before
        there = np.concatenate([samples, samples[..., ::-1][..., : half - length]], axis=-1)
        back = there[..., ::-1]
        return np.concatenate([back[..., half - before :], there, back[..., : self.steps - before - half]], axis=-1)
