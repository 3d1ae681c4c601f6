"""Carries a signal's slope on past its ends.

A mirror image turns a slope into a kink, whose large coefficients keep the noise around them. That costs most in a
decay, where the signal is steepest and noisiest at the very start.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np

from denoise_cli.streaming.stream import Array

#: The slope is that of a cubic through the widest of these many samples that agrees with all the narrower ones.
WIDTHS = (8, 12, 16, 24, 32, 48, 64, 96, 128, 192, 256)
#: Two slopes agree if they are within this many standard errors.
AGREE = 2.5
#: A slope counts if it is this many standard errors from zero.
SIGNIFICANT = 3.0
#: The slope is carried on over this many times that width, and then fades.
REACH = 2


@dataclass(frozen=True)
class End:
    #: The signal's rise a sample, going inwards, and over how many samples that was measured.
    slope: float = 0.0
    width: int = 1

    def bend(self, count: int) -> Array:
        """What to add to so many samples of the mirror image, going outwards."""
        distance = np.arange(min(count, int(4 * REACH * self.width))) + 0.5
        return -2 * self.slope * distance * np.exp(-((distance / min(REACH * self.width, count / 3)) ** 2))


def measure_end(inwards: Array, sigma: float) -> End:
    """From real samples that start at the end, where the noise has this σ."""
    end, error, low, high = End(), 0.0, -np.inf, np.inf
    for width in WIDTHS:
        if 2 * width > len(inwards):
            break
        weights, gain = _slope_weights(width)
        slope = float(np.sum(weights * inwards[:width]))
        low, high = max(low, slope - AGREE * gain * sigma), min(high, slope + AGREE * gain * sigma)
        if not low <= slope <= high:
            break
        end, error = End(slope, width), gain * sigma
    return end if abs(end.slope) > SIGNIFICANT * error else End()


@cache
def _slope_weights(width: int) -> tuple[Array, float]:
    """Those that give a fitted cubic's slope at the mirror, half a sample before the first; and their gain on noise."""
    weights = np.linalg.pinv(np.vander((np.arange(width) + 0.5) / width, 4))[2] / width
    return weights, float(np.linalg.norm(weights))
