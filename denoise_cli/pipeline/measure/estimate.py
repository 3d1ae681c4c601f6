"""The SNR where there is no reference.

The default run's result is the best guess at the clean signal. So any operator's error is taken as the error that
is expected of that result, plus the distance between the two.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from operator import add

import numpy as np

from denoise_cli.methods.base import Analyser
from denoise_cli.methods.operators import Operator
from denoise_cli.methods.shrink import Shrunk, shrink
from denoise_cli.pipeline.measure.snr import energy, ratio_db, variation
from denoise_cli.pipeline.plan import Plan
from denoise_cli.pipeline.window import Channel, Cleaned, analyse, clean
from denoise_cli.schema.report import LINES_KEPT, NO_NOISE, NO_SIGNAL, Snr
from denoise_cli.stages.highpass import highpassed
from denoise_cli.streaming.stream import Array, Window

#: The SNR is estimated on about this many windows, evenly spread, where that costs extra work.
ESTIMATED_WINDOWS = 6
#: A signal this far under the noise, in dB, is within the error of the noise estimate.
NO_SIGNAL_DB = -10.0
#: One sample in this many is enough to show that nearly any result differs from its input.
PROBE_STEP = 1000


@dataclass(frozen=True)
class Energies:
    """Sums of squares over some samples."""

    #: Of the input, without any constant offset.
    total: float = 0.0
    #: The error before and after.
    noise: float = 0.0
    error: float = 0.0
    #: The least `noise` that can be measured.
    faintest: float = 0.0
    #: Of the steady lines that were kept. They are in neither `noise` nor `error`, and are counted as both.
    kept: float = 0.0

    def __add__(self, other: "Energies") -> "Energies":
        return Energies(*map(add, vars(self).values(), vars(other).values()))

    def partly(self, noisy: Array, cleaned: Array, applied: Array) -> "Energies":
        """Those of a result that has only a part of the change from `noisy` to `cleaned`, and so of its gain."""
        whole = _energy_present(noisy - cleaned)
        share = _energy_present(noisy - applied) / whole if whole else 0.0
        return replace(self, error=self.noise + share * (self.error - self.noise))

    def snr(self) -> Snr:
        signal = self.total - self.noise - self.kept
        if not math.isfinite(self.total + self.noise):
            return unknown_snr("the samples are too large to square")
        if self.kept > self.noise:
            return unknown_snr(LINES_KEPT)
        if self.total > 0 and signal <= self.noise * 10 ** (NO_SIGNAL_DB / 10):
            return unknown_snr(NO_SIGNAL)
        before, after = ratio_db(signal, self.noise + self.kept), ratio_db(signal, self.error + self.kept)
        if before is None or after is None or self.noise < self.faintest:
            return unknown_snr(NO_NOISE)
        return Snr(before, after, after - before, "estimate")


def unknown_snr(note: str) -> Snr:
    return Snr(None, None, None, "estimate", note)


@dataclass(frozen=True)
class Baseline:
    """For each channel of a window: its core as it came, as the default run leaves it, and that run's energies."""

    core: slice
    channels: Sequence[tuple[Array, Array, Energies]] = ()

    def energies(self, cleaned: Array) -> Iterator[Energies]:
        """Those of each channel of any result for this window."""
        if not self.channels:
            yield from [Energies()] * cleaned.shape[1]
        for result, (noisy, best, energies) in zip(cleaned[self.core].T, self.channels, strict=False):
            if all(np.array_equal(result[::step], noisy[::step], equal_nan=True) for step in (PROBE_STEP, 1)):
                yield replace(energies, error=energies.noise)
            else:
                yield replace(energies, error=energies.error + _energy_present(result - best))


class SnrEstimator:
    def __init__(self, plan: Plan, default: Plan | None, operators: Sequence[Operator]) -> None:
        """`default` is the plan of the default run. With None, nothing is estimated."""
        self._wanted, default = default is not None, default or plan
        self._cutoff, self._unseen = plan.cutoff, default.analyser.unseen
        self._faintest, self._own_error = default.analyser.faintest, default.analyser.own_error
        self._operator = default.analyser.operator(plan.settings.with_default_method())
        #: None where the run's own analysis is the default one.
        self._plan = None if default is plan else default
        is_free = self._plan is None and plan.analyser.error_is_free and self._operator in operators
        self._every = -(-plan.tiling.count(plan.stream.frames) // ESTIMATED_WINDOWS)
        # A few windows would not stand for the stretches that change, nor for sound that has no known end.
        if is_free or not plan.scope.is_whole or plan.settings.live:
            self._every = 1

    def baseline(self, window: Window, channels: Sequence[Channel], done: Cleaned) -> Baseline:
        """`done` is some operator's result for these channels, which may spare the work."""
        if not self._wanted or window.index % self._every != self._every // 2:
            return Baseline(window.core)
        if self._plan is not None:
            channels = analyse(window, self._plan)
        if self._plan is not None or done.shrunk[0].operator != self._operator:
            done = clean(channels, self._operator)
        parts = zip(window.samples[window.core].T, done.samples[window.core].T, channels, done.shrunk, strict=True)
        core = window.core
        return Baseline(core, [(noisy, best, self._energies(noisy, core, one, its)) for noisy, best, one, its in parts])

    def _energies(self, noisy: Array, core: slice, channel: Channel, shrunk: Shrunk) -> Energies:
        analysis, total = channel.analysis, variation(noisy)
        noise = channel.noise_variance * channel.length
        # What --reduce leaves is there, however sure the analysis is of the noise.
        least = self._operator.floor**2 * analysis.noise_variance
        error = (analysis.expected_error(shrunk.samples) + least) * channel.length
        if channel.lines:
            error += channel.lines.expected_error(shrink(channel.lines, shrunk.operator).samples) * channel.length
            if not analysis.findings.kinds:
                # The lines need not be all the noise there is. Without this their removal would pass for a cure.
                unseen = min(self._unseen * total, 3 * channel.lines.noise_variance * channel.length)
                noise, error = noise + unseen, error + unseen
        if channel.slow is not None and self._cutoff:
            # The user says that what is slow is noise. Near the cutoff, where half of each goes, it is as likely not.
            noise += variation(channel.slow[core])
            error += 4 * _energy_present(highpassed(channel.slow, self._cutoff)[core])
        error = max(error, min(self._own_error * total, noise))
        # Lines are measured on their own, as closely in sound as in a signal.
        faintest = Analyser.faintest if channel.lines and channel.lines.noise_variance else self._faintest
        return Energies(total, noise, error, faintest * total, channel.kept_variance * channel.length)


def _energy_present(samples: Array) -> float:
    """Leaving out gaps."""
    total = energy(samples)
    return total if math.isfinite(total) else energy(samples[np.isfinite(samples)])
