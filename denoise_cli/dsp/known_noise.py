"""The noise as the user gave it: --sigma, --sigma-column, --noise-clip or --noise-span."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np

from denoise_cli.dsp.bridging import bridged
from denoise_cli.dsp.noise_spectrum import NoiseSpectrum
from denoise_cli.errors import DenoiseError, UsageError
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
    #: Standard deviations, shaped (frames, channels). Either length may be 1, and then holds for all.
    sigma: Array | None = None
    #: The noise alone: one channel for each of the stream's, or one for all.
    samples: Array | None = None
    #: Their rate, and the stream's over that.
    rate: float | None = None
    ratio: float = 1.0
    _spectra: dict[Hashable, NoiseSpectrum] = field(default_factory=dict, init=False)

    def during(self, channel: int, frames: slice) -> NoiseSpectrum | None:
        """A channel's spectrum in a stretch of the stream, if it is known."""
        if self.sigma is None:
            return self.of(channel)
        sigma = self.sigma[frames if self.varies else slice(None), channel % self.sigma.shape[1]]
        variances = sigma * sigma
        white = NoiseSpectrum.white(float(variances.mean()))
        return replace(white, envelope=variances / variances.mean()) if self.varies and variances.any() else white

    @property
    def varies(self) -> bool:
        """Whether rows have standard deviations of their own."""
        return self.sigma is not None and len(self.sigma) > 1

    def of(
        self, channel: int, change: Callable[[Array], Array] = np.asarray, key: Hashable = ()
    ) -> NoiseSpectrum | None:
        """A channel's spectrum, if it was recorded, after a `change` to the samples. Equal keys, equal changes."""
        if self.samples is None:
            return None
        channel %= self.samples.shape[1]
        if (channel, key) not in self._spectra:
            self._spectra[channel, key] = NoiseSpectrum.measure(change(self.samples[:, channel])).resampled(self.ratio)
        return self._spectra[channel, key]


def known_noise(stream: Stream, settings: Settings, clip: Stream | None, sigma: Array | None = None) -> KnownNoise:
    """`sigma` is shaped as in `KnownNoise`, and stands in place of that of the settings."""
    settings.check_noise_sources(clip is not None)
    if clip is not None:
        ratio = stream.rate / clip.rate if stream.rate and clip.rate else 1.0
        return KnownNoise("clip", None, _from_clip(stream, clip), clip.rate or stream.rate, ratio)
    if settings.noise_span:
        return KnownNoise("span", None, _from_spans(stream, settings.noise_span), stream.rate)
    if sigma is None and settings.sigma_column is not None:
        raise UsageError("sigma_column needs a table with named columns: give the standard deviations as sigma")
    if sigma is None and settings.sigma is None:
        return KnownNoise("estimate")
    flag = "--sigma" if settings.sigma_column is None else f"--sigma-column {settings.sigma_column!r}"
    return KnownNoise("sigma", _checked_sigma(np.array(settings.sigma, ndmin=2) if sigma is None else sigma, flag))


def _checked_sigma(sigma: Array, flag: str) -> Array:
    """A row with no value takes one between its neighbours'."""
    if np.iscomplexobj(sigma) or np.isnan(sigma).all(axis=0).any():
        raise DenoiseError(f"{flag} holds no real numbers for a channel: give standard deviations, 0 or more")
    if len(wrong := np.argwhere((sigma < 0) | np.isinf(sigma))):
        row = f" in row {wrong[0, 0]}, counted from 0" if len(sigma) > 1 else ""
        raise DenoiseError(f"{flag} is {sigma[tuple(wrong[0])]:g}{row}: give finite standard deviations, 0 or more")
    sigma = np.stack([bridged(column) for column in sigma.T.astype(float)], axis=1)
    return sigma[:1] if np.all(sigma == sigma[0]) else sigma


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
