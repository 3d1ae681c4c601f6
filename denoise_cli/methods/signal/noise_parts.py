"""The noise of a signal: a sum of parts, each a spectrum whose power may be scaled sample by sample."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache

import numpy as np
from scipy import fft

from denoise_cli.dsp.noise_spectrum import NoiseSpectrum
from denoise_cli.dsp.smoothing import running_mean
from denoise_cli.dsp.transforms.base import Transform
from denoise_cli.schema.findings import Findings
from denoise_cli.streaming.stream import Array

#: In cycles a sample, the frequencies that pass into a mean over a few dozen samples.
SLOW = 0.03
#: A spectrum that varies by less than this factor counts as white.
WHITE = 2.0


@dataclass(frozen=True)
class NoisePart:
    spectrum: NoiseSpectrum
    #: A factor on the power at each sample, or None for stationary noise.
    profile: Array | None = None

    @property
    def power(self) -> Array:
        return self.spectrum.variance * (np.ones(1) if self.profile is None else self.profile)

    @cached_property
    def variance(self) -> float:
        return float(self.power.mean())

    @property
    def is_white(self) -> bool:
        return bool(self.spectrum.power.max() <= WHITE * self.spectrum.power.min())

    def scaled(self, factors: Array) -> "NoisePart":
        """With its power multiplied by a factor at each sample."""
        return replace(self, profile=factors if self.profile is None else factors * self.profile)

    def along(self, transform: Transform, steps: int, span: int) -> Array:
        """The factor for each step of a band whose coefficients each gather about `span` samples."""
        return np.ones(1) if self.profile is None else transform.along(running_mean(self.profile, span // 2), steps)


#: By kind of noise. The first is always there, and any other comes and goes.
Parts = dict[str, NoisePart]


@dataclass(frozen=True)
class SignalNoise:
    parts: tuple[NoisePart, ...] = ()
    findings: Findings = field(default_factory=Findings)
    #: The share of the variance that is expected to be left as error, because the real noise is not quite like this.
    missed: float = 0.0
    #: Whether runs of equal samples are noisy too, rather than digital silence.
    in_flat_runs: bool = False
    #: How many times further than a Gaussian's its tails reach.
    tails: float = 1.0

    @property
    def variance(self) -> float:
        """The mean over the samples."""
        return sum(part.variance for part in self.parts)

    @property
    def power(self) -> Array:
        """The variance at each sample, or just one for them all."""
        return sum((part.power for part in self.parts), np.zeros(1))

    @property
    def slow_power(self) -> Array:
        """The variance of a white noise that would disturb a mean over a few dozen samples as much."""
        slow = np.linspace(0, SLOW, 8)
        each = (part.power * (part.spectrum(slow).mean() / part.spectrum.variance) for part in self.parts)
        return sum(each, np.zeros(1))

    @property
    def is_white(self) -> bool:
        return all(part.is_white for part in self.parts)

    @property
    def loud_variance(self) -> float:
        """The mean over the noise's energy rather than over the samples."""
        power = self.power
        return float(power @ power / power.sum()) if power.any() else 0.0

    def during(self, span: slice) -> "SignalNoise":
        parts = (part if part.profile is None else replace(part, profile=part.profile[span]) for part in self.parts)
        return replace(self, parts=tuple(parts))

    def times(self, factor: float) -> "SignalNoise":
        return replace(self, parts=tuple(replace(part, spectrum=part.spectrum.times(factor)) for part in self.parts))

    def draw(self, count: int, like: Array, seed: int = 0) -> Array:
        """So many rows of such noise, each with the length and type of `like`."""
        if np.iscomplexobj(like):
            real, imaginary = np.split(self.draw(2 * count, like.real, seed), 2)
            return ((real + 1j * imaginary) / 2**0.5).astype(like.dtype)
        noise, padded = np.zeros((count, len(like)), like.dtype), fft.next_fast_len(len(like), real=True)
        for number, part in enumerate(self.parts):
            gain = np.sqrt(padded * part.spectrum(np.arange(padded // 2 + 1) / padded))
            shaped = fft.irfft(_phases(count, len(gain), (seed, number)) * gain, padded)[:, : len(like)]
            noise += shaped if part.profile is None else shaped * np.sqrt(part.profile)
        return noise


def blended(noises: Sequence[SignalNoise], shares: Array) -> list[SignalNoise]:
    """For each row of `shares`, the sum of independent noises whose powers are multiplied by that row."""
    frequencies = np.concatenate([[0], np.geomspace(1 / 256, 0.5, 48)])
    sums: list[list[NoisePart]] = [[] for _ in shares]
    # The stationary parts become one, and the others a second.
    for is_stationary in (True, False):
        found = [
            (at, one)
            for at, noise in enumerate(noises)
            for one in noise.parts
            if (one.profile is None) == is_stationary
        ]
        if not found:
            continue
        weights, parts = shares[:, [at for at, _ in found]] + 1e-30, [part for _, part in found]
        spectra = weights @ np.array(
            [one.spectrum(frequencies) * one.variance / one.spectrum.variance for one in parts]
        )
        powers = None if is_stationary else weights @ np.array([one.power for one in parts])
        for row, total in enumerate(sums):
            profile = None if powers is None else powers[row] / powers[row].mean()
            total.append(NoisePart(NoiseSpectrum(frequencies, spectra[row]), profile))
    return [SignalNoise(tuple(total)) for total in sums]


@lru_cache(maxsize=8)
def _phases(count: int, bins: int, seed: tuple[int, int]) -> Array:
    """Random phases alone make Gaussian samples whose spectrum, unlike a true draw's, does not stray."""
    return np.exp(2j * np.pi * np.random.default_rng(seed).random((count, bins)))
