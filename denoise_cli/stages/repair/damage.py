"""What every detector hands to the solver, and the kinds of fault that are reported."""

from dataclasses import dataclass
from enum import Enum

import numpy as np

from denoise_cli.streaming.stream import Array


class DamageKind(Enum):
    """The first three were repaired, and their values name them in the report. The others were found, and stay."""

    PEAK = "peak"
    CLICK = "click"
    GAP = "gap"
    LONG_TOP = "long top"
    DOUBTFUL_WRAP = "doubtful wrap"
    DOUBTFUL_POP = "doubtful pop"
    LONG_GAP = "long gap"


REPAIRED = DamageKind.PEAK, DamageKind.CLICK, DamageKind.GAP


@dataclass(frozen=True)
class Damage:
    """What a detector found in one channel. An undamaged sample has both bounds equal to itself."""

    lower: Array
    upper: Array
    #: The first guess at every sample.
    start: Array

    @property
    def mask(self) -> Array:
        return np.asarray(self.lower < self.upper)

    def with_lost(self, lost: Array) -> "Damage":
        """With no bounds at all on the samples in the mask."""
        return Damage(np.where(lost, -np.inf, self.lower), np.where(lost, np.inf, self.upper), self.start)
