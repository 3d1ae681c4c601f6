"""Adds up what the windows found, and turns it into the report."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from denoise_cli.dsp.noise_spectrum import NoiseSpectrum
from denoise_cli.methods.operators import Operator
from denoise_cli.methods.shrink import Shrunk
from denoise_cli.pipeline.measure.estimate import Energies, unknown_snr
from denoise_cli.pipeline.plan import Plan
from denoise_cli.pipeline.window import Channel
from denoise_cli.schema.findings import Findings
from denoise_cli.schema.report import TOO_SHORT, ChannelReport, NoiseReport, Report
from denoise_cli.stages.hum.verdict import NEAR_GIVEN
from denoise_cli.streaming.stream import Array

#: Steady lines whose frequencies differ by less than this share are one, seen in several windows or channels.
SAME_LINE = 0.005


@dataclass(frozen=True)
class Tally:
    """Sums over some channels of some windows. Each channel counts by its number of samples."""

    samples: int = 0
    noise_energy: float = 0.0
    zeroed: float = 0.0
    energies: Energies = field(default_factory=Energies)
    findings: Findings = field(default_factory=Findings)
    #: The sum of the thresholds that a rule chose, and how many sets of them it holds.
    band_thresholds: Array | None = None
    ruled: int = 0
    noise_spectrum: NoiseSpectrum | None = None

    @classmethod
    def of(cls, channel: Channel, shrunk: Shrunk, energies: Energies) -> "Tally":
        thresholds, spectrum = channel.analysis.band_thresholds, channel.analysis.noise_spectrum
        return cls(
            samples=channel.length,
            noise_energy=channel.noise_variance * channel.length,
            zeroed=shrunk.zeroed * channel.length,
            energies=energies,
            findings=channel.findings,
            band_thresholds=thresholds,
            ruled=thresholds is not None,
            noise_spectrum=spectrum and spectrum.times(channel.length),
        )

    @np.errstate(over="ignore", invalid="ignore")
    def __add__(self, other: "Tally") -> "Tally":
        pairs = zip(vars(self).values(), vars(other).values(), strict=True)
        return Tally(*(theirs if ours is None else ours if theirs is None else ours + theirs for ours, theirs in pairs))

    @property
    def noise_rms(self) -> float:
        return math.sqrt(self.noise_energy / self.samples) if self.samples else 0.0

    @np.errstate(over="ignore", invalid="ignore")
    def noise_density(self, rate: float | None) -> tuple[Array, Array] | None:
        """Hertz, and the noise's mean power a hertz there."""
        if self.noise_spectrum is None or not rate:
            return None
        return self.noise_spectrum.frequencies * rate, self.noise_spectrum.power * (2 / rate / max(self.samples, 1))


class Totals:
    """What one operator did to a stream so far, channel by channel."""

    def __init__(self, plan: Plan, operator: Operator, estimate_snr: bool) -> None:
        self._plan, self._operator, self._estimate_snr = plan, operator, estimate_snr
        self._channels = [Tally()] * plan.stream.channels

    def add(self, tallies: Mapping[int, Tally]) -> None:
        for number, tally in tallies.items():
            self._channels[number] += tally

    @property
    def whole(self) -> Tally:
        return sum(self._channels, Tally())

    def report(self) -> Report:
        plan, operator, whole = self._plan, self._operator, self.whole
        analyser, reduce = plan.analyser, operator.settings.reduce
        warnings = [*operator.warnings, *analyser.warnings]
        snr = whole.energies.snr() if self._estimate_snr else unknown_snr("not estimated")
        if plan.stream.frames < analyser.shortest:
            warnings = [f"too short to denoise, so passed through unchanged: it needs {analyser.shortest} samples"]
            snr = replace(snr, note=TOO_SHORT)
        hum = plan.settings.hum
        if not isinstance(hum, str) and all(abs(line / hum - 1) > 2 * NEAR_GIVEN for line in whole.findings.lines):
            warnings.append(f"--hum {hum:g} removed nothing: no steady line was found near that frequency")
        if plan.cutoff and snr.gain_db is not None:
            snr = replace(snr, note="what --highpass removed is counted as noise")
        return Report(
            snr=snr,
            noise=NoiseReport(
                whole.noise_rms, plan.noise.source, whole.findings.kinds, _distinct(whole.findings.lines)
            ),
            operator=operator.report(None if whole.band_thresholds is None else whole.band_thresholds / whole.ruled),
            transform=analyser.transform,
            reduce_db=None if reduce == math.inf else reduce,
            zeroed=whole.zeroed / max(whole.samples, 1),
            warnings=(*warnings, *whole.findings.warnings),
            per_channel=tuple(
                ChannelReport(str(number), one.noise_rms, one.findings.kinds).with_snr(one.energies.snr())
                for number, one in enumerate(self._channels, 1)
            ),
            scope=plan.scope.share,
        )


def _distinct(lines: Sequence[float]) -> tuple[float, ...]:
    ordered = np.sort(lines)
    groups = np.split(ordered, 1 + np.flatnonzero(np.diff(ordered) > SAME_LINE * ordered[1:]))
    return tuple(round(float(np.median(group)), 2) for group in groups if len(group))
