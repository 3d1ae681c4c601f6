"""The default for signals: measure the noise, mix several estimators, and bound what they remove."""

from dataclasses import replace

import numpy as np

from denoise_cli.dsp.known_noise import NoiseSource
from denoise_cli.dsp.silence import covered, flat_runs
from denoise_cli.methods.base import TINY, Analyser, Group
from denoise_cli.methods.classical.wavelets import CORE, choose_levels
from denoise_cli.methods.operators import REAL_CEILING, Operator
from denoise_cli.methods.shrink import Analysis, Shrunk, shrink
from denoise_cli.methods.signal.bound import within_bound
from denoise_cli.methods.signal.estimators import BEST, WAVELETS, share_removed
from denoise_cli.methods.signal.logger import Readings, held_readings
from denoise_cli.methods.signal.mixing import EXCERPT, LONG, Mixer, side_by_side
from denoise_cli.methods.signal.noise import measured
from denoise_cli.methods.signal.related import Suggestion
from denoise_cli.schema.findings import Findings
from denoise_cli.schema.report import TransformReport
from denoise_cli.schema.settings import Settings
from denoise_cli.streaming.stream import Array, Stream, Tiling

#: The σ of a step less the one before it, over that of the readings' noise: the root of 1 + 4 + 1.
SURPRISE = 6**0.5
#: The mean square error between two readings, over the square of a jump that is put in the middle and may be anywhere.
JUMP_ERROR = 0.25


class SignalAnalyser(Analyser):
    best = BEST

    def __init__(self, stream: Stream, settings: Settings, noise_source: NoiseSource) -> None:
        super().__init__(stream, settings, noise_source)
        depth = self.frames.bit_length() - 1
        self.levels = choose_levels(settings.levels, depth - 2, depth, self.frames, self.warnings)
        self.transform = TransformReport("swt", WAVELETS, self.levels)
        margin = max(4 * 2**self.levels, 4096)
        self.tiling = Tiling(max(CORE, 8 * margin), margin, 1024, channels=side_by_side(self.frames))
        self.mixer = Mixer(self.levels, self.operator(Settings()), settings.derivative or 0, self.frames > LONG)
        if stream.channels > 1 and stream.kind == "signal" and noise_source == "estimate" and not settings.together:
            self.first_pass = Suggestion(self.mixer.default, self.warnings)

    @property
    def cost(self) -> int:
        """A short signal is weighed whole, with every estimator at once."""
        return 4000 if self.frames < 2 * EXCERPT else 900

    def held(self, group: Group) -> list[Readings | None]:
        """For each channel, its distinct readings, if it repeats them and the user has not said what the noise is."""
        pairs = zip(group.channels, group.known, strict=True)
        return [None if known or self.settings.named_kinds else held_readings(samples) for samples, known in pairs]

    def analyse_group(self, group: Group) -> list[Analysis]:
        # Repeated readings say nothing new, and their steps would pass for signal. Each is denoised once.
        held = self.held(group)
        values = [one.of(samples) if one else samples for one, samples in zip(held, group.channels, strict=True)]
        places = [one.places(group.places) if one else group.places for one in held]
        channels = measured(values, group.known, places=places, kinds=self.settings.named_kinds)
        analyses = []
        for mixed, channel, readings, samples in zip(
            self.mixer.mixed(channels), channels, held, group.channels, strict=True
        ):
            analysis = within_bound(mixed.analysis, channel.noise, channel.scale, self.mixer.default)
            analyses.append(_repeated(analysis, readings, samples) if readings else analysis)
        return analyses


def _repeated(analysis: Analysis, readings: Readings, samples: Array) -> Analysis:
    """From an analysis of the readings to one of the samples that repeat them.

    The staircase that holding makes is one more set of coefficients. What the operator removes of it becomes lines
    between the readings. A step that the slopes beside it do not foretell is large, and so stays a step.
    """
    if not analysis.sizes:
        return Analysis(samples, findings=analysis.findings)
    silent = readings.held(covered(flat_runs(analysis.samples), len(analysis.samples)) & analysis.keeps_silence)
    staircase = samples - readings.joined(analysis.samples)
    sigma = np.sqrt(analysis.noise_variance) + TINY
    surprises = readings.surprises(analysis.samples)
    sizes = np.maximum(surprises / (SURPRISE * sigma), 1) / REAL_CEILING
    # Nothing shows where between two readings a jump came. That error is in the input, and stays in the result.
    unseen = JUMP_ERROR * float(np.mean(np.maximum(np.square(surprises) - (2 * SURPRISE * sigma) ** 2, 0)))

    def rows(operator: Operator) -> Shrunk:
        shrunk = shrink(analysis, operator)
        result = readings.joined(shrunk.samples) + (1 - share_removed(sizes, operator)) * staircase
        return replace(shrunk, samples=np.where(silent, samples, result).astype(samples.dtype))

    def simulate(truth: Array, seed: int) -> Array:
        assert analysis.simulate is not None
        return readings.held(analysis.simulate(readings.of(truth), seed))

    findings = analysis.findings + Findings(("held",))
    return replace(
        analysis,
        samples=samples,
        noise_variance=analysis.noise_variance + unseen,
        expected_error=lambda result: analysis.expected_error(readings.of(result)) + unseen,
        jointly=rows,
        simulate=simulate,
        findings=findings,
        keeps_silence=False,
    )
