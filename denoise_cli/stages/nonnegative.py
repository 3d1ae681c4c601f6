"""A signal with no negative value holds counts or amounts, and ringing beside a peak must not give it one."""

import numpy as np

from denoise_cli.methods.operators import Operator
from denoise_cli.schema.settings import Settings
from denoise_cli.stages.base import RESULT, Channel, Outputs, Step, WindowStage
from denoise_cli.streaming.stream import Array, is_audible


def is_nonnegative(samples: Array) -> bool:
    """Leaving out gaps."""
    return not np.iscomplexobj(samples) and bool(samples.min(where=np.isfinite(samples), initial=0) >= 0)


def clipped_at_zero(samples: Array) -> Array:
    """Gaps stay as they are, even those of -inf."""
    return np.where(np.isfinite(samples), np.maximum(samples, 0), samples)


class NonNegativeStage(WindowStage):
    @staticmethod
    def is_wanted(settings: Settings) -> bool:
        """With absolute units the result is the textbook's, whatever the samples."""
        return settings.units != "absolute" and not settings.repairs_only

    def prepare(self, channel: Channel) -> Step:
        is_amount = not is_audible(self.setup.stream) and is_nonnegative(channel.samples)
        return _NonNegative(channel) if is_amount else Step(channel)


class _NonNegative(Step):
    def restore(self, outputs: Outputs, operator: Operator) -> Outputs:
        return outputs | {RESULT: clipped_at_zero(outputs[RESULT])}
