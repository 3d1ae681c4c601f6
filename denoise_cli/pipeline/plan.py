"""What a run gets: its noise, its analyser, its search for steady lines, and how its stream is cut."""

from dataclasses import dataclass, replace

import numpy as np

from denoise_cli.dsp.known_noise import KnownNoise, known_noise
from denoise_cli.errors import DenoiseError
from denoise_cli.methods.base import Analyser
from denoise_cli.methods.operators import is_symmetric, uses_rule
from denoise_cli.pipeline.method import choose_analyser
from denoise_cli.pipeline.stages import check_rate, widened
from denoise_cli.schema.settings import Settings
from denoise_cli.stages.highpass import highpassed
from denoise_cli.stages.hum.finder import LineFinder
from denoise_cli.stages.scope import Scope
from denoise_cli.streaming.budget import within_budget
from denoise_cli.streaming.live import endless, live_tiling
from denoise_cli.streaming.stream import FirstPass, Stream, Tiling, is_complex


@dataclass(frozen=True)
class Plan:
    """All of a run but its operator."""

    stream: Stream
    settings: Settings
    noise: KnownNoise
    analyser: Analyser
    tiling: Tiling
    lines: LineFinder
    scope: Scope

    @property
    def cutoff(self) -> float | None:
        """That of --highpass, in cycles a sample."""
        return self.settings.highpass / self.stream.rate if self.settings.highpass and self.stream.rate else None

    @property
    def surveyors(self) -> list[FirstPass]:
        return [one for one in (self.lines, self.analyser.surveyor) if isinstance(one, FirstPass)]


def plan_run(stream: Stream, settings: Settings, noise_clip: Stream | None) -> Plan:
    if settings.live:
        stream = endless(stream)
    if not stream.frames or not stream.channels:
        raise DenoiseError("there are no samples: give an input that holds some")
    check_rate(stream, settings)
    noise = _filtered(known_noise(stream, settings, noise_clip), settings, stream.channels)
    analyser = choose_analyser(stream, settings, noise)
    tiling = widened(within_budget(replace(analyser.tiling, cost=analyser.cost)), stream, settings)
    if settings.live:
        tiling = live_tiling(tiling, stream)
    scope = Scope.of(stream, settings)
    return Plan(
        stream, settings, noise, analyser, tiling, _line_finder(stream, settings, noise, analyser, tiling), scope
    )


def default_plan(plan: Plan) -> Plan:
    """The plan that the same windows would get with no choice of transform. It may be `plan` itself."""
    stream, settings = plan.stream, plan.settings.with_default_method()
    analyser = choose_analyser(stream, settings, plan.noise)
    if _looks_for_lines(stream, settings, analyser) != plan.lines.automatic:
        lines = _line_finder(stream, settings, plan.noise, analyser, plan.tiling)
        return replace(plan, settings=settings, analyser=analyser, lines=lines)
    return plan if plan.analyser.sizes_as(analyser) else replace(plan, settings=settings, analyser=analyser)


def plan_key(settings: Settings) -> tuple[object, ...]:
    """Equal for settings that can share a plan, and so an analysis."""
    return settings.without("operator"), is_symmetric(settings), uses_rule(settings)


def _filtered(noise: KnownNoise, settings: Settings, channels: int) -> KnownNoise:
    """What is filtered out of the input is no longer part of its noise."""
    if not settings.highpass or noise.samples is None or not noise.rate:
        return noise
    cutoff, spared = min(settings.highpass / noise.rate, 0.5), settings.unfiltered
    given = np.broadcast_to(noise.samples, (len(noise.samples), channels)) if spared else noise.samples
    columns = [column if number in spared else highpassed(column, cutoff) for number, column in enumerate(given.T)]
    return replace(noise, samples=np.stack(columns, axis=1))


def _looks_for_lines(stream: Stream, settings: Settings, analyser: Analyser) -> bool:
    """Not where the user asked for the textbook's result, or said that the noise is white, nor in live sound."""
    if settings.live:
        return False
    exact = analyser.is_textbook or settings.transform == "swt" or settings.sigma is not None
    return bool(stream.rate) and not exact and not is_complex(stream)


def _line_finder(
    stream: Stream, settings: Settings, noise: KnownNoise, analyser: Analyser, tiling: Tiling
) -> LineFinder:
    return LineFinder(stream, tiling, settings, noise, _looks_for_lines(stream, settings, analyser))
