"""Noise that is known: from its level, or from a stretch that holds nothing else."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy import fft
from numpy.lib.stride_tricks import sliding_window_view

from denoise_cli.dsp.silence import flat_runs, without
from denoise_cli.streaming.stream import Array

#: Periodograms averaged for each point of a measured spectrum. 48 leaves it uncertain by about 0.7 dB.
AVERAGES = 48
#: The longest periodogram, in samples. It resolves 12 Hz at 48 kHz.
LONGEST = 4096
#: The shortest, in samples. Noise that is too brief for it is taken to be white.
SHORTEST = 16


@dataclass(frozen=True)
class NoiseSpectrum:
    """Noise power against frequency in cycles a sample. White noise of variance v has power v everywhere."""

    frequencies: Array
    power: Array
    #: Where the user gave each sample its own variance: that over the mean variance.
    envelope: Array | None = None

    @classmethod
    def white(cls, variance: float) -> "NoiseSpectrum":
        return cls(np.array([0.0, 0.5]), np.full(2, variance))

    @classmethod
    def measure(cls, noise: Array) -> "NoiseSpectrum":
        """Welch's estimate from one channel of noise alone, leaving out gaps and digital silence."""
        noise = noise[np.isfinite(noise)]
        if np.iscomplexobj(noise):
            return cls.measure(np.concatenate([part - part.mean() for part in (noise.real, noise.imag)])).times(2)
        noise = without(noise, flat_runs(noise)).astype(float)
        if len(noise) < 2:
            return cls.white(0.0)
        noise -= noise.mean()
        width = min(LONGEST, 1 << max(2 * len(noise) // AVERAGES, 1).bit_length() - 1)
        if width < SHORTEST:
            return cls.white(float(noise.var(ddof=1)))
        window = np.hanning(width + 1)[:-1]
        frames = sliding_window_view(noise, width)[:: width // 3]
        power = np.mean(np.abs(fft.rfft(frames * window)) ** 2, axis=0) / np.sum(window**2)
        return cls(fft.rfftfreq(width), power)

    def __call__(self, frequencies: Array) -> Array:
        return np.interp(frequencies, self.frequencies, self.power)

    @cached_property
    def variance(self) -> float:
        return float(2 * np.trapezoid(self.power, self.frequencies))

    def times(self, factor: float) -> "NoiseSpectrum":
        return NoiseSpectrum(self.frequencies, self.power * factor, self.envelope)

    def divided(self, scale: float) -> "NoiseSpectrum":
        """That of the samples divided by `scale`, whose square may be too large or small to hold."""
        return self.times(1 / scale).times(1 / scale)

    def __add__(self, other: "NoiseSpectrum") -> "NoiseSpectrum":
        return NoiseSpectrum(self.frequencies, self.power + other(self.frequencies))

    def resampled(self, ratio: float) -> "NoiseSpectrum":
        """The same noise at `ratio` times the sample rate. A higher rate leaves the top of the spectrum unknown."""
        frequencies = self.frequencies / ratio
        if ratio < 1:
            frequencies = np.append(frequencies[frequencies < 0.5], 0.5)
        return NoiseSpectrum(frequencies, self(frequencies * ratio) * ratio)
