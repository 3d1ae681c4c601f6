"""Weighs the estimators for each channel, and mixes them.

No one wavelet suits jumps, peaks and oscillations alike, so SURE first weighs the wavelets and packets among
themselves. It then weighs their mix against steps, repeats and a smooth curve. The weights are those of the default
operator, so that every other operator meets the same sizes.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache
from typing import NamedTuple

import numpy as np

from denoise_cli.methods.operators import Operator
from denoise_cli.methods.shrink import Analysis, shrink
from denoise_cli.methods.signal.estimators import Estimator, Estimators, mix
from denoise_cli.methods.signal.noise import Measured
from denoise_cli.methods.signal.noise_parts import SignalNoise
from denoise_cli.methods.signal.structure import STRUCTURES, Structure, Subject, weigh_structures
from denoise_cli.methods.signal.sure import Probes, pruned
from denoise_cli.schema.findings import Findings
from denoise_cli.streaming.stream import Array

#: The weights are fitted on this many samples of a window, which keeps long signals quick.
EXCERPT = 1 << 13
#: Signals are worked on in float32, which is twice as fast, unless their noise is under this share of their peak.
FLOAT32_NOISE = 1e-4
#: A window of more samples than this keeps only its heaviest estimators, to save time.
LONG = 1 << 15
#: The estimators that a long window keeps for the pilot.
MOST_FOR_PILOT = 2
#: The wavelets that a long window keeps for the result. Beside a structure it keeps only one.
MOST_FOR_RESULT = 3
#: In a long window, structures need this much weight to be kept, and wavelets beside them half as much.
LEAST_IF_LONG = 0.5
#: Beside a structure, wavelets with less weight than this are not worth computing.
TRACE = 0.03


class Weights(NamedTuple):
    """By the estimators' names. Each set sums to one."""

    pilot: dict[str, float]
    result: dict[str, float]
    #: The share of the noise that passes into the result.
    passed: float
    #: The estimators of the result, for the samples that were weighed.
    estimators: list[Estimator]


class Mixed(NamedTuple):
    analysis: Analysis
    #: The share of the noise that the default operator lets pass.
    passed: Callable[[], float] = lambda: 1.0


