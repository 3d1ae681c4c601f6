"""`--together`: channels that show the same thing help to clean each other.

Divided by their noise's σ, the channels can be rotated without changing the noise, and what they share then gathers
in a few principal components. Each channel is denoised in several ways, and SURE weighs them for that channel:

- by itself, which is best where it has nothing in common with the others;
- through the principal components, each denoised as a signal;
- the same, plus the signal in what that removed, such as a peak that no other channel has;
- through a rotation for each band of frequencies, which also follows delays between the channels.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from denoise_cli.dsp.known_noise import NoiseSource
from denoise_cli.methods.base import TINY, Group, normalised
from denoise_cli.methods.operators import REAL_CEILING, Operator
from denoise_cli.methods.shrink import Analysis, Shrunk, shrink
from denoise_cli.methods.signal.analyser import SignalAnalyser
from denoise_cli.methods.signal.bands import band_coefficients
from denoise_cli.methods.signal.bound import within_bound
from denoise_cli.methods.signal.estimators import Estimators, share_removed
from denoise_cli.methods.signal.mixing import Mixed, Mixer, error_share, side_by_side
from denoise_cli.methods.signal.noise import Measured, measured
from denoise_cli.methods.signal.noise_parts import SignalNoise, blended
from denoise_cli.methods.signal.related import ALL_KEPT, Related
from denoise_cli.methods.signal.sure import Probes, least_risk
from denoise_cli.schema.findings import Findings
from denoise_cli.schema.settings import Settings
from denoise_cli.streaming.stream import Array, Stream, Tiling

#: A window holds about this many samples over all its channels, which bounds the memory.
WINDOW_SAMPLES = 1 << 18
#: It holds no fewer frames than this, or the principal axes would be mostly noise.
FEWEST_FRAMES = 1 << 12
#: A band's rotation needs this many samples for each channel.
SAMPLES_A_CHANNEL = 16
#: More bands than this gain nothing.
MOST_BANDS = 64
#: Among many channels, one is not also denoised by itself if the shared components leave under this share of its noise.
CLEAN_ENOUGH = 0.1
#: What they remove from it must also be within this many standard errors of its noise's variance.
STANDARD_ERRORS = 2
#: Nor may it hold a coefficient so large that noise would give one only in this many times its length.
RARE = 10


class Removal(NamedTuple):
    """What one estimator takes from some channels, in units of their σ, and the share of the noise in that."""

    removed: Array
    divergence: Array


class TogetherAnalyser(SignalAnalyser):
    def __init__(self, stream: Stream, settings: Settings, noise_source: NoiseSource) -> None:
        super().__init__(stream, settings, noise_source)
        core = min(self.tiling.core, max(WINDOW_SAMPLES // stream.channels, FEWEST_FRAMES))
        margin = min(self.tiling.margin, core // 8)
        self.tiling = Tiling(core, margin, margin // 4, channels=stream.channels)

    def analyse_group(self, group: Group) -> list[Analysis]:
        parts = _chunks(len(group.channels), len(group.channels[0]))
        places, kinds = [group.places] * len(group.channels), self.settings.named_kinds
        channels = [
            one
            for part in parts
            for one in measured(group.channels[part], group.known[part], places=places[part], kinds=kinds)
        ]
        # Held readings are denoised once each, which puts them out of step with the other channels.
        joined = [place for place, held in enumerate(self.held(group)) if channels[place].noise.variance and not held]
        analyses = {}
        if len(joined) > 1:
            analyses = dict(
                zip(joined, _Joint(self.mixer, [channels[place] for place in joined]).analyses(), strict=True)
            )
        for place, samples in enumerate(group.channels):
            if place not in analyses:
                (analyses[place],) = super().analyse_group(
                    group._replace(channels=[samples], known=[group.known[place]])
                )
        return [analyses[place] for place in range(len(channels))]


class _Joint:
    """The channels of one window. The weights are the default operator's, and serve every other."""

    def __init__(self, mixer: Mixer, channels: Sequence[Measured]) -> None:
        self._mixer, self._channels = mixer, channels
        self._related = related = Related(channels, mixer.default)
        self._samples, self._noises, self._axes = related.samples, related.noises, related.axes
        self._units = related.sigmas * [one.scale for one in channels]
        self._parts = _chunks(*self._samples.shape)
        self._rotated = self._axes.conj().T @ self._samples
        # Among many channels the weakest components are not kept apart. Each channel's part of them is one coefficient.
        self._rest = self._samples - self._axes @ self._rotated
        self._rest_sizes = (np.sqrt(np.mean(abs(self._rest) ** 2, axis=1, keepdims=True)) + TINY) / REAL_CEILING
        shares = abs(self._axes) ** 2 * np.maximum(related.noise_shares.sum(axis=0), 0.01)
        self._components = self._mixed(self._rotated, blended(self._noises, shares.T), with_structure=True)
        # By the first channel of each part.
        self._wanted: dict[int, Array] = {}
        self._weights: dict[int, Array] = {}
        self._passed = np.ones(len(channels))
        self._latest = mixer.default, self._results(mixer.default)

    def analyses(self) -> Iterator[Analysis]:
        sizes = [sizes for one in self._components for sizes in one.analysis.sizes]
        found = Findings(
            estimators=tuple(sorted({name for one in self._components for name in one.analysis.findings.estimators}))
        )
        for place, (samples, _, scale, noise, _) in enumerate(self._channels):
            variance = self._units[place] * self._units[place]
            analysis = Analysis(
                samples,
                () if place else sizes,
                noise_variance=float(variance),
                expected_error=partial(lambda error, _: error, error_share(self._passed[place], noise) * variance),
                findings=noise.findings + found,
                keeps_silence=not noise.in_flat_runs,
                jointly=partial(self._result, place),
            )
            yield within_bound(analysis, noise, scale, self._mixer.default)

    def _result(self, place: int, operator: Operator) -> Shrunk:
        if operator != self._latest[0]:
            self._latest = operator, self._results(operator)
        return replace(self._latest[1][place], operator=operator)

    def _results(self, operator: Operator) -> list[Shrunk]:
        shrunk = [shrink(one.analysis, operator) for one in self._components]
        shared, zeroed = (
            self._shared(np.array([one.samples for one in shrunk]), operator),
            float(np.mean([one.zeroed for one in shrunk])),
        )
        by_band, results, length = self._by_band(operator), [], self._samples.shape[1]
        for part in self._parts:
            first, *others = (
                Removal(removal.removed[part], removal.divergence[part]) for removal in (shared, *by_band)
            )
            removals = [first, *self._each(first, part, operator), *others]
            removed, divergence = (np.stack(each, axis=1) for each in zip(*removals, strict=True))
            if part.start not in self._weights:
                variance = np.array([noise.loud_variance for noise in self._noises[part]])
                self._weights[part.start] = least_risk(removed, divergence * length, variance)
                self._passed[part] = np.clip(1 - np.sum(self._weights[part.start] * divergence, axis=1), 0, 1)
            removed = np.einsum("cw,cwn->cn", self._weights[part.start], removed) * self._units[part, None]
            for (samples, *_), taken in zip(self._channels[part], removed, strict=True):
                results.append(Shrunk(operator, samples - taken.astype(samples.dtype), zeroed))
        return results

    def _shared(self, cleaned: Array, operator: Operator) -> Removal:
        shares, length = abs(self._axes) ** 2, cleaned.shape[1]
        passed = np.array([one.passed() for one in self._components])
        # Noise passes through the components, and also through the axes, each of which was fitted to it.
        kept = np.sum(abs(cleaned) ** 2, axis=1) / (np.sum(abs(self._rotated) ** 2, axis=1) + 1e-300)
        fitted = ((1 - shares) @ kept + 1) / length
        removed = self._axes @ (self._rotated - cleaned) + self._rest * share_removed(self._rest_sizes, operator)
        return Removal(removed, 1 - self._related.noise_shares @ passed - fitted)

    def _wanting(self, shared: Removal, part: slice) -> Array:
        """The places of the channels for which the shared components may not be enough."""
        if len(self._channels) <= ALL_KEPT:
            return np.arange(len(shared.removed))
        length = shared.removed.shape[1]
        power = np.array([np.broadcast_to(noise.power, length) for noise in self._noises[part]])
        even = shared.removed.real / np.sqrt(power)
        is_noise = np.mean(even**2, axis=1) < 1 + STANDARD_ERRORS * (2 / length) ** 0.5
        is_noise &= abs(band_coefficients(even)).max(axis=(1, 2)) < (2 * np.log(length * RARE)) ** 0.5
        return np.flatnonzero(~is_noise | (shared.divergence < 1 - CLEAN_ENOUGH))

    def _each(self, shared: Removal, part: slice, operator: Operator) -> Iterator[Removal]:
        """Denoises what the shared components removed, and then each channel by itself, where that is wanted."""
        if part.start not in self._wanted:
            self._wanted[part.start] = self._wanting(shared, part)
        places = self._wanted[part.start]
        alone = self._samples[part]
        for samples, divergence in ((shared.removed, shared.divergence), (alone, np.ones(len(shared.divergence)))):
            removal = Removal(shared.removed.copy(), shared.divergence.copy())
            each = self._mixed(
                samples[places], [self._noises[part.start + place] for place in places], samples is alone
            )
            for place, one in zip(places, each, strict=True):
                removal.removed[place] = samples[place] - shrink(one.analysis, operator).samples
                removal.divergence[place] = divergence[place] * (1 - one.passed())
            yield removal

    def _by_band(self, operator: Operator) -> list[Removal]:
        count, length = self._samples.shape
        bands = min(1 << (length // (SAMPLES_A_CHANNEL * count)).bit_length() >> 1, MOST_BANDS)
        if bands < 2 or np.iscomplexobj(self._samples):
            return []
        correlation = np.eye(count) if self._related.correlation is None else self._related.correlation
        probes = Probes.of(self._samples, self._noises, correlation)
        source = Estimators(self._samples, self._mixer.levels, self._noises)
        removals = source.rotated(probes.samples, bands, correlation, operator)
        return [Removal(removed[:, 0], 1 - probes.passed(removed)) for removed in removals]

    def _mixed(self, rows: Array, noises: Sequence[SignalNoise], with_structure: bool = False) -> list[Mixed]:
        channels = []
        for samples, noise in zip(rows, noises, strict=True):
            centred, scale = normalised(samples, np.float64)
            channels.append(
                Measured(samples, centred, scale, noise.times(scale and scale**-2), self._channels[0].places)
            )
        return [one for part in _chunks(*rows.shape) for one in self._mixer.mixed(channels[part], with_structure)]


def _chunks(channels: int, frames: int) -> list[slice]:
    size = side_by_side(frames)
    return [slice(start, start + size) for start in range(0, channels, size)]
