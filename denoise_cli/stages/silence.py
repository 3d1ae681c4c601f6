"""Digital silence, a run of equal samples, holds no noise and stays as it is."""

import numpy as np

from denoise_cli.dsp.silence import covered, flat_runs
from denoise_cli.methods.operators import Operator
from denoise_cli.methods.shrink import Analysis
from denoise_cli.schema.settings import Settings
from denoise_cli.stages.base import CHANGE, RESULT, Channel, Outputs, Step, WindowStage


class SilenceStage(WindowStage):
    @staticmethod
    def is_wanted(settings: Settings) -> bool:
        """With absolute units the result is the textbook's, whatever the samples."""
        return settings.units != "absolute" and not settings.repairs_only

    def prepare(self, channel: Channel) -> Step:
        return _Silence(channel, self.setup.analyser.silence)


class _Silence(Step):
    def __init__(self, channel: Channel, shortest: int) -> None:
        super().__init__(channel)
        self._runs = flat_runs(channel.samples, shortest)

    def analysed(self, analysis: Analysis) -> None:
        if not analysis.keeps_silence:
            self._runs = self._runs[:0]

    def restore(self, outputs: Outputs, operator: Operator) -> Outputs:
        if not len(self._runs):
            return outputs
        is_silent = covered(self._runs, len(self.channel.samples))
        held = {RESULT: self.channel.samples, CHANGE: np.zeros((), self.channel.samples.dtype)}
        return {name: np.where(is_silent, held[name], one) if name in held else one for name, one in outputs.items()}