class Mixer(NamedTuple):
    levels: int
    default: Operator
    #: The order of the derivative whose error is to be least, or 0 for the samples' own.
    derivative: int = 0
    #: Whether the signal is longer than `LONG`.
    is_long: bool = False

    def mixed(self, channels: Sequence[Measured], with_structure: bool = True) -> list[Mixed]:
        """Each channel by itself. Short ones are worked on side by side, to share the cost of setting up."""
        found = [Mixed(Analysis(one.samples, findings=one.noise.findings)) for one in channels]
        alike: dict[tuple[int, np.dtype], dict[int, Measured]] = {}
        for place, one in enumerate(channels):
            if one.noise.power.min() > FLOAT32_NOISE**2:
                one = one._replace(centred=one.centred.astype("F" if np.iscomplexobj(one.centred) else "f"))
            if one.noise.variance:
                alike.setdefault((len(one.centred), one.centred.dtype), {})[place] = one
        for group in alike.values():
            excerpts = [_during(one, _busiest(one.centred)) for one in group.values()]
            for (place, one), weights in zip(group.items(), self._weigh(excerpts, with_structure), strict=True):
                found[place] = self._mixed(one, weights)
        return found

    def _mixed(self, channel: Measured, weights: Weights) -> Mixed:
        samples, centred, scale, noise, _ = channel
        if self.is_long:
            weights = _lightened(weights)
        is_whole, estimators = len(centred) < 2 * EXCERPT, weights.estimators
        if not is_whole:
            wavelets, structures = self._sized(channel, centred[None], weights)
            estimators = [replace(one, bands=one.bands[0, 0], sizes=one.sizes[0, 0]) for one in wavelets]
            estimators += [part for one in structures.values() for part in one.estimators]
        shares = _normalised({one.name: (weights.pilot | weights.result)[one.name] for one in estimators})
        variance = noise.variance * scale * scale

        @cache
        def passed() -> float:
            return weights.passed if is_whole else self._passed(_during(channel, _noisiest(channel)), weights)

        families = {name.split()[0] if name in STRUCTURES else "wavelets" for name in shares}
        analysis = replace(
            mix(samples, estimators, shares, scale),
            noise_variance=variance,
            expected_error=lambda _: error_share(passed(), noise) * variance,
            simulate=lambda truth, seed: truth + scale * noise.draw(1, centred, seed)[0],
            findings=noise.findings + Findings(estimators=tuple(sorted(families))),
            keeps_silence=not noise.in_flat_runs,
        )
        return Mixed(analysis, passed)

    def _weigh(self, channels: Sequence[Measured], with_structure: bool) -> list[Weights]:
        samples, noises = np.array([one.centred for one in channels]), [one.noise for one in channels]
        source, probes = Estimators(samples, self.levels, noises), Probes.of(samples, noises)
        first, second = source.names(smooth_only=bool(self.derivative))
        estimators = list(source.pilot_free(probes.samples, first))
        removals = [one.removed(self.default) for one in estimators]
        result = pilot = probes.weights(removals, self.derivative)
        if second:
            removed = _weighted(pilot, removals)
            pilot_based = list(source.pilot_based(probes.samples, probes.samples - removed, second, estimators))
            more = [one.removed(self.default) for one in pilot_based]
            kept, others = np.split(probes.weights([removed, *more], self.derivative), [1], axis=1)
            result = pruned(np.hstack([kept * pilot, others]))
            estimators, removals = estimators + pilot_based, removals + more
        found, removed = [], _weighted(result, removals)
        for place, (channel, passed) in enumerate(zip(channels, probes.passed(removed), strict=True)):
            for_pilot, for_result = (
                {one.name: float(weight) for one, weight in zip(estimators, weights[place], strict=False) if weight}
                for weights in (pilot, result)
            )
            used = [one.of(place, 0) for one in estimators if one.name in for_result]
            found.append(Weights(for_pilot, for_result, float(passed), used))
            if with_structure and not np.iscomplexobj(samples):
                found[-1] = self._with_structure(found[-1], channel, probes.of_channel(place), removed[place])
        return found

    def _with_structure(self, weights: Weights, channel: Measured, probes: Probes, removed: Array) -> Weights:
        """`removed` is what the wavelets take from the channel's copies."""
        subject = Subject(
            probes.samples[0],
            probes.samples[0] - removed,
            channel.noise,
            channel.places,
            self.levels,
            self.default,
            self.is_long,
        )
        # A staircase has no slope to speak of.
        names = [name for name in STRUCTURES if not (self.derivative and name == "steps")]
        found: dict[str, Structure] = {}
        for name in names:
            if not (self.is_long and "steps" in found) and (one := STRUCTURES[name](subject)):
                found[name] = one
        if not found:
            return weights
        shares, passed = weigh_structures(found, subject, probes, self.derivative)
        rest = max(1 - sum(shares.values()), 0)
        result = {name: weight * rest for name, weight in weights.result.items() if rest > TRACE} | shares
        estimators = [one for one in weights.estimators if one.name in result]
        estimators += [part.of() for name in shares for part in found[name].estimators]
        return Weights(weights.pilot, result, passed, estimators)

    def _sized(
        self, channel: Measured, copies: Array, weights: Weights
    ) -> tuple[list[Estimator], dict[str, Structure]]:
        """The result's wavelets and structures, for other samples than the excerpt that was weighed."""
        pilot, result = weights.pilot, weights.result
        source = Estimators(channel.centred[None], self.levels, [channel.noise])
        needs_pilot = any(name in source.names()[1] or name.startswith("repeats") for name in result)
        estimators = list(source.pilot_free(copies[None], {*pilot, *result} if needs_pilot else result))
        first = copies[None]
        if needs_pilot:
            first = shrink(mix(first, estimators, pilot), self.default).samples
            estimators += list(source.pilot_based(copies[None], first, result, estimators))
        subject = Subject(copies, first[0], channel.noise, channel.places, self.levels, self.default, self.is_long)
        structures = {name: one for name in result if name in STRUCTURES and (one := STRUCTURES[name](subject))}
        wavelets = [one for one in estimators if one.name in result]
        # These samples may lack the structure of those that were weighed.
        return (
            (wavelets, structures)
            if wavelets or structures
            else self._sized(channel, copies, weights._replace(result=pilot))
        )

    def _passed(self, channel: Measured, weights: Weights) -> float:
        probes = Probes.of(channel.centred[None], [channel.noise])
        wavelets, structures = self._sized(channel, probes.samples[0], weights)
        passed = {one.name: probes.passed(one.removed(self.default))[0] for one in wavelets}
        for name, one in structures.items():
            passed[name] = one.passed(probes, one.removed()[None])
        return float(
            np.average(list(passed.values()), weights=[(weights.pilot | weights.result)[name] for name in passed])
        )


