"""`packet`: analytic wavelet packets of Meyer type, cut from one FFT.

Bands are equally wide and overlap under smooth windows whose squares sum to one. That is a tight frame,
nearly shift invariant, in which white noise of variance v gives coefficients of mean power v.
"""

from functools import lru_cache

import numpy as np
from numpy.lib.stride_tricks import as_strided

from denoise_cli.dsp.transforms import fourier
from denoise_cli.dsp.transforms.base import Bands, Spectrum, Transform
from denoise_cli.streaming.stream import Array

#: How many bands cover each frequency. It is also the frame's redundancy.
OVERLAP = 3
#: Coefficients that go through all their steps together, while they are in the processor's cache.
BATCH = 140_000


class Padding:
    """Reflects a signal to a length that suits every packet transform whose `count` divides `largest_count`."""

    def __init__(self, length: int, margin: int, largest_count: int) -> None:
        unit = 4 * largest_count
        self.length = unit * fourier.fast_length(-(-(length + 2 * margin) // unit))
        self.inside = slice(margin, margin + length)

    def reflected(self, samples: Array) -> Array:
        return np.pad(samples, (self.inside.start, self.length - self.inside.stop), "symmetric")

    def spectrum(self, samples: Array) -> Array:
        return fourier.rfft(self.reflected(samples))

    def samples(self, spectrum: Array) -> Array:
        return fourier.irfft(spectrum)[self.inside]


class Packet(Transform):
    """Real signals to complex bands, shaped (bands, steps). Band k is centred on k / (2·count) cycles a sample.

    Transforms that share a `Padding` can share its FFTs, through `analyse` and `synthesise`.
    """

    def __init__(self, padding: Padding, count: int) -> None:
        self.padding, self.count = padding, count
        self._hop = padding.length // (2 * count)
        self.steps = OVERLAP * self._hop
        #: Samples from one coefficient to the next.
        self.stride = padding.length / self.steps
        self.inside = self.steps_over(slice(0, padding.inside.stop - padding.inside.start))
        self.frequencies = np.arange(count + 1) / (2 * count)

    def forward(self, samples: Array) -> Array:
        return self.analyse(self.padding.spectrum(samples), range(self.count + 1))

    def inverse(self, bands: Bands) -> Array:
        bands = np.asarray(bands)
        spectrum = np.zeros(self.padding.length // 2 + 1, bands.dtype)
        self.synthesise(bands, range(self.count + 1), spectrum)
        return self.padding.samples(spectrum)

    def along(self, profile: Array, steps: int) -> Array:
        return self.padding.reflected(profile)[(np.arange(steps) * self.stride).astype(int)]

    def noise_gain(self, spectrum: Spectrum) -> Array:
        offsets = (np.arange(self.steps) - self.steps // 2) / self.padding.length
        folded = 0.5 - np.abs(0.5 - np.abs(self.frequencies[:, None] + offsets))
        return np.average(spectrum(folded), axis=1, weights=_window(self.steps) ** 2)

    def steps_over(self, span: slice) -> slice:
        """The steps that stand over a span of samples: at least one."""
        start, stop = (round((end + self.padding.inside.start) / self.stride) for end in (span.start, span.stop))
        return slice(start, max(stop, start + 1))

    def analyse(self, spectrum: Array, bands: range) -> Array:
        """The coefficients of some consecutive bands."""
        start, stop = self._bins(bands)
        last = len(spectrum) - 1
        bins = spectrum[max(start, 0) : stop]
        if start < 0 or stop > last + 1:
            # A real signal's spectrum is mirrored about zero and about the Nyquist frequency.
            below, above = spectrum[1 : max(1 - start, 1)], spectrum[min(2 * last + 1 - stop, last) : last]
            bins = np.concatenate([below[::-1].conj(), bins, above[::-1].conj()])
        parts = bins.view(bins.real.dtype)
        pieces = as_strided(parts, (len(bands), 2 * self.steps), (2 * self._hop * parts.itemsize, parts.itemsize))
        window = _paired_window(self.steps, self._scale, parts.dtype)
        coefficients = np.empty((len(bands), self.steps), bins.dtype)
        for rows in self._batches(len(bands)):
            batch = coefficients[rows]
            np.multiply(pieces[rows], window, out=batch.view(parts.dtype))
            np.fft.ifft(batch, norm="ortho", out=batch)
        return coefficients

    def synthesise(self, coefficients: Array, bands: range, spectrum: Array, factors: Array | None = None) -> None:
        """Add what these bands hold to `spectrum`, each coefficient times its real factor.

        Consecutive steps share a factor where there are fewer factors than steps.
        """
        real = coefficients.real.dtype
        window = _paired_window(self.steps, 1 / self._scale, real)
        summed = np.zeros((len(bands) + OVERLAP - 1, self._hop), coefficients.dtype)
        for rows in self._batches(len(bands)):
            pieces = coefficients[rows] if factors is None else weighed(coefficients[rows], factors[rows])
            pieces = np.fft.fft(pieces, norm="ortho", out=None if factors is None else pieces)
            parts = pieces.view(real)
            parts *= window
            # The two end bands are their own mirror images, and mirroring below would count them twice.
            for end in (0, self.count):
                if end in bands[rows]:
                    pieces[end - bands[rows].start] /= 2
            for part in range(OVERLAP):
                summed[part:][rows][: len(pieces)] += pieces[:, part * self._hop : (part + 1) * self._hop]
        bins = summed.ravel()
        start, stop = self._bins(bands)
        last = len(spectrum) - 1
        spectrum[max(start, 0) : stop] += bins[max(-start, 0) : last + 1 - start]
        if start <= 0:
            spectrum[: 1 - start] += bins[: 1 - start][::-1].conj()
        if stop > last:
            spectrum[2 * last + 1 - stop :] += bins[last - start :][::-1].conj()

    def _batches(self, bands: int) -> list[slice]:
        size = max(BATCH // self.steps // 4, 1) * 4
        return [slice(start, start + size) for start in range(0, bands, size)]

    @property
    def _scale(self) -> float:
        return float((OVERLAP / self.padding.length) ** 0.5)

    def _bins(self, bands: range) -> tuple[int, int]:
        start = bands.start * self._hop - self.steps // 2
        return start, start + (len(bands) - 1) * self._hop + self.steps


def weighed(coefficients: Array, factors: Array) -> Array:
    """Consecutive steps share a factor where there are fewer factors than steps."""
    each = coefficients.shape[1] // factors.shape[1]
    return coefficients * (factors if each == 1 else factors.repeat(each, axis=1))


@lru_cache(maxsize=32)
def _window(width: int) -> Array:
    """A raised cosine. Its squares, shifted by a third of the width, sum to one."""
    return np.sin(np.pi * np.arange(width) / width) ** 2 * np.sqrt(8 / (3 * OVERLAP))


@lru_cache(maxsize=32)
def _paired_window(width: int, factor: float, dtype: np.dtype) -> Array:
    """For real and imaginary parts side by side, which NumPy multiplies faster than complex numbers."""
    return np.repeat((_window(width) * factor).astype(dtype), 2)
