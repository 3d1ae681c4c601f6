"""The default for sound: the fitted model sizes each packet coefficient, which is then scaled by prox(size) / size."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from denoise_cli.dsp.known_noise import NoiseSource
from denoise_cli.dsp.noise_spectrum import NoiseSpectrum
from denoise_cli.dsp.transforms.packet_pair import PacketPair, Ramp
from denoise_cli.methods.base import Group
from denoise_cli.methods.operators import Thresholds
from denoise_cli.methods.packets import Centred, PacketAnalyser, Transformed
from denoise_cli.methods.shrink import Analysis, Sizes
from denoise_cli.methods.sound import cells, ultrasound
from denoise_cli.methods.sound.advice import advice
from denoise_cli.methods.sound.fades import unfaded
from denoise_cli.methods.sound.features import Mode, quietest
from denoise_cli.methods.sound.linking import linked_sizing
from denoise_cli.methods.sound.network import ALPHA, BETA
from denoise_cli.methods.sound.quiet_floor import QuietFloor
from denoise_cli.methods.sound.sizing import COEFFICIENTS, ModelInput, Sizing, model_bands
from denoise_cli.schema.findings import Findings
from denoise_cli.schema.settings import Settings
from denoise_cli.streaming.stream import Array, Stream

#: The default limit on attenuation with --keep voice, in dB. Its pauses are to be silent rather than natural.
VOICE_REDUCE = 40.0
#: Noise is named where the result is expected to be at least this many dB cleaner.
NOTABLE_DB = 1.0
#: It is rumble if most of it lies under this frequency.
RUMBLE_HERTZ = 100
#: It is hiss if a third of it lies over this one.
HISS_HERTZ = 2500

Sized = tuple[Transformed, Sizing]


class SoundAnalyser(PacketAnalyser):
    error_is_free = True
    #: 24 dB down. Dense music hides a good deal.
    unseen = 0.004
    #: The model changes even clean sound, some 50 dB down.
    own_error = 1e-5
    #: That must not pass for noise removed, which therefore counts from 40 dB down.
    faintest = 1e-4
    ceiling = 1.9
    #: The hard threshold stands where the firm one's gain is 0.4.
    best = Thresholds(soft=1.0, beta=BETA, alpha=ALPHA, hard=1.55, spare=14.0)
    #: The network leans on about a second to each side. With less, neighbouring windows would disagree at their border.
    margin_seconds = 0.6
    fade_seconds = 0.3

    def __init__(self, stream: Stream, settings: Settings, noise_source: NoiseSource) -> None:
        super().__init__(stream, settings, noise_source)
        self._mode = Mode(settings.keep, settings.dereverb, exact=noise_source == "sigma")
        self.first_pass = self._quiet = QuietFloor(self._quietest)
        if settings.keep == "voice":
            self.reduce = VOICE_REDUCE
        if settings.together:
            self.tiling = replace(self.tiling, channels=stream.channels)

    def analyse_group(self, group: Group) -> list[Analysis]:
        channels = [self.centred(*channel, group.core) for channel in zip(group.channels, group.known, strict=True)]
        floors, advises = [*map(self._quiet.of, group.numbers)], self._mode.keep == "auto" and not self.settings.live
        audible = self._sized(channels, self.rate, self._mode, floors, advises)
        slowed: Sequence[Sized | None] = [None] * len(channels)
        if self.rate > ultrasound.HIGHEST_PLAIN_RATE:
            mode = self._mode._replace(dereverb=False)
            slowed = self._sized(channels, ultrasound.SLOW_RATE, mode, [None] * len(channels), advises=False)
        return [
            self._analysis(*one, slow) if one else Analysis(samples)
            for samples, one, slow in zip(group.channels, audible, slowed, strict=True)
        ]

    def advice(self, findings: Findings) -> tuple[str, ...]:
        return advice(findings.voice_share, self._mode.dereverb)

    def _sized(
        self, channels: Sequence[Centred | None], rate: float, mode: Mode, floors: Sequence[Array | None], advises: bool
    ) -> Sequence[Sized | None]:
        transformed = [channel and channel.transformed(rate, cells.BANDS) for channel in channels]
        inputs = [ModelInput.of(one, quiet) for one, quiet in zip(transformed, floors, strict=True) if one]
        coarse = [model_bands(one) for one in transformed if one]
        found = linked_sizing(inputs, coarse, mode, self.settings.together, advises)
        for sizes in {id(sizes): sizes for its in found for sizes in its.sizes}.values():
            sizes *= self.unit(1)
        return [one and (one, found.pop(0)) for one in transformed]

    def _quietest(self, samples: Array) -> Array | None:
        """The RMS of each coarse row in its quietest moments."""
        channel = self.centred(samples, None, slice(0, len(samples))) if len(samples) >= self.shortest else None
        pair = PacketPair(len(samples), self.rate, has_end=True)
        if channel is None or not (active := channel.active(pair)).any():
            return None
        bands = range(min(pair.coarse.count, cells.BANDS))
        low, upper = cells.coarse_grids(pair.coarse.analyse(pair.padding.spectrum(channel.centred), bands))
        usable = unfaded(low, upper, active, pair.fine.inside)
        return np.sqrt(quietest(low, upper, usable), dtype=float) * channel.scale

    def _analysis(self, channel: Transformed, found: Sizing, slowed: Sized | None) -> Analysis:
        """The default operator is close to the best there is, so the noise is what it removes plus what it leaves."""
        pair = channel.bands.pair
        if slowed:
            found = ultrasound.joined_powers(found, slowed[1], pair.coarse.count)
        frequencies, power = pair.coarse.frequencies, (found.error + found.removed).astype(float)
        noise = NoiseSpectrum(frequencies, np.append(power, power[-1]))
        if self.noise_source == "sigma" and channel.known:
            noise = channel.known

        def analysed(one: Transformed, its: Sizing, ramp: Ramp | None = None) -> Analysis:
            return one.analysis(list(map(Sizes, its.sizes, COEFFICIENTS)), its.fine_share, noise, ramp)

        if slowed:
            low, high = ultrasound.crossover(pair.coarse.count)
            analysis = ultrasound.joined(analysed(channel, found, (high, low)), analysed(*slowed, (low, high)))
        else:
            analysis = analysed(channel, found)

        def expected_error(result: Array) -> float:
            taken = (channel.samples - result) / channel.scale
            left, removed = float(found.error.mean()), float(taken @ taken) / len(taken)
            return analysis.noise_variance * (left / (left + removed) if removed else 1)

        findings = Findings(_kinds(found, frequencies[:-1] * self.rate), voice_share=found.voice_share)
        return replace(analysis, expected_error=expected_error, findings=findings)


def _decibels(power: Array) -> float:
    return 10 * math.log10(float(power.mean()) + 1e-30)


def _kinds(found: Sizing, hertz: Array) -> tuple[str, ...]:
    if _decibels(found.error + found.removed) - _decibels(found.error) < NOTABLE_DB:
        return ()
    shares = found.removed / found.removed.sum()
    if shares[hertz < RUMBLE_HERTZ].sum() > 1 / 2:
        return ("rumble",)
    return ("hiss",) if shares[hertz > HISS_HERTZ].sum() > 1 / 3 else ("background noise",)
