"""The textbook analysis: one real transform, in which each coefficient is its own size."""

from collections.abc import Iterator

import numpy as np
import pywt

from denoise_cli.dsp.known_noise import NoiseSource
from denoise_cli.dsp.noise_spectrum import NoiseSpectrum
from denoise_cli.dsp.transforms.base import Transform
from denoise_cli.dsp.transforms.dwt import Dwt
from denoise_cli.dsp.transforms.filters import reach
from denoise_cli.dsp.transforms.identity import Identity
from denoise_cli.dsp.transforms.swt import Swt
from denoise_cli.methods.base import COMPLEX_CEILING, TINY, Analyser, Group
from denoise_cli.methods.operators import REAL_CEILING, uses_rule
from denoise_cli.methods.shrink import Analysis, Sizes
from denoise_cli.methods.signal.noise import measured
from denoise_cli.schema.report import TransformReport
from denoise_cli.schema.settings import Settings
from denoise_cli.streaming.stream import Array, Stream, Tiling, is_audible, is_complex

DEFAULT_WAVELET = "sym8"
#: The noise left in the approximation is 30 dB down by then, and each further level doubles a window's margin.
MOST_DEFAULT_LEVELS = 10
#: Frames a window: enough for a steady noise estimate at every level, few enough to stay in the cache.
CORE = 1 << 17


def choose_levels(asked: int | None, default: int, most: int, frames: int, warnings: list[str]) -> int:
    if asked is None:
        return max(1, min(default, MOST_DEFAULT_LEVELS))
    most = max(most, 1)
    if asked > most:
        warnings.append(f"--levels {asked} is too many for {frames} samples: using {most}")
    return min(int(asked), most)


def level_spans(levels: int) -> list[int]:
    """About how many samples a coefficient of each wavelet level gathers."""
    return [3 << level for level in range(levels)]


def never_negative(result: Array, samples: Array) -> Array:
    """Samples with no negative value are counts or amounts, and ringing beside a peak must not make one."""
    return result if np.iscomplexobj(samples) or samples.min() < 0 else np.maximum(result, 0)


class ClassicalAnalyser(Analyser):
    is_textbook = True

    def __init__(self, stream: Stream, settings: Settings, noise_source: NoiseSource) -> None:
        super().__init__(stream, settings, noise_source)
        name, frames = settings.transform, stream.frames
        self.wavelet = settings.wavelet or DEFAULT_WAVELET
        self._is_sound = is_audible(stream) and not is_complex(stream)
        if is_complex(stream):
            self.ceiling, self.best = COMPLEX_CEILING, self.best.times(COMPLEX_CEILING / REAL_CEILING)
        if name == "none":
            self.transform, self.tiling = TransformReport(name), Tiling(CORE, 0, 0)
            self.shortest = 1 if settings.units == "absolute" or noise_source != "estimate" else self.shortest
            return
        depth = frames.bit_length() - 1
        default = pywt.dwt_max_level(frames, self.wavelet) if name == "dwt" else depth - 3
        self.levels = choose_levels(settings.levels, default, depth, frames, self.warnings)
        self.transform = TransformReport(name, (self.wavelet,), self.levels)
        margin = reach(self.wavelet, self.levels)
        self.tiling = Tiling(max(CORE, 8 * margin), margin, 1024, 2**self.levels)

    def analyse_group(self, group: Group) -> list[Analysis]:
        return list(map(self._analyse, group.channels, group.known))

    def _analyse(self, samples: Array, known: NoiseSpectrum | None) -> Analysis:
        absolute, untransformed = self.settings.units == "absolute", self.transform.name == "none"
        kinds = self.settings.named_kinds
        ((_, centred, scale, noise, _),) = measured([samples], [known], kinds=kinds, is_sound=self._is_sound)
        if not (noise.variance or absolute):
            return Analysis(samples, findings=noise.findings)
        transform = self._transform(len(samples))
        # PyWavelets' filters are exact to about 1e-12 only. Taking its very steps gives its very rounding.
        as_pywavelets = absolute and self.transform.name == "dwt" and bool(scale) and samples.real.dtype == np.float64
        if untransformed or as_pywavelets:
            bands = list(transform.forward(samples))
        else:
            bands = [band * scale for band in transform.forward(centred)]
        gains = [transform.noise_gain(part.spectrum) for part in noise.parts]
        spans = [1] if untransformed else level_spans(self.levels)

        def sigma(band: int) -> Array:
            factors = (part.along(transform, len(bands[band]), spans[band]) for part in noise.parts)
            return np.sqrt(sum((gain[band] * by for gain, by in zip(gains, factors, strict=True)), np.zeros(1))) * scale

        # What each band's coefficients are divided by to reach the user's units.
        divisors = [
            1.0 if absolute else np.where((by := sigma(band)) > 0, by, TINY) / self.unit(1)
            for band in range(len(bands))
        ]
        inside, thresholds = transform.inside, None
        if uses_rule(self.settings):
            units = np.array(
                [self.unit(float(np.hypot.reduce(by := sigma(band)) / len(by) ** 0.5)) for band in range(len(bands))]
            )
            scored = [(band / by)[inside] / (unit or 1) for band, by, unit in zip(bands, divisors, units, strict=True)]
            thresholds = self.rule_thresholds(scored) * units
        limits = [1.0] * len(bands) if thresholds is None else thresholds.tolist()
        sizes = [
            Sizes((np.abs(band) if np.iscomplexobj(band) else band) / by, inside=inside, signed=True, threshold=limit)
            for band, by, limit in zip(bands, divisors, limits, strict=True)
        ]

        def synthesise(shrunk: Iterator[Array]) -> Array:
            kept = list(map(_kept, bands, sizes, shrunk, divisors))
            if untransformed:
                return kept[0]
            if as_pywavelets:
                return transform.kept(samples) + transform.inverse(kept)
            result = samples - transform.inverse([band - rest for band, rest in zip(bands, kept, strict=True)])
            return result if absolute else never_negative(result, samples)

        return Analysis(
            samples,
            sizes,
            synthesise,
            noise.variance * scale * scale,
            band_thresholds=thresholds,
            findings=noise.findings,
            keeps_silence=not noise.in_flat_runs,
        )

    def _transform(self, length: int) -> Transform:
        if self.transform.name == "none":
            return Identity()
        return (Dwt if self.transform.name == "dwt" else Swt)(length, self.wavelet, self.levels)


def _kept(band: Array, sizes: Sizes, shrunk: Array, divisor: Array | float) -> Array:
    """The coefficients whose sizes are `shrunk`."""
    if np.iscomplexobj(band):
        return band * np.divide(shrunk, sizes.values, out=np.zeros_like(shrunk), where=sizes.values != 0)
    return np.where(shrunk == sizes.values, band, shrunk * divisor)
