"""The default for signals: several transforms shrunk by the same operator, mixed to minimise the estimated error.

No one wavelet suits jumps, peaks and oscillations alike. Each *component* is a transform with a way to size its
coefficients, and SURE weighs them.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cache
from typing import NamedTuple

import numpy as np

from denoise_cli.dsp.known_noise import NoiseSource
from denoise_cli.dsp.silence import covered, flat_runs
from denoise_cli.methods.base import Analyser, Group
from denoise_cli.methods.classical.wavelets import CORE, choose_levels, never_negative
from denoise_cli.methods.operators import Thresholds
from denoise_cli.methods.shrink import Analysis, shrink
from denoise_cli.methods.signal.estimators import WAVELETS, Component, Components, mix
from denoise_cli.methods.signal.logger import Readings, held_readings
from denoise_cli.methods.signal.noise import Measured, measured
from denoise_cli.methods.signal.noise_parts import SignalNoise
from denoise_cli.methods.signal.related import Suggestion
from denoise_cli.methods.signal.sure import Trials, pruned
from denoise_cli.schema.findings import Findings
from denoise_cli.schema.report import TransformReport
from denoise_cli.schema.settings import Settings
from denoise_cli.streaming.stream import Array, Stream, Tiling

#: In σ. Narrower than for a single transform, because mixing already softens the threshold.
BEST = Thresholds(soft=2.4, beta=2.8, alpha=4.4, hard=3.4)
#: The weights are fitted on this many samples of a window, which keeps long signals quick. Short channels are
#: worked on side by side, up to as many samples in all, since each costs more to set up than to compute.
EXCERPT = 1 << 13
#: Signals are worked on in float32, which is twice as fast, unless their noise is under this share of their peak.
FLOAT32_NOISE = 1e-4
#: A window of more samples than this keeps only so many components, for the first estimate and for the result.
LONG, MOST_IF_LONG = 1 << 15, (2, 3)


class Weights(NamedTuple):
    """By component: of the first estimate, and of the result. Each set sums to one."""

    pilot: dict[str, float]
    result: dict[str, float]
    #: The share of the noise that passes into the result.
    passed: float
    #: Those of the result, for the samples that were weighed.
    components: list[Component]


class Mixed(NamedTuple):
    analysis: Analysis
    #: The share of the noise that the default operator lets pass.
    passed: Callable[[], float] = lambda: 1.0


class SignalAnalyser(Analyser):
    best = BEST

    def __init__(self, stream: Stream, settings: Settings, noise_source: NoiseSource) -> None:
        super().__init__(stream, settings, noise_source)
        depth = self.frames.bit_length() - 1
        self.levels = choose_levels(settings.levels, depth - 2, depth, self.frames, self.warnings)
        self.transform = TransformReport("swt", WAVELETS, self.levels)
        margin = max(4 * 2**self.levels, 4096)
        self.tiling = Tiling(max(CORE, 8 * margin), margin, 1024, channels=side_by_side(self.frames))
        #: The weights and the first estimate come from this operator, so that every other meets the same sizes.
        self.default = self.operator(Settings())
        if stream.channels > 1 and stream.kind == "signal" and noise_source == "estimate" and not settings.together:
            self.surveyor = Suggestion(self.default, self.warnings)

    @property
    def cost(self) -> int:
        """A short signal is weighed whole, with every component at once."""
        return 4000 if self.frames < 2 * EXCERPT else 900

    def analyse_group(self, group: Group) -> list[Analysis]:
        channels, known = group.channels, group.known
        held = [None if given else held_readings(samples) for samples, given in zip(channels, known, strict=True)]
        # Repeats say nothing new, and their steps would pass for signal. Each reading is denoised once.
        values = [
            readings.of(samples) if readings else samples for samples, readings in zip(channels, held, strict=True)
        ]
        analyses = [one.analysis for one in self.mixed(measured(values, known))]
        return [
            _repeated(analysis, readings, samples) if readings else analysis
            for analysis, readings, samples in zip(analyses, held, channels, strict=True)
        ]

    def mixed(self, channels: Sequence[Measured]) -> list[Mixed]:
        """Each channel by itself."""
        found = [Mixed(Analysis(one.samples, findings=one.noise.findings)) for one in channels]
        alike: dict[tuple[int, np.dtype], dict[int, Measured]] = {}
        for place, one in enumerate(channels):
            if one.noise.variance > FLOAT32_NOISE**2:
                one = one._replace(centred=one.centred.astype("F" if np.iscomplexobj(one.centred) else "f"))
            if one.noise.variance:
                alike.setdefault((len(one.centred), one.centred.dtype), {})[place] = one
        for group in alike.values():
            weighed = self._weigh([_during(one, _busiest(one.centred)) for one in group.values()])
            for (place, one), weights in zip(group.items(), weighed, strict=True):
                found[place] = self._mixed(one, weights)
        return found

    def _mixed(self, channel: Measured, weights: Weights) -> Mixed:
        samples, centred, scale, noise = channel
        if len(centred) > LONG:
            pilot, result = map(_heaviest, (weights.pilot, weights.result), MOST_IF_LONG)
            weights = weights._replace(pilot=pilot, result=result)
        if not (is_whole := len(centred) < 2 * EXCERPT):
            sized = self._sized(channel, centred[None, None], weights)
            weights = weights._replace(
                components=[replace(one, bands=one.bands[0, 0], sizes=one.sizes[0, 0]) for one in sized]
            )
        analysis, variance = mix(samples, weights.components, weights.result, scale), noise.variance * scale * scale

        @cache
        def passed() -> float:
            return (
                weights.passed if is_whole else self._passed(_during(channel, _noisiest(noise, len(centred))), weights)
            )

        def synthesise(shrunk: Iterator[Array]) -> Array:
            assert analysis.synthesise is not None
            return never_negative(analysis.synthesise(shrunk), samples)

        whole = replace(
            analysis,
            synthesise=synthesise,
            noise_variance=variance,
            expected_error=lambda _: error_share(passed(), noise) * variance,
            simulate=lambda truth, seed: truth + scale * noise.draw(1, centred, seed)[0],
            findings=noise.findings,
            keeps_silence=not noise.in_flat_runs,
        )
        return Mixed(whole, passed)

    def _weigh(self, channels: Sequence[Measured]) -> list[Weights]:
        samples, noises = np.array([one.centred for one in channels]), [one.noise for one in channels]
        source, trials = Components(samples, self.levels, noises), Trials.of(samples, noises)
        components = list(source.unguided(trials.samples, source.names[0]))
        removals = [one.removed(self.default) for one in components]
        result = pilot = trials.weights(removals)
        if source.names[1]:
            removed = _weighted(pilot, removals)
            guided = list(source.guided(trials.samples, trials.samples - removed, source.names[1], components))
            second = [one.removed(self.default) for one in guided]
            kept, others = np.split(trials.weights([removed, *second]), [1], axis=1)
            result = pruned(np.hstack([kept * pilot, others]))
            components, removals = components + guided, removals + second
        found = []
        for place, passed in enumerate(trials.passed(_weighted(result, removals))):
            first, last = (
                {one.name: float(weight) for one, weight in zip(components, weights[place], strict=False) if weight}
                for weights in (pilot, result)
            )
            found.append(Weights(first, last, float(passed), [one.of(place) for one in components if one.name in last]))
        return found

    def _sized(self, channel: Measured, trials: Array, weights: Weights) -> list[Component]:
        """The components of the result, for other samples than those that were weighed."""
        pilot, result = weights.pilot, weights.result
        source = Components(channel.centred[None], self.levels, [channel.noise])
        is_guided = not result.keys().isdisjoint(source.names[1])
        components = list(source.unguided(trials, {*pilot, *result} if is_guided else result))
        if is_guided:
            first = shrink(mix(trials, components, pilot), self.default).samples
            components += list(source.guided(trials, first, result, components))
        return [one for one in components if one.name in result]

    def _passed(self, channel: Measured, weights: Weights) -> float:
        trials = Trials.of(channel.centred[None], [channel.noise])
        analysis = mix(trials.samples, self._sized(channel, trials.samples, weights), weights.result)
        return float(trials.passed(trials.samples - shrink(analysis, self.default).samples)[0])


def side_by_side(frames: int) -> int:
    """How many channels of this length to work on at once."""
    return max(EXCERPT // frames, 1)


def error_share(passed: float, noise: SignalNoise) -> float:
    """The error that is left, as a share of the noise, where this share of it passes."""
    return min(passed + noise.missed, 1.0)


def _repeated(analysis: Analysis, readings: Readings, samples: Array) -> Analysis:
    """From an analysis of the readings to one of the samples that repeat them."""
    if (synthesise := analysis.synthesise) is None:
        return Analysis(samples, findings=analysis.findings)
    silent = readings.held(covered(flat_runs(analysis.samples), len(analysis.samples)) & analysis.keeps_silence)

    def rows(shrunk: Iterator[Array]) -> Array:
        return np.where(silent, samples, readings.joined(synthesise(shrunk))).astype(samples.dtype)

    findings = analysis.findings + Findings(("held",))
    return replace(analysis, samples=samples, synthesise=rows, findings=findings, keeps_silence=False)


def _weighted(weights: Array, removals: Sequence[Array]) -> Array:
    factors = weights.T[..., None, None].astype(removals[0].real.dtype)
    return np.sum([factor * removed for factor, removed in zip(factors, removals, strict=True)], axis=0)


def _during(channel: Measured, span: slice) -> Measured:
    return (
        channel
        if span == slice(None)
        else channel._replace(centred=channel.centred[span], noise=channel.noise.during(span))
    )


def _excerpts(values: Array) -> Array:
    return values[: len(values) // EXCERPT * EXCERPT].reshape(-1, EXCERPT)


def _busiest(samples: Array) -> slice:
    """The excerpt that varies most: where the choice of component matters."""
    if len(samples) < 2 * EXCERPT:
        return slice(None)
    start = EXCERPT * int(_excerpts(samples).var(axis=1).argmax())
    return slice(start, start + EXCERPT)


def _noisiest(noise: SignalNoise, length: int) -> slice:
    """The excerpt on which the error is measured: where most of it is, or else the middle."""
    power = noise.power
    start = (length - EXCERPT) // 2 if len(power) == 1 else EXCERPT * int(_excerpts(power).mean(axis=1).argmax())
    return slice(start, start + EXCERPT)


def _heaviest(weights: dict[str, float], count: int) -> dict[str, float]:
    names = sorted(weights, key=weights.__getitem__)[-count:]
    return {name: weights[name] / sum(map(weights.__getitem__, names)) for name in names}
