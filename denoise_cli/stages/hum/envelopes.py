"""Complex demodulation: the narrow band around a line as a slow envelope, and back."""

import math
from functools import cache, cached_property

import numpy as np
from numpy import fft

from denoise_cli.dsp.silence import true_runs
from denoise_cli.dsp.transforms import fourier
from denoise_cli.stages.hum.spectrum import flat_floor, folded
from denoise_cli.streaming.stream import Array

#: Hertz on each side of a line that are looked at: enough to find the pauses between syllables or heartbeats.
HALF_BANDWIDTH = 12.0
#: The share of that in which a line is looked for. The band's filter is still flat there.
SEARCHED = 1 / 3
#: The σ, in an envelope's values, over which a band's noise is averaged: a twelfth of a second, or a short syllable.
LOCAL_SIGMA = 2.0
#: The weight of a moment in a gap or past an end. It only keeps the equations regular.
ABSENT = 1e-9


def reach_of(hertz: float, rate: float) -> float:
    return min(HALF_BANDWIDTH, hertz / 4, rate / 4)


class Bands:
    """Narrow bands of one channel as complex envelopes, cut from one long FFT."""

    def __init__(self, samples: Array, active: Array, rate: float, reach: float) -> None:
        """The samples are real, with no gap and at a scale that is safe to square. Those not `active` say nothing."""
        self.reach, self.rate, self._samples, self._active = reach, rate, samples, active
        if not active.all():
            samples = np.where(active, samples, _slow_part(samples, active, math.ceil(rate / reach)))
        # The padding is a straight line from the last sample round to the first, so no step leaks into the bands.
        lead = math.ceil(8 * rate / reach)
        self._length = length = 4 * fourier.fast_length((len(samples) + 2 * lead) // 4 + 1)
        self._inside = slice(lead, lead + len(samples))
        bridge = np.linspace(samples[-1], samples[0], length - len(samples), dtype=samples.dtype)
        self._spectrum = fourier.rfft(np.concatenate([bridge[-lead:], samples, bridge[:-lead]]))
        count = fourier.fast_length(round(2 * reach * length / rate))
        self._offsets = np.round(fft.fftfreq(count) * count).astype(int)
        self._window = np.sin(np.pi / 2 * np.clip((1 - np.abs(2 * self._offsets / count)) / 0.75, 0, 1)) ** 2
        #: Seconds from one value of an envelope to the next.
        self.interval = length / rate / count
        self.times = np.arange(count) * self.interval
        # The filter's gain for a steady line at each moment. It is under 1 near a gap or an end.
        edges = (np.arange(8 * count + 1) - 0.5) * (length / (8 * count)) - lead + 0.5
        runs = true_runs(active)
        so_far = np.cumsum(np.diff(runs.ravel(), prepend=0) * np.tile([0, 1], len(runs)))
        shares = np.diff(np.interp(edges, runs.ravel(), so_far)) / (length / count)
        self._shown = np.maximum(fft.ifft(fft.fft(shares)[self._offsets] * self._window).real, 0.3)
        #: Each moment's weight. Neighbouring values share their noise, so none counts for more than half.
        self.presence = np.where(self._shown > 0.3, np.minimum(self._shown, 1) ** 4 / 2, ABSENT)

    def envelopes(self, hertz: Array) -> Array:
        """Shaped (lines, moments). A steady line at exactly its frequency has a constant envelope."""
        bins, mirrored, turn = self._bins(hertz)
        values = self._spectrum[bins]
        values = np.where(mirrored, values.conj(), values) * self._window
        return fft.ifft(values) * (2 * len(self.times) / self._length / self._shown) / turn

    def samples(self, hertz: Array, envelopes: Array) -> Array:
        """The inverse, for slow envelopes. It is zero where the samples are not active."""
        bins, mirrored, turn = self._bins(hertz)
        # Faded out within the padding, so that the two ends meet.
        edge = np.minimum(self.times, self.times[-1] - self.times) * self.rate / (0.8 * self._inside.start)
        values: Array = fft.fft(envelopes * turn * np.sin(np.pi / 2 * np.minimum(edge, 1)) ** 2)
        values = np.where(mirrored, values.conj(), values) * (self._length / 2 / len(self.times))
        spectrum = np.zeros_like(self._spectrum)
        np.add.at(spectrum, bins, values.astype(spectrum.dtype))
        # The two end bins are their own mirror images.
        spectrum[[0, -1]] *= 2
        return fft.irfft(spectrum)[self._inside] * self._active

    def without(self, waveform: Array) -> "Bands":
        return Bands(self._samples - waveform, self._active, self.rate, self.reach)

    def is_crowded(self, hertz: Array) -> Array:
        """Whether a band may hold a second line: an alias, or near half the rate the line's own mirror image."""
        return hertz > self.rate / 2 - self.reach / 2

    def is_mirrored(self, hertz: Array) -> Array:
        return folded(hertz, self.rate) > self.rate / 2 - self.reach / 8

    @cached_property
    def floor(self) -> float:
        """The variance of the flat floor that the lines stand on."""
        return flat_floor(power(self._spectrum), np.median) / math.log(2) / int(np.count_nonzero(self._active))

    def _bins(self, hertz: Array) -> tuple[Array, Array, Array]:
        """Each band's bins, which of them lie past half the rate, and the turn that rounding to a bin leaves."""
        exact = hertz * (self._length / self.rate)
        bins = (np.round(exact).astype(int)[:, None] + self._offsets) % self._length
        mirrored = bins > self._length // 2
        turn = np.exp(2j * np.pi * np.outer(exact - np.round(exact), np.arange(len(self.times)) / len(self.times)))
        return np.where(mirrored, self._length - bins, bins), mirrored, turn


def _slow_part(samples: Array, active: Array, block: int) -> Array:
    """What a gap is filled with. It leaves no step, and unlike a bridge it holds none of the line."""
    starts = np.arange(0, len(samples), block)
    counts, sums = np.add.reduceat(active, starts, dtype=int), np.add.reduceat(samples * active, starts)
    used = counts > 0
    return np.interp(np.arange(len(samples)), starts[used] + block / 2, sums[used] / counts[used]).astype(samples.dtype)


def power(values: Array) -> Array:
    return values.real**2 + values.imag**2


def mean(values: Array, weights: Array) -> Array:
    """Along the last axis, which stays."""
    return np.sum(values * weights, axis=-1, keepdims=True) / np.sum(weights, axis=-1, keepdims=True)


def local_mean(values: Array, presence: Array, sigma: float = LOCAL_SIGMA) -> Array:
    """A weighted Gaussian mean along the last axis."""
    taps, count = _gaussian(sigma), len(presence)
    # All rows go through one convolution, with zeros between them: the tracker asks for this thousands of times.
    rows = np.zeros((values.size // count + 1, count + len(taps)), values.dtype)
    rows[:-1, :count], rows[-1, :count] = values * presence, presence
    sums = np.convolve(rows.ravel(), taps, "same").reshape(rows.shape)[:, :count]
    return (sums[:-1] / sums[-1].real).reshape(values.shape)


@cache
def _gaussian(sigma: float) -> Array:
    return np.exp(-0.5 * (np.arange(-round(2.5 * sigma), round(2.5 * sigma) + 1) / sigma) ** 2)


def local_power(values: Array, presence: Array) -> Array:
    return local_mean(power(values), presence) + 1e-30
