"""The default for sound: the fitted model sizes each packet coefficient, which is then scaled by prox(size) / size."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from denoise_cli.findings import Findings
from denoise_cli.models.sound.network import ALPHA, BETA
from denoise_cli.models.sound.sizing import Sizing, sizing
from denoise_cli.noise.spectrum import NoiseSpectrum
from denoise_cli.operators import Thresholds
from denoise_cli.shrink import Analysis, Sizes
from denoise_cli.sizes import stereo, ultrasound
from denoise_cli.sizes.packets import PacketAnalyser, Transformed
from denoise_cli.stream import Array

#: Noise is named where the result is expected to be at least this many dB cleaner.
NOTABLE_DB = 1.0
#: It is rumble if most of it lies under the first frequency in Hz, and hiss if a third lies over the second.
RUMBLE_HERTZ, HISS_HERTZ = 100, 2500


class SoundAnalyser(PacketAnalyser):
    error_is_free = True
    #: 24 dB down. Dense music hides a good deal.
    unseen = 0.004
    #: The model changes even clean sound, some 50 dB down. That must not pass for noise removed, which counts from 40.
    own_error, faintest = 1e-5, 1e-4
    #: The hard threshold stands where the firm one's gain is 0.4.
    ceiling, best = 1.9, Thresholds(soft=1.0, beta=BETA, alpha=ALPHA, hard=1.55, spare=14.0)

    def analyse(self, channels: Sequence[Array], known: Sequence[NoiseSpectrum | None], core: slice) -> list[Analysis]:
        heard = self._sized(channels, known, core, self.rate)
        has_ultrasound = self.rate > ultrasound.HIGHEST_PLAIN_RATE
        slowed = self._sized(channels, known, core, ultrasound.SLOW_RATE) if has_ultrasound else [None] * len(heard)
        return [
            self._analysis(*one, slow) if one else Analysis(samples)
            for samples, one, slow in zip(channels, heard, slowed, strict=True)
        ]

    def _sized(
        self, channels: Sequence[Array], known: Sequence[NoiseSpectrum | None], core: slice, rate: float
    ) -> Sequence[tuple[Transformed, Sizing] | None]:
        transformed = [self.transformed(*channel, core, rate) for channel in zip(channels, known, strict=True)]
        exact = self.noise_source == "sigma"
        sized = [one and (one, sizing(one.bands, one.live, one.known, exact)) for one in transformed]
        if len(both := [one for one in sized if one]) == 2:
            left, right = (20 * math.log10(one.scale) + _decibels(its.error + its.removed) for one, its in both)
            stereo.link(both[0][1], both[1][1], left - right)
        return sized

    def _analysis(self, channel: Transformed, found: Sizing, slowed: tuple[Transformed, Sizing] | None) -> Analysis:
        """The default operator is close to the best there is, so the noise is what it removes plus what it leaves."""
        pair = channel.bands.pair
        if slowed:
            found = ultrasound.joined_powers(found, slowed[1], pair)
        frequencies, power = pair.coarse.frequencies, (found.error + found.removed).astype(float)
        noise = NoiseSpectrum(frequencies, np.append(power, power[-1]))
        if self.noise_source == "sigma" and channel.known:
            noise = channel.known

        def analysed(one: Transformed, its: Sizing) -> Analysis:
            sizes = [Sizes(np.multiply(values, self.unit(1), out=values), weight) for values, weight in its.parts]
            return one.analysis(sizes, its.fine_share, noise)

        analysis = analysed(channel, found)
        if slowed:
            analysis = ultrasound.joined(analysis, analysed(*slowed), pair)

        def expected_error(result: Array) -> float:
            taken = (channel.samples - result) / channel.scale
            left, removed = float(found.error.mean()), float(np.einsum("i,i->", taken, taken, dtype=float)) / len(taken)
            return analysis.noise_variance * (left / (left + removed) if removed else 1)

        kinds = _kinds(found, frequencies[:-1] * self.rate)
        return replace(analysis, expected_error=expected_error, findings=Findings(kinds))


def _decibels(power: Array) -> float:
    return 10 * math.log10(float(power.mean()) + 1e-30)


def _kinds(found: Sizing, hertz: Array) -> tuple[str, ...]:
    if _decibels(found.error + found.removed) - _decibels(found.error) < NOTABLE_DB:
        return ()
    shares = found.removed / found.removed.sum()
    if shares[hertz < RUMBLE_HERTZ].sum() > 1 / 2:
        return ("rumble",)
    return ("hiss",) if shares[hertz > HISS_HERTZ].sum() > 1 / 3 else ("background noise",)
