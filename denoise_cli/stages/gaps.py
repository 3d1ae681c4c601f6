"""Gaps (NaN and infinities) are hidden from the transform, then put back where they were."""

from dataclasses import replace

import numpy as np

from denoise_cli.dsp.bridging import bridged
from denoise_cli.dsp.silence import covered, true_runs
from denoise_cli.methods.operators import Operator
from denoise_cli.schema.settings import Settings
from denoise_cli.stages.base import Channel, Outputs, Step, WindowStage
from denoise_cli.streaming.stream import Array

#: Gaps up to this many samples are bridged by a line, which keeps the signal's timing. Longer ones are cut out.
LONGEST_BRIDGE = 8
#: Past this share, bridges would make the noise look smaller and smoother than it is, so all gaps are cut out.
MOST_BRIDGED = 0.05


class GapStage(WindowStage):
    @staticmethod
    def is_wanted(settings: Settings) -> bool:
        return not settings.repairs_only

    def prepare(self, channel: Channel) -> Step:
        return _Closed(channel) if channel.missing.any() else Step(channel)


class _Closed(Step):
    """A channel with its gaps bridged or cut out. If it is all gap, no samples are passed on."""

    def __init__(self, channel: Channel) -> None:
        missing, runs = channel.missing, true_runs(channel.missing)
        self._samples, self._present = channel.samples, ~missing
        uncut = ~covered(runs[runs[:, 1] - runs[:, 0] > LONGEST_BRIDGE], len(missing))
        is_bridged = np.count_nonzero(uncut & missing) <= MOST_BRIDGED * np.count_nonzero(self._present)
        self._used = used = uncut if is_bridged else self._present
        self.alignment = true_runs(~used).tobytes()
        core = slice(*(int(np.count_nonzero(used[:end])) for end in (channel.core.start, channel.core.stop)))
        samples, known = bridged(channel.samples, missing)[used], channel.known
        if known and known.envelope is not None:
            known = replace(known, envelope=known.envelope[used])
        places = None if channel.places is None else channel.places[used]
        missing = np.zeros(len(samples), bool)
        super().__init__(channel._replace(samples=samples, core=core, missing=missing, known=known, places=places))

    def restore(self, outputs: Outputs, operator: Operator) -> Outputs:
        return {name: self._reopened(closed) for name, closed in outputs.items()}

    def _reopened(self, closed: Array) -> Array:
        samples = self._samples.copy()
        samples[self._present] = closed[self._present[self._used]]
        return samples
