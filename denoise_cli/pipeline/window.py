"""A window from samples to samples: `clean(analyse(window, plan), operator)`."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from denoise_cli.methods.base import Group
from denoise_cli.methods.operators import Operator
from denoise_cli.methods.shrink import Analysis, Shrunk, shrink
from denoise_cli.pipeline.plan import Plan
from denoise_cli.schema.findings import Findings
from denoise_cli.stages.base import RESULT, Channel, Outputs, Step
from denoise_cli.streaming.stream import Array, Window


@dataclass(frozen=True)
class Analysed:
    """One channel of one window, ready for any operator."""

    #: The first holds the channel as it came. Each stage adds one.
    steps: Sequence[Step]
    #: Of what the last step passed on.
    analysis: Analysis

    @property
    def length(self) -> int:
        """The frames that the window answers for, less the gaps."""
        channel = self.steps[0].channel
        return int(np.count_nonzero(~channel.missing[channel.core]))

    @property
    def noise_variance(self) -> float:
        return sum((step.noise_variance for step in self.steps), self.analysis.noise_variance)

    @property
    def findings(self) -> Findings:
        return sum((step.findings for step in self.steps), Findings()) + self.analysis.findings

    def carried(self, error: Array) -> Array:
        """What an error in the window's result becomes in the output that the user gets."""
        for step in reversed(self.steps):
            error = step.carried(error)
        return error


class Cleaned(NamedTuple):
    """One channel of one window, after an operator."""

    #: Each is as long as the window.
    outputs: Outputs
    #: What the operator made of the analysis.
    shrunk: Shrunk


def analyse(window: Window, plan: Plan) -> list[Analysed]:
    """Every step before the operator, for each channel."""
    frames, uneven = slice(window.start, window.start + len(window.samples)), plan.setup.places.uneven
    where, prepared = None if uneven is None else uneven[frames], []
    for number, (samples, missing) in enumerate(
        zip(window.samples.T, window.missing.T, strict=True), window.first_channel
    ):
        steps = [
            Step(Channel(samples, number, window.start, window.core, missing, plan.noise.during(number, frames), where))
        ]
        for stage in plan.stages:
            steps.append(stage.prepare(steps[-1].channel))
        prepared.append(steps)

    groups: dict[bytes, list[int]] = {}
    for place, steps in enumerate(prepared):
        groups.setdefault(b"".join(step.alignment for step in steps), []).append(place)
    analyses: dict[int, Analysis] = {}
    for places in groups.values():
        analyses.update(zip(places, _analyses([prepared[place][-1].channel for place in places], plan), strict=True))

    for place, steps in enumerate(prepared):
        for step in steps:
            step.analysed(analyses[place])
    return [Analysed(steps, analyses[place]) for place, steps in enumerate(prepared)]


def _analyses(channels: Sequence[Channel], plan: Plan) -> list[Analysis]:
    """Of channels whose samples line up."""
    samples, first = [one.samples for one in channels], channels[0]
    # After repair alone, no time is spent on measuring noise that is to stay.
    if plan.settings.repairs_only or len(first.samples) < plan.analyser.shortest:
        return list(map(Analysis, samples))
    known, numbers = [one.known for one in channels], [one.number for one in channels]
    return plan.analyser.analyse_group(Group(samples, known, first.core, numbers, first.start, first.places))


def clean(channels: Sequence[Analysed], operator: Operator) -> list[Cleaned]:
    """The operator, and every step after it. The channels are left as they were, to serve other operators."""
    cleaned = []
    for channel in channels:
        shrunk = shrink(channel.analysis, operator)
        result = shrunk.samples.astype(channel.steps[0].channel.samples.dtype, copy=False)
        cleaned.append(Cleaned(restored(channel, {RESULT: result}, operator), shrunk))
    return cleaned


def restored(channel: Analysed, outputs: Outputs, operator: Operator) -> Outputs:
    """From outputs as long as the analysed samples to those of the window."""
    for step in reversed(channel.steps):
        outputs = step.restore(outputs, operator)
    return outputs
