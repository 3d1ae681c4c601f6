"""What the two analysers of `packet` share: the windows, the transform, and the way back from sizes to samples."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from denoise_cli.dsp.known_noise import NoiseSource
from denoise_cli.dsp.noise_spectrum import NoiseSpectrum
from denoise_cli.dsp.silence import covered, flat_runs
from denoise_cli.dsp.transforms.packet_pair import PacketPair, PairBands, Ramp
from denoise_cli.methods.base import Analyser, normalised
from denoise_cli.methods.shrink import Analysis, Sizes
from denoise_cli.schema.report import TransformReport
from denoise_cli.schema.settings import Settings
from denoise_cli.streaming.stream import LOWEST_SOUND_RATE, Array, Stream, Tiling, sound_rate

#: The default limit on attenuation in dB. The noise that is left masks what the operator does to it.
REDUCE = 28.0
#: A window's length in seconds: long enough to hold pauses, and short enough to follow a change of scene.
CORE = 10.0
#: Equal samples for this many seconds are digital silence. Quiet 8-bit sound has shorter runs.
SILENCE = 0.01


class Centred(NamedTuple):
    """One channel, ready for its transform. All but `samples` is divided by `scale`."""

    samples: Array
    scale: float
    centred: Array
    #: Its runs of digital silence.
    silences: Array
    known: NoiseSpectrum | None
    #: Whether it has too little context on one side to do without a reflection there.
    has_end: bool

    def transformed(self, rate: float, most_bands: int | None = None) -> "Transformed | None":
        """The bands are those of sound at `rate`. None where all is digital silence."""
        pair = PacketPair(len(self.samples), rate, self.has_end)
        active = self.active(pair)
        if not active.any():
            return None
        return Transformed(self.samples, self.scale, pair.forward(self.centred, most_bands), active, self.known)

    def active(self, pair: PacketPair) -> Array:
        if not len(self.silences):
            return np.ones(pair.fine.steps, bool)
        return ~pair.fine.along(covered(self.silences, len(self.samples)), pair.fine.steps)


class Transformed(NamedTuple):
    """One channel. All but `samples` is divided by `scale`."""

    samples: Array
    scale: float
    bands: PairBands
    #: The fine time steps that are not digital silence.
    active: Array
    known: NoiseSpectrum | None

    def analysis(
        self, sizes: Sequence[Sizes], fine_share: Array, noise: NoiseSpectrum, ramp: Ramp | None = None
    ) -> Analysis:
        """`sizes` has the fine bands', then the coarse bands' in parts. There a row may stand for several bands."""
        samples, scale, bands = self.samples, self.scale, self.bands

        def by_band(removed: Iterator[Array]) -> Iterator[Array]:
            left = len(bands.coarse)
            for part, factors in zip(sizes[1:], removed, strict=True):
                repeats = round(part.weight * factors.shape[1] / bands.coarse.shape[1])
                left -= repeats * len(factors)
                yield factors.repeat(repeats, axis=0) if repeats > 1 else factors
            if left:  # The half band at the Nyquist frequency follows its neighbour.
                yield factors[-1:]

        def synthesise(shrunk: Iterator[Array]) -> Array:
            removed = map(Sizes.share_removed, sizes, shrunk)
            taken = bands.inverse(next(removed), by_band(removed), fine_share, ramp).astype(samples.dtype, copy=False)
            taken *= scale
            return np.subtract(samples, taken, out=taken)

        spectrum = noise.times(scale).times(scale)
        return Analysis(samples, sizes, synthesise, noise_variance=spectrum.variance, noise_spectrum=spectrum)


class PacketAnalyser(Analyser):
    reduce = REDUCE
    shortest = 256
    #: The context on each side of a window: the reach of a fine band's wavelet.
    margin_seconds = 0.2
    #: Neighbouring windows are cross-faded for this long on each side of their border.
    fade_seconds = 0.1

    def __init__(self, stream: Stream, settings: Settings, noise_source: NoiseSource) -> None:
        super().__init__(stream, settings, noise_source)
        # A signal, or sound at too low a rate to hear, is cut into bands as if it had the lowest rate of sound.
        self.rate = max(sound_rate(stream) or 0, LOWEST_SOUND_RATE)
        self.silence = round(SILENCE * self.rate)
        self.transform = TransformReport("packet")
        core, margin, fade = (round(seconds * self.rate) for seconds in (CORE, self.margin_seconds, self.fade_seconds))
        # A window is padded to a length that suits the FFT. Filling that length with samples costs nothing more.
        filled = PacketPair(core + 2 * (margin + fade), self.rate, has_end=False).padding.length
        self.tiling = Tiling(filled - 2 * (margin + fade) - 1, margin, fade, channels=2 if stream.channels == 2 else 1)

    def centred(self, samples: Array, known: NoiseSpectrum | None, core: slice) -> Centred | None:
        """None where there is nothing to remove."""
        centred, scale = normalised(samples, np.float32)
        known = known.divided(scale) if known and scale else None
        if not scale or (known and not known.variance and self.settings.units != "absolute"):
            return None
        has_end = min(core.start, len(samples) - core.stop) < self.tiling.margin
        return Centred(samples, scale, _detrended(centred), flat_runs(samples, self.silence), known, has_end)


def _detrended(centred: Array) -> Array:
    """In place. A steady drift stays in the result, as the mean does: the model would take it for rumble."""
    half = len(centred) // 2
    slope = (centred[-half:].mean() - centred[:half].mean()) / (len(centred) - half)
    centred -= slope * (np.arange(len(centred), dtype=np.float32) - np.float32((len(centred) - 1) / 2))
    return centred
