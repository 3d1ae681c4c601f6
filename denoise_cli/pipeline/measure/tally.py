"""Adds up what the windows found, and turns it into the report."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from denoise_cli.dsp.energy import Energies
from denoise_cli.dsp.noise_spectrum import NoiseSpectrum
from denoise_cli.methods.operators import Operator
from denoise_cli.pipeline.measure.doubts import Change, doubt_warnings, greatest_change
from denoise_cli.pipeline.measure.estimate import estimated_snr
from denoise_cli.pipeline.plan import Plan
from denoise_cli.pipeline.window import Analysed, Cleaned
from denoise_cli.schema.findings import Findings
from denoise_cli.schema.report import ChannelReport, NoiseReport, Report, Snr, Unknown
from denoise_cli.streaming.stream import Array


@dataclass(frozen=True)
class Tally:
    """Sums over some channels of some windows. Each channel counts by its number of samples."""

    samples: int = 0
    noise_energy: float = 0.0
    zeroed: float = 0.0
    energies: Energies = field(default_factory=Energies)
    findings: Findings = field(default_factory=Findings)
    #: The sum of the sets of thresholds that a rule chose.
    band_thresholds: Array | None = None
    #: How many sets that is.
    ruled: int = 0
    noise_spectrum: NoiseSpectrum | None = None
    change: Change | None = None

    @classmethod
    def of(cls, channel: Analysed, cleaned: Cleaned, energies: Energies) -> "Tally":
        thresholds, spectrum = channel.analysis.band_thresholds, channel.analysis.noise_spectrum
        return cls(
            samples=channel.length,
            noise_energy=channel.noise_variance * channel.length,
            zeroed=cleaned.shrunk.zeroed * channel.length,
            energies=energies,
            findings=channel.findings,
            band_thresholds=thresholds,
            ruled=thresholds is not None,
            noise_spectrum=spectrum and spectrum.times(channel.length),
            change=greatest_change(channel, cleaned),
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
        analyser, reduce, is_measured = plan.analyser, operator.settings.reduce, not plan.settings.repairs_only
        warnings = [*operator.warnings, *analyser.warnings]
        snr = estimated_snr(whole.energies) if self._estimate_snr else Snr.unknown(Unknown.NOT_ESTIMATED)
        if not is_measured:
            snr = Snr.unknown(Unknown.REPAIR_ALONE)
        elif plan.stream.frames < analyser.shortest:
            passed = "" if plan.settings.highpass or plan.settings.repairs else ", so passed through unchanged"
            warnings = [f"too short to denoise{passed}: it needs {analyser.shortest} samples"]
            snr = Snr.unknown(Unknown.TOO_SHORT)
        report = Report(
            snr=snr,
            noise=NoiseReport(
                whole.noise_rms if is_measured else None,
                plan.noise.source,
                whole.findings.kinds,
                suspected=whole.findings.suspected,
            ),
            operator=operator.report(None if whole.band_thresholds is None else whole.band_thresholds / whole.ruled),
            transform=replace(analyser.transform, estimators=whole.findings.estimators),
            reduce_db=None if reduce == math.inf else reduce,
            zeroed=whole.zeroed / max(whole.samples, 1),
            warnings=tuple(warnings),
            per_channel=tuple(
                ChannelReport(str(number), one.noise_rms if is_measured else None, one.findings.kinds).with_snr(
                    estimated_snr(one.energies)
                )
                for number, one in enumerate(self._channels, 1)
            ),
        )
        for stage in reversed(plan.stages):
            report = stage.report(report, whole.findings)
        changes = [one.change for one in self._channels]
        doubts = () if operator.changes_nothing else doubt_warnings(whole.findings, changes)
        advice = analyser.advice(whole.findings)
        return replace(report, warnings=(*report.warnings, *whole.findings.warnings, *doubts, *advice))
