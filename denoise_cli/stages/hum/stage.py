"""Steady lines are taken out of a channel before it is analysed. As much of them as the operator keeps is put back."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from denoise_cli.dsp.energy import Energies
from denoise_cli.dsp.noise_spectrum import NoiseSpectrum
from denoise_cli.methods.base import TINY, Analyser
from denoise_cli.methods.operators import Operator
from denoise_cli.methods.shrink import Analysis, Sizes, shrink
from denoise_cli.schema.findings import Findings
from denoise_cli.schema.report import Report
from denoise_cli.schema.settings import Settings
from denoise_cli.stages.base import RESULT, Channel, Need, Outputs, Setup, Step, WindowStage
from denoise_cli.stages.hum.classifier import NEAR_GIVEN, Decision
from denoise_cli.stages.hum.finder import LineFinder
from denoise_cli.stages.hum.live import Extrapolator, LiveLineFinder
from denoise_cli.stages.hum.removal import Separation, lines_in
from denoise_cli.streaming.stream import Array, is_audible, is_complex

#: Seconds of context that a line named by --hum needs on each side of a window.
CONTEXT = 0.2
#: Lines whose frequencies differ by less than this share are one line, seen in several windows or channels.
SAME_LINE = 0.005


class HumStage(WindowStage):
    first_pass: LineFinder

    @staticmethod
    def is_wanted(settings: Settings) -> bool:
        return not settings.repairs_only

    @staticmethod
    def needs(settings: Settings) -> Iterator[Need]:
        if not isinstance(settings.hum, str) and not settings.live:  # Live windows see seconds of the past instead.
            yield Need("--hum", context=CONTEXT)

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        stream, settings = setup.stream, setup.settings
        # Lines are not looked for where the user asked for the textbook's result, or said that the noise is white.
        is_exact = setup.analyser.is_textbook or settings.transform == "swt" or setup.noise.source == "sigma"
        is_exact |= settings.keep == "all" and stream.kind == "signal"
        automatic = bool(stream.rate) and not (is_exact or is_complex(stream))
        finder = (LiveLineFinder if settings.live else LineFinder)(
            stream, setup.tiling, settings, setup.noise, automatic
        )
        shared = setup.first_passes.setdefault((LineFinder, automatic), finder)
        assert isinstance(shared, LineFinder)
        self.first_pass = shared
        self._live = Extrapolator(self.lines, stream.rate or 0) if settings.live else None

    def lines(self, samples: Array, channel: int) -> Separation:
        decisions, stream = self.first_pass.decisions, self.setup.stream
        return (
            lines_in(samples, stream.rate or 0, is_audible(stream), decisions, channel) if decisions else Separation()
        )

    def prepare(self, channel: Channel) -> Step:
        if not self.first_pass.decisions:
            return Step(channel)
        lines = self._live.lines(channel) if self._live else self.lines(channel.samples, channel.number)
        if not lines.found:
            return Step(channel)
        known = channel.known if self.noise.samples is None else self._known_without(lines, channel.number)
        return _WithoutLines(channel._replace(known=known), lines, self.setup.analyser)

    def _known_without(self, lines: Separation, channel: int) -> NoiseSpectrum | None:
        """The noise that the user recorded, less the lines that have been taken out of the channel."""

        def cleaned(samples: Array) -> Array:
            decisions, is_sound = list(map(Decision, lines.found)), is_audible(self.setup.stream)
            return lines_in(samples, self.noise.rate or 0, is_sound, decisions, channel).taken_from(samples)

        return self.noise.of(channel, cleaned, lines.found)

    def report(self, report: Report, findings: Findings) -> Report:
        hum, warnings = self.setup.settings.hum, report.warnings
        if not isinstance(hum, str) and all(abs(line / hum - 1) > 2 * NEAR_GIVEN for line in findings.lines):
            warnings += (f"--hum {hum:g} removed nothing: no steady line was found near that frequency",)
        return replace(report, noise=replace(report.noise, lines_hz=_distinct(findings.lines)), warnings=warnings)


class _WithoutLines(Step):
    def __init__(self, channel: Channel, lines: Separation, analyser: Analyser) -> None:
        super().__init__(channel._replace(samples=lines.taken_from(channel.samples)))
        self._samples, self._lines, self._analyser, self.findings = channel.samples, lines, analyser, lines.findings

    def analysed(self, analysis: Analysis) -> None:
        self._found_other_noise = bool(analysis.findings.kinds)
        self._analysis = self._as_coefficient(analysis)
        self.noise_variance = self._analysis.noise_variance

    def _as_coefficient(self, rest: Analysis) -> Analysis:
        """The lines that are noise become one coefficient for the operator. Those that are kept pass it by.

        `rest` is the analysis of the samples without any of them.
        """
        lines, core = self._lines, self.channel.core
        noise, kept = lines.noise, lines.kept
        if noise is None:
            assert kept is not None
            return Analysis(kept)
        # They are nothing but noise, so their size is one noise RMS.
        size = self._analyser.unit(math.sqrt(rest.noise_variance)) + TINY
        # Where the other noise is unmeasured or in doubt, the result is taken to hold the floor under the lines.
        is_measured = rest.noise_variance and not rest.findings.in_doubt
        unmeasured = 0.0 if is_measured else max(lines.floor - rest.noise_variance, 0)
        beside = 0.0 if kept is None else kept

        def synthesise(shrunk: Iterator[Array]) -> Array:
            return noise * float(next(shrunk)[0] / size) + beside

        def expected_error(left: Array) -> float:
            return lines.error + unmeasured + _mean_square((left - beside)[core])

        sizes = [Sizes(np.array([size]), threshold=size)]
        variance = _mean_square(noise[core]) + unmeasured
        return Analysis(noise + beside, sizes, synthesise, variance, expected_error=expected_error)

    def restore(self, outputs: Outputs, operator: Operator) -> Outputs:
        if operator.changes_nothing:  # To subtract the lines and add them again would round the samples.
            return outputs | {RESULT: self._samples}
        result = outputs[RESULT] + shrink(self._analysis, operator).samples
        return outputs | {RESULT: result.astype(self._samples.dtype, copy=False)}

    def account(self, energies: Energies, operator: Operator, length: int) -> Energies:
        noise, kept = self.noise_variance * length, self._lines.kept
        error = self._analysis.expected_error(shrink(self._analysis, operator).samples) * length
        # The lines need not be all the noise there is. Without this their removal would pass for a cure.
        unseen = 0.0 if self._found_other_noise else min(self._analyser.unseen * energies.total, 3 * noise)
        return replace(
            energies,
            noise=energies.noise + unseen,
            error=energies.error + error + unseen,
            # Lines are measured on their own, as closely in sound as in a signal.
            faintest=Analyser.faintest * energies.total if noise else energies.faintest,
            kept=0.0 if kept is None else _mean_square(kept[self.channel.core]) * length,
        )


def _mean_square(samples: Array) -> float:
    return float(np.mean(np.square(np.abs(samples), dtype=float)))


def _distinct(lines: Sequence[float]) -> tuple[float, ...]:
    ordered = np.sort(lines)
    groups = np.split(ordered, 1 + np.flatnonzero(np.diff(ordered) > SAME_LINE * ordered[1:]))
    return tuple(round(float(np.median(group)), 2) for group in groups if len(group))