def side_by_side(frames: int) -> int:
    """How many channels of this length to work on at once."""
    return max(EXCERPT // frames, 1)


def error_share(passed: float, noise: SignalNoise) -> float:
    """The error that is left, as a share of the noise, where this share of it passes."""
    return min(passed + noise.missed, 1.0)


def _normalised(weights: dict[str, float]) -> dict[str, float]:
    return {name: weight / sum(weights.values()) for name, weight in weights.items()}


def _lightened(weights: Weights) -> Weights:
    def heaviest(named: dict[str, float], count: int, total: float) -> dict[str, float]:
        kept = _normalised({name: named[name] for name in sorted(named, key=named.__getitem__)[-count:]})
        return {name: weight * total for name, weight in kept.items()}

    structures = {name: weight for name, weight in weights.result.items() if name in STRUCTURES}
    wavelets = {name: weight for name, weight in weights.result.items() if name not in STRUCTURES}
    share = sum(structures.values())
    if share < LEAST_IF_LONG:
        structures, share = {}, 0.0
    elif share > 1 - LEAST_IF_LONG / 2:
        wavelets, share = {}, 1.0
    result = heaviest(wavelets, 1 if structures else MOST_FOR_RESULT, 1 - share) | heaviest(structures, 1, share)
    return weights._replace(pilot=heaviest(weights.pilot, 1 if structures else MOST_FOR_PILOT, 1), result=result)


def _weighted(weights: Array, removals: Sequence[Array]) -> Array:
    factors = weights.T[..., None, None].astype(removals[0].real.dtype)
    return np.sum([factor * removed for factor, removed in zip(factors, removals, strict=True)], axis=0)


def _during(channel: Measured, span: slice) -> Measured:
    if span == slice(None):
        return channel
    places = None if channel.places is None else channel.places[span]
    return channel._replace(centred=channel.centred[span], noise=channel.noise.during(span), places=places)


def _excerpts(values: Array) -> Array:
    return values[: len(values) // EXCERPT * EXCERPT].reshape(-1, EXCERPT)


def _busiest(samples: Array) -> slice:
    """The excerpt that varies most: where the choice of estimator matters."""
    if len(samples) < 2 * EXCERPT:
        return slice(None)
    start = EXCERPT * int(_excerpts(samples).var(axis=1).argmax())
    return slice(start, start + EXCERPT)


def _noisiest(channel: Measured) -> slice:
    """The excerpt on which the error is measured: where most of it is, or else the middle."""
    power, middle = channel.noise.power, (len(channel.centred) - EXCERPT) // 2
    start = middle if len(power) == 1 else EXCERPT * int(_excerpts(power).mean(axis=1).argmax())
    return slice(start, start + EXCERPT)
