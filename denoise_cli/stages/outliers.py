"""A float sample of sound that is far beyond all others is hidden as a gap. Any transform would spread it around."""

import numpy as np

from denoise_cli.methods.operators import Operator
from denoise_cli.schema.findings import Findings
from denoise_cli.stages.base import Channel, Outputs, Step, WindowStage
from denoise_cli.streaming.stream import Array

#: An outlier is this many times full scale, and as many times the window's level. 60 dB is more than any headroom.
RATIO = 1000.0
#: The most outliers in a window. The next largest sample gives its level, for sound that is not scaled to ±1.
MOST = 16
WARNING = "single samples lie far beyond full scale, and were left as they are: --declick removes them"


class OutlierStage(WindowStage):
    def prepare(self, channel: Channel) -> Step:
        samples = channel.samples
        if self.setup.stream.kind != "sound" or len(samples) <= MOST or not np.any(np.abs(samples) > RATIO):
            return Step(channel)
        sizes = np.where(channel.missing, 0, np.abs(samples))
        is_outlier = sizes / RATIO > max(np.partition(sizes, -MOST - 1)[-MOST - 1], 1)
        return _Hidden(channel, is_outlier) if is_outlier.any() else Step(channel)


class _Hidden(Step):
    findings = Findings(warnings=(WARNING,))

    def __init__(self, channel: Channel, is_outlier: Array) -> None:
        self._samples, self._is_outlier = channel.samples, is_outlier
        samples = np.where(is_outlier, np.nan, channel.samples)
        super().__init__(channel._replace(samples=samples, missing=channel.missing | is_outlier))

    def restore(self, outputs: Outputs, operator: Operator) -> Outputs:
        return {name: np.where(self._is_outlier, self._samples, block) for name, block in outputs.items()}
