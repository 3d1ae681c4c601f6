"""What every analyser offers."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from denoise_cli.dsp.known_noise import NoiseSource
from denoise_cli.dsp.noise_spectrum import NoiseSpectrum
from denoise_cli.dsp.silence import SHORTEST_RUN
from denoise_cli.methods import rules
from denoise_cli.methods.operators import REAL_CEILING, REAL_THRESHOLDS, Operator, choose_operator
from denoise_cli.methods.shrink import Analysis
from denoise_cli.schema.findings import Findings
from denoise_cli.schema.report import TransformReport
from denoise_cli.schema.settings import Settings
from denoise_cli.streaming.stream import Array, FirstPass, Stream, Tiling

#: The same odds as `REAL_CEILING`, for the magnitude of a complex coefficient over its RMS.
COMPLEX_CEILING = math.sqrt(math.log(16_000))
#: Added to a size so that the gain at zero is defined.
TINY = 1e-30


class Group(NamedTuple):
    """Channels of one window that belong together. They are in step, and their gaps are closed."""

    channels: Sequence[Array]
    #: Each one's noise, if the user gave it.
    known: Sequence[NoiseSpectrum | None]
    #: The samples that the window answers for.
    core: slice
    #: Which of the stream's channels they are.
    numbers: Sequence[int]
    #: The stream's frame at which the window starts.
    start: int
    #: Where the samples lie, rising and in units of the usual step. None where the rows are even.
    places: Array | None = None


class Analyser(ABC):
    """One way to measure the windows of one stream. It removes nothing, and threads share it."""

    tiling: Tiling
    transform: TransformReport
    #: What it needs to know of the whole stream, if anything.
    first_pass: FirstPass | None = None
    #: The size that pure noise passes once in 16,000 coefficients, in noise RMS.
    ceiling = REAL_CEILING
    #: The thresholds that denoise best, in noise RMS.
    best = REAL_THRESHOLDS
    #: The default limit on attenuation, in dB.
    reduce: float | None = None
    #: A channel with fewer samples is passed through.
    shortest = 8
    #: This many equal samples in a row are digital silence, and stay as they are.
    silence = SHORTEST_RUN
    #: Whether each coefficient is its own size, so that the result is the one in the textbooks.
    is_textbook = False
    #: Whether an analysis's `expected_error` costs so little that every window can be asked.
    error_is_free = False
    #: Noise of up to this share of the signal's power may be there although none was found.
    unseen = 0.0
    #: Noise under this share of the signal's power, 60 dB down, is as likely its own fine structure, or rounding.
    faintest = 1e-6
    #: The share of the signal's power by which the method changes even a clean one. No estimated error is less.
    own_error = 0.0

    def __init__(self, stream: Stream, settings: Settings, noise_source: NoiseSource) -> None:
        self.frames, self.settings, self.noise_source = stream.frames, settings, noise_source
        self.warnings: list[str] = []

    @property
    def cost(self) -> int:
        """The bytes that a window takes at its peak for each sample, as `tracemalloc` measures them."""
        return 1000 if self.transform.name != "packet" else 110 if self.is_textbook else 52

    @abstractmethod
    def analyse_group(self, group: Group) -> list[Analysis]:
        """An analysis for each of up to `tiling.channels` channels."""

    def advice(self, findings: Findings) -> tuple[str, ...]:
        """Warnings that only the findings of the whole stream can give."""
        return ()

    def operator(self, settings: Settings, noise_rms: float = 0.0, largest: float = 0.0) -> Operator:
        """The operator of `settings`, with the values that suit these sizes in place of the omitted ones."""
        return choose_operator(settings, self.best.times(self.unit(noise_rms)), largest, self.reduce)

    def sizes_as(self, other: "Analyser") -> bool:
        """Whether the two give one stream the same sizes."""
        ours, theirs = ((type(one), one.transform, one.is_textbook, one.settings.units) for one in (self, other))
        return ours == theirs

    def unit(self, noise_rms: float) -> float:
        """A size of one noise RMS, in the user's units."""
        return {"noise": 1 / self.ceiling, "sigma": 1.0, "absolute": noise_rms}[self.settings.units]

    def rule_thresholds(self, bands: list[Array]) -> Array:
        """What the rule gives each band. Bands and thresholds are in noise RMS."""
        if not np.iscomplexobj(bands[0]):
            return rules.thresholds(self.settings.rule, bands, self.frames)
        parts = [np.concatenate([band.real, band.imag]) * math.sqrt(2) for band in bands]
        return rules.thresholds(self.settings.rule, parts, self.frames) * (COMPLEX_CEILING / REAL_CEILING)


def normalised(samples: Array, dtype: type) -> tuple[Array, float]:
    """The samples less their mean, divided by a scale that makes squaring them safe. A constant has scale 0."""
    scale = _power_of_two(samples)
    centred = samples / scale
    first = centred[0]
    if first == centred[-1] and not np.any(centred != first):
        return centred, 0.0
    centred -= centred.mean()
    # Again, since an offset may have been nearly all of the peak.
    rest = _power_of_two(centred)
    if rest < 2**-4:
        centred /= rest
        scale *= rest
    return centred.astype(np.result_type(dtype, np.complex64) if np.iscomplexobj(samples) else dtype, copy=False), scale


def _power_of_two(samples: Array) -> float:
    """One near the peak. Dividing by it rounds nothing."""
    parts = (samples.real, samples.imag) if np.iscomplexobj(samples) else (samples,)
    peak = max(abs(float(end)) for part in parts for end in (part.min(), part.max()))
    return math.ldexp(0.5, math.frexp(peak)[1])
