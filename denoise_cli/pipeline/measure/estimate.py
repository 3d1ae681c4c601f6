"""The SNR where there is no reference.

The default run's result is the best guess at the clean signal. So any operator's error is taken as the error that
is expected of that result, plus the distance between the two.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from denoise_cli.dsp.energy import Energies, energy_without_gaps, variation
from denoise_cli.methods.operators import Operator
from denoise_cli.pipeline.measure.snr import ratio_db
from denoise_cli.pipeline.plan import Plan
from denoise_cli.pipeline.window import Analysed, Cleaned, analyse, clean
from denoise_cli.schema.report import Snr, Unknown
from denoise_cli.stages.base import RESULT
from denoise_cli.stages.scope import UNSCOPED
from denoise_cli.streaming.stream import Array, Window

#: The SNR is estimated on about this many windows, evenly spread, where that costs extra work.
ESTIMATED_WINDOWS = 6
#: A signal this far under the noise, in dB, is within the error of the noise estimate.
NO_SIGNAL_DB = -10.0
#: One sample in this many is enough to show that nearly any result differs from its input.
PROBE_STEP = 1000


def estimated_snr(energies: Energies) -> Snr:
    total, noise, kept = energies.total, energies.noise, energies.kept
    signal = total - noise - kept
    if not math.isfinite(total + noise):
        return Snr.unknown(Unknown.TOO_LARGE)
    if kept > noise:
        return Snr.unknown(Unknown.LINES_KEPT)
    if total > 0 and signal <= noise * 10 ** (NO_SIGNAL_DB / 10):
        return Snr.unknown(Unknown.NO_SIGNAL)
    before, after = ratio_db(signal, noise + kept), ratio_db(signal, energies.error + kept)
    if before is None or after is None or noise < energies.faintest:
        return Snr.unknown(Unknown.NO_NOISE)
    return Snr(before, after, after - before, "estimate")


@dataclass(frozen=True)
class Baseline:
    """For each channel of a window: its core as it came, as the default run leaves it, and that run's energies."""

    core: slice
    channels: Sequence[tuple[Array, Array, Energies]] = ()

    def energies(self, cleaned: Sequence[Cleaned]) -> Iterator[Energies]:
        """For each channel, those of any operator's result for this window."""
        if not self.channels:
            yield from [Energies()] * len(cleaned)
        for one, (noisy, best, energies) in zip(cleaned, self.channels, strict=False):
            result = _unscoped(one)[self.core]
            if all(np.array_equal(result[::step], noisy[::step], equal_nan=True) for step in (PROBE_STEP, 1)):
                yield replace(energies, error=energies.noise)
            else:
                yield replace(energies, error=energies.error + energy_without_gaps(result - best))


class SnrEstimator:
    def __init__(self, plan: Plan, default: Plan | None, operators: Sequence[Operator]) -> None:
        """`default` is the plan of the default run. With None, nothing is estimated."""
        self._wanted, default = default is not None, default or plan
        self._faintest, self._own_error = default.analyser.faintest, default.analyser.own_error
        self._operator = default.analyser.operator(plan.settings.with_default_method())
        #: None where the run's own analysis is the default one.
        self._plan = None if default is plan else default
        is_free = self._plan is None and plan.analyser.error_is_free and self._operator in operators
        self._every = -(-plan.tiling.count(plan.stream.frames) // ESTIMATED_WINDOWS)
        # A few windows would not stand for the stretches that change, nor for sound that has no known end.
        if is_free or not plan.scope.is_whole or plan.settings.live:
            self._every = 1

    def baseline(self, window: Window, channels: Sequence[Analysed], done: Sequence[Cleaned]) -> Baseline:
        """`done` is some operator's result for these channels, which may spare the work."""
        if not self._wanted or window.index % self._every != self._every // 2:
            return Baseline(window.core)
        if self._plan is not None:
            channels = analyse(window, self._plan)
        if self._plan is not None or done[0].shrunk.operator != self._operator:
            done = clean(channels, self._operator)
        core = window.core
        parts = zip(window.samples[core].T, channels, done, strict=True)
        return Baseline(
            core, [(noisy, _unscoped(its)[core], self._energies(noisy, one, its)) for noisy, one, its in parts]
        )

    def _energies(self, noisy: Array, channel: Analysed, cleaned: Cleaned) -> Energies:
        analysis, length, total = channel.analysis, channel.length, variation(noisy)
        # What --reduce leaves is there, however sure the analysis is of the noise.
        least = self._operator.floor**2 * analysis.noise_variance
        error = (analysis.expected_error(cleaned.shrunk.samples) + least) * length
        energies = Energies(total, channel.noise_variance * length, error, self._faintest * total)
        for step in reversed(channel.steps):
            energies = step.account(energies, self._operator, length)
        return replace(energies, error=max(energies.error, min(self._own_error * total, energies.noise)))


def _unscoped(cleaned: Cleaned) -> Array:
    return cleaned.outputs.get(UNSCOPED, cleaned.outputs[RESULT])
