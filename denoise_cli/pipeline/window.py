"""A window from samples to samples: `clean(analyse(window, plan), operator)`."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from denoise_cli.dsp.silence import covered, flat_runs
from denoise_cli.methods.base import Group
from denoise_cli.methods.operators import Operator
from denoise_cli.methods.shrink import Analysis, Shrunk, shrink
from denoise_cli.pipeline.plan import Plan
from denoise_cli.schema.findings import Findings
from denoise_cli.stages.gaps import Gaps
from denoise_cli.stages.highpass import highpassed
from denoise_cli.stages.hum.stage import find_lines, kept_variance, known_without, lines_analysis
from denoise_cli.streaming.stream import Array, Window


@dataclass(frozen=True)
class Channel:
    #: As long as the window, with its gaps. This is the result if the operator changes nothing.
    samples: Array
    #: What --highpass took from them.
    slow: Array | None
    #: The steady lines that they hold, if any.
    lines: Analysis | None
    #: The variance of those among them that are kept, though they may be noise.
    kept_variance: float
    gaps: Gaps
    #: Of the samples without their lines, and with their gaps closed.
    analysis: Analysis
    #: Where the samples are digital silence, which stays as it is.
    silence: Array | None
    #: The frames that the window answers for, less the gaps.
    length: int
    findings: Findings

    @property
    def noise_variance(self) -> float:
        return self.analysis.noise_variance + (self.lines.noise_variance if self.lines else 0.0)


class Cleaned(NamedTuple):
    #: Shaped as the window.
    samples: Array
    #: What the operator made of each channel's analysis.
    shrunk: Sequence[Shrunk]


def analyse(window: Window, plan: Plan) -> list[Channel]:
    """Every step before the operator."""
    columns = list(window.samples.T)
    gaps = list(map(Gaps, columns, window.missing.T))
    cutoff, levels = plan.cutoff, dict(plan.settings.levels_kept)
    filtered = [
        highpassed(column, cutoff) + levels.get(number, 0)
        if cutoff and number not in plan.settings.unfiltered
        else column
        for number, column in enumerate(columns, window.first_channel)
    ]
    lines = [find_lines(column, number, plan) for number, column in enumerate(filtered, window.first_channel)]
    analyses: dict[int, Analysis] = {}
    for places in _in_step(gaps):
        closed = [gaps[place].closed(lines[place].taken_from(filtered[place])) for place in places]
        if len(closed[0]) < plan.analyser.shortest:
            analyses.update(zip(places, map(Analysis, closed), strict=True))
            continue
        numbers = [window.first_channel + place for place in places]
        known = [known_without(lines[place], number, plan) for place, number in zip(places, numbers, strict=True)]
        group = Group(closed, known, gaps[places[0]].moved(window.core), numbers, window.start)
        analyses.update(zip(places, plan.analyser.analyse_group(group), strict=True))
    return [
        Channel(
            samples=samples,
            slow=None if samples is column else column - samples,
            lines=lines_analysis(line, analyses[place], plan, window.core),
            kept_variance=kept_variance(line, window.core),
            gaps=gap,
            analysis=analyses[place],
            silence=_silence(samples, analyses[place], plan),
            length=gap.count_present(window.core),
            findings=line.findings + analyses[place].findings,
        )
        for place, (column, samples, line, gap) in enumerate(zip(columns, filtered, lines, gaps, strict=True))
    ]


def clean(channels: Sequence[Channel], operator: Operator) -> Cleaned:
    """The operator, and every step after it. The channels are left as they were, to serve other operators."""
    results = [shrink(channel.analysis, operator) for channel in channels]
    first = channels[0].samples
    cleaned = np.empty((len(first), len(channels)), first.dtype, order="F")
    for column, channel, shrunk in zip(cleaned.T, channels, results, strict=True):
        if operator.changes_nothing:
            column[:] = channel.samples
            continue
        column[:] = channel.gaps.reopened(shrunk.samples)
        if channel.lines:
            column += shrink(channel.lines, operator).samples
        if channel.silence is not None:
            np.copyto(column, channel.samples, where=channel.silence)
    return Cleaned(cleaned, results)


def _in_step(gaps: Sequence[Gaps]) -> Iterable[list[int]]:
    """The places of the channels that can be analysed together. A long gap in one alone sets it apart."""
    groups: dict[bytes, list[int]] = {}
    for place, gap in enumerate(gaps):
        groups.setdefault(gap.cuts, []).append(place)
    return groups.values()


def _silence(samples: Array, analysis: Analysis, plan: Plan) -> Array | None:
    # With absolute units the result is the bare textbook's, whatever the samples.
    if plan.settings.units == "absolute" or not analysis.keeps_silence:
        return None
    runs = flat_runs(samples, plan.analyser.silence)
    return covered(runs, len(samples)) if len(runs) else None
