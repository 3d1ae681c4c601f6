"""--derivative: the result's first or second derivative, as an output beside it."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from denoise_cli.dsp.derivative import differentiate
from denoise_cli.errors import DenoiseError
from denoise_cli.methods.operators import Operator
from denoise_cli.schema.findings import Findings
from denoise_cli.schema.report import Report
from denoise_cli.schema.settings import Settings
from denoise_cli.stages.base import DERIVATIVE, RESULT, Channel, Need, Outputs, Setup, Step, WindowStage
from denoise_cli.streaming.stream import Array


class DerivativeStage(WindowStage):
    outputs = (DERIVATIVE,)

    @staticmethod
    def is_wanted(settings: Settings) -> bool:
        return settings.derivative is not None

    @staticmethod
    def needs(settings: Settings) -> Iterator[Need]:
        yield Need("--derivative", whole_stream=True)

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        if fault := setup.places.fault:
            raise DenoiseError(
                f"--derivative needs an axis that only rises or only falls, but {fault}: "
                "sort or split the rows, or add --rate HZ to take them as evenly spaced"
            )

    def prepare(self, channel: Channel) -> Step:
        assert self.setup.settings.derivative
        return _Differentiated(channel, self.setup.settings.derivative, self.setup.places.step)

    def report(self, report: Report, findings: Findings) -> Report:
        if self.setup.places.uneven is not None and self.setup.analyser.is_textbook:
            rough = "this method takes uneven rows to be even, which roughens a derivative: use the default one"
            report = replace(report, warnings=(*report.warnings, rough))
        return replace(report, derivative=self.setup.settings.derivative, derivative_by=self.setup.places.name)


class _Differentiated(Step):
    def __init__(self, channel: Channel, order: int, step: float) -> None:
        super().__init__(channel)
        self._order, self._step = order, step

    def restore(self, outputs: Outputs, operator: Operator) -> Outputs:
        return outputs | {DERIVATIVE: self._derivative(outputs[RESULT])}

    def carried(self, error: Array) -> Array:
        return self._derivative(error)

    def _derivative(self, samples: Array) -> Array:
        """Gaps stay. Beside one, the neighbour is the sample on its far side, at its true distance."""
        derivative, places = samples.copy(), self.channel.places
        rows = np.flatnonzero(~self.channel.missing)
        if len(rows) > self._order:
            at = places[rows] if places is not None else None if len(rows) == len(samples) else rows.astype(float)
            wide = samples[rows].astype(np.result_type(samples, float))
            derivative[rows] = differentiate(wide, at, self._order) / self._step**self._order
        elif len(rows):
            raise DenoiseError(
                f"--derivative {self._order} needs {self._order + 1} samples, and channel {self.channel.number + 1} "
                f"has {len(rows)}: give more, or leave that channel out"
            )
        return derivative
