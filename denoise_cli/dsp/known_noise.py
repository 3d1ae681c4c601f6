"""The noise as the user gave it: --sigma, --noise-clip or --noise-span."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from denoise_cli.dsp.noise_spectrum import NoiseSpectrum
from denoise_cli.errors import DenoiseError
from denoise_cli.schema.settings import Settings, Span, frames_of
from denoise_cli.streaming.stream import Array, Stream, read_span, read_spans

#: Fewer frames say too little about the noise's level.
FEWEST_FRAMES = 8
#: More add nothing to the measurement (about 20 s of audio), and would make memory grow with the clip.
MOST_FRAMES = 1 << 20

NoiseSource = Literal["estimate", "sigma", "clip", "span"]


@dataclass(frozen=True)
class KnownNoise:
    source: NoiseSource
    sigma: float | None = None
    #: The noise alone: one channel for each of the stream's, or one for all.
    samples: Array | None = None
    #: Their rate, and the stream's over that.
    rate: float | None = None
    ratio: float = 1.0
    _spectra: dict[Hashable, NoiseSpectrum] = field(default_factory=dict, init=False)

    def of(
        self, channel: int, change: Callable[[Array], Array] = np.asarray, key: Hashable = ()
    ) -> NoiseSpectrum | None:
        """A channel's spectrum, if it is known, after a `change` to the samples. Equal keys mean equal changes."""
        if self.samples is None:
            return None if self.sigma is None else NoiseSpectrum.white(self.sigma * self.sigma)
        channel %= self.samples.shape[1]
        if (channel, key) not in self._spectra:
            self._spectra[channel, key] = NoiseSpectrum.measure(change(self.samples[:, channel])).resampled(self.ratio)
        return self._spectra[channel, key]


def known_noise(stream: Stream, settings: Settings, clip: Stream | None) -> KnownNoise:
    settings.check_noise_sources(clip is not None)
    if clip is not None:
        ratio = stream.rate / clip.rate if stream.rate and clip.rate else 1.0
        return KnownNoise("clip", None, _from_clip(stream, clip), clip.rate or stream.rate, ratio)
    if settings.noise_span:
        return KnownNoise("span", None, _from_spans(stream, settings.noise_span), stream.rate)
    return KnownNoise("estimate" if settings.sigma is None else "sigma", settings.sigma)


def _from_clip(stream: Stream, clip: Stream) -> Array:
    if clip.frames < FEWEST_FRAMES:
        raise DenoiseError(f"the noise clip has {clip.frames} samples: give one of at least {FEWEST_FRAMES}")
    if clip.channels not in (1, stream.channels) and stream.channels > 1:
        raise DenoiseError(
            f"the noise clip has {clip.channels} channels and the input {stream.channels}: "
            "give a clip with as many, or with one"
        )
    noise = read_span(clip, 0, min(clip.frames, MOST_FRAMES))
    if stream.channels == 1:
        noise = noise.mean(axis=1, keepdims=True)
    return _checked(noise, "the noise clip")


def _from_spans(stream: Stream, spans: Sequence[Span]) -> Array:
    """The stretches end to end. Where they are more than is needed, each gives the same share of itself."""
    stretches = frames_of(stream, "--noise-span", spans, fewest=FEWEST_FRAMES)
    share = min(MOST_FRAMES / sum(map(len, stretches)), 1)
    parts = list(read_spans(stream, [one[: max(round(share * len(one)), 1)] for one in stretches]))
    if len(parts) > 1:
        # A signal's level may differ from one stretch to the next, and a step between them is no part of the noise.
        means = [np.where(ok := np.isfinite(part), part, 0).sum(0) / ok.sum(0).clip(1) for part in parts]
        parts = [part - mean.astype(part.dtype) for part, mean in zip(parts, means, strict=True)]
    named = " ".join(f"--noise-span {start:g}:{end:g}" for start, end in spans)
    return _checked(np.concatenate(parts), named)


def _checked(noise: Array, name: str) -> Array:
    if not any(np.any(NoiseSpectrum.measure(channel).power) for channel in noise.T):
        raise DenoiseError(f"{name} is digital silence: give a stretch that holds the noise alone")
    return noise
