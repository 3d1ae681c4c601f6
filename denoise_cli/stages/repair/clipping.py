"""Finds clipping: a level at which the samples pile up, because a waveform that was still rising was cut off there.

Each function looks at the tops. The bottoms are the tops of the negated samples.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from denoise_cli.dsp.silence import covered, true_runs
from denoise_cli.stages.repair.damage import Damage
from denoise_cli.stages.repair.limits import Limits
from denoise_cli.stages.repair.runs import lengths
from denoise_cli.streaming.stream import Array

#: Two equal samples at the top may straddle a peak. Three cannot, unless rounding made them equal.
SHORTEST = 3
#: Just beside a peak that only rounding has flattened, the samples fall by ten steps at most.
CORNER = 12
#: How much steeper a flank may get on the way down. A level that is approached as by a capacitor gives 8 or more.
BEND = 3.0
#: A square wave has fewer samples than this in the middle half of its range, for each in the top quarter. A sine that
#: is clipped to a tenth of its height has 0.06, to a quarter 0.17, and to a half 0.39.
TRANSIT = 0.07
#: In place of `TRANSIT` for a signal. It is higher, because a signal is often a logic level.
SIGNAL_TRANSIT = 0.17
#: In place of `TRANSIT` for a blurred top. It is higher, because noise hides whether the corners are sharp.
BLURRED_TRANSIT = 0.36
#: A blurred top is this many times as dense as the levels under it. The crest of a noisy sine is twice as dense.
PILE = 3.0
#: The fewest samples that show such a pile.
FEWEST = 60
#: A pile's widest blur, as a share of its height.
WIDEST = 0.06
#: The fewest samples in a smaller pile, which counts only if it is sheer.
FEW = 6
#: It is sheer if it is this many times as dense as the same number of samples under it. A round crest gives 3.
SHEER = 8.0
#: How many times the blur a codec may move a sample: its errors are far from Gaussian.
REACH = 8
#: A stretch with a level of its own is this many times the longest top: half a second of sound.
STRETCH = 10


class Level(NamedTuple):
    value: float
    #: How far a codec, dither or a filter has since moved the clipped samples, as a standard deviation.
    blur: float = 0.0


def find_clipping(samples: Array, limits: Limits) -> tuple[Damage, Array]:
    """The bounds on the clipped samples, and a mask of the tops that are too long to restore."""
    bounds, too_long = {1: samples.copy(), -1: samples.copy()}, np.zeros(len(samples), bool)
    wholes = {sign: flat_top(sign * samples, limits) or _blurred_top(sign * samples, limits) for sign in bounds}
    for sign in bounds:
        whole = wholes[sign] or _mirrored(sign * samples, wholes[-sign])
        for part, level in _levels(sign * samples, whole, limits):
            signed = sign * samples[part]
            runs = _runs_at(signed, level)
            short = lengths(runs) <= limits.longest_top
            # What stands well above the level came later, such as a click. Within a top it hides a clipped sample.
            at_level = covered(runs, len(signed)) & (signed <= level.value + REACH * level.blur)
            mostly = 2 * np.add.reduceat(at_level, runs[:, 0], dtype=int) > lengths(runs)
            clipped = covered(runs[short & mostly], len(signed)) | covered(runs[short], len(signed)) & at_level
            too_long[part] |= covered(runs[~short & mostly], len(signed))
            bounds[-sign][part][clipped] = sign * (np.minimum(signed[clipped], level.value) - level.blur)
            bounds[sign][part][clipped] = sign * np.inf
    return Damage(bounds[-1], bounds[1], samples), too_long


def flat_top(samples: Array, limits: Limits) -> Level | None:
    """The maximum, if the samples are cut off exactly there. Where they are not, this takes two quick passes."""
    top = samples.max()
    at_top = samples == top
    if np.count_nonzero(at_top) < SHORTEST:
        return None
    runs = true_runs(at_top)
    # Pairs count where there are several, and they do not stand evenly astride their peaks.
    beside = samples.take(runs[lengths(runs) == 2] - np.array([1, 0]), mode="clip")
    shortest = 2 if len(np.unique(beside[:, 0] - beside[:, 1])) >= 4 and len(runs) > len(beside) else SHORTEST
    level, runs = Level(float(top)), runs[(lengths(runs) >= shortest) & (lengths(runs) <= limits.longest_top)]
    return level if len(runs) and _is_cut_off(samples, runs, level, limits) else None


def _mirrored(samples: Array, other: Level | None) -> Level | None:
    """Most converters clip alike both ways, so even a few samples that stop at the other side's level are cut off."""
    is_alike = other and other.value > 0 and -2 * other.blur <= samples.max() - other.value <= 4 * other.blur
    return other if is_alike else None


def _levels(samples: Array, whole: Level | None, limits: Limits) -> Iterator[tuple[slice, Level]]:
    """The level of all the samples, and those of stretches that were turned down after they had clipped."""
    if whole:
        yield slice(None), whole
    stretch = STRETCH * max(limits.longest_top, 1)
    for start in range(0, len(samples) if len(samples) > stretch else 0, stretch // 2):
        part = slice(start, start + stretch)
        level = flat_top(samples[part], limits)
        if level and (not whole or level.value < whole.value - REACH * whole.blur):
            yield part, level


def _blurred_top(samples: Array, limits: Limits) -> Level | None:
    for find in (_large_pile, _small_pile):
        if level := find(samples):
            runs = _runs_at(samples, level)
            long = runs[(lengths(runs) >= SHORTEST) & (lengths(runs) <= limits.longest_top)]
            on = np.count_nonzero(np.abs(samples - level.value) < level.blur)
            if 2 * lengths(long).sum() > on and _is_cut_off(samples, long, level, limits):
                return level
    return None


def _small_pile(samples: Array) -> Level | None:
    """Too few for a histogram: the highest samples, if the next as many are spread far more widely."""
    most = min(8 * FEWEST, len(samples) // 10)
    highest = np.sort(np.partition(samples, -2 * most)[-2 * most :])[::-1]
    counts = np.arange(FEW, most)
    if not len(counts):
        return None
    step = _step(samples)
    sheer = (highest[counts] - highest[2 * counts]) / (highest[0] - highest[counts - 1] + step)
    pile = highest[: counts[sheer.argmax()]]
    blur = max(float(pile.std()), step / 2)
    # A baseline wanders, but a converter's noise is new in every sample.
    is_rough = np.diff(samples[samples >= pile[-1]]).std() >= 0.7 * pile.std()
    return Level(float(np.median(pile)), blur) if sheer.max() > SHEER and is_rough else None


def _large_pile(samples: Array) -> Level | None:
    middle, highest = np.quantile(samples, [0.3, 0.998])
    if highest - middle <= 1e-12 * abs(highest):
        return None
    counts, edges = np.histogram((samples - middle) / (highest - middle), 150, (0.6, 1.1))
    fullest, edges = int(np.convolve(counts, [1, 2, 3, 2, 1], "same").argmax()), middle + edges * (highest - middle)
    pile = samples[(samples >= edges[max(fullest - 2, 0)]) & (samples <= edges[min(fullest + 3, 150)])]
    if len(pile) < FEWEST:
        return None
    value = float(np.median(pile))
    # Only the blur reaches above the level. Rounding alone blurs it by half a step.
    level = Level(value, max(float(np.median(samples[samples >= value] - value)) / 0.6745, _step(samples) / 2))
    under, _, on, _, over = np.histogram((samples - value) / level.blur, [-5, -3, -1, 1, REACH, np.inf])[0]
    return (
        level
        if on >= max(FEWEST, PILE * under) and over <= 0.1 * on and level.blur <= WIDEST * (value - middle)
        else None
    )


def _runs_at(samples: Array, level: Level) -> Array:
    """From the first sample at the level to the last, across the dips that the blur has made in a flat top."""
    at_level = true_runs(samples >= level.value - 2 * level.blur)
    falls = np.cumsum(samples < level.value - REACH * level.blur)[at_level[:, 0]]
    apart = np.diff(falls) > 0
    return np.stack([at_level[np.r_[True, apart], 0], at_level[np.r_[apart, True], 1]], axis=1)


def _is_cut_off(samples: Array, runs: Array, level: Level, limits: Limits) -> bool:
    """Whether a waveform passes through the levels under this one, and somewhere meets it at two corners."""
    top, bottom = level.value, float(samples.min())
    count = np.count_nonzero(samples >= top - 2 * level.blur)
    high = np.count_nonzero(samples > top - (top - bottom) / 4)
    # Only the upper half is looked at, since an undershoot can put the other level of a square wave in the lower.
    passing = 2 * (np.count_nonzero(samples > (top + bottom) / 2) - high)
    # A few saturated pulses in a signal may have flanks as steep as they like.
    transit = (
        BLURRED_TRANSIT if level.blur else TRANSIT if limits.sound_rate or 5 * count < len(samples) else SIGNAL_TRANSIT
    )
    # The level at which most of the samples rest is a baseline.
    if passing <= transit * high or 2 * count >= len(samples):
        return False
    step = max(_step(samples), level.blur)
    # A slow flank rises clear of the steps only over a longer stride.
    for stride in 2 ** np.arange(int(max(lengths(runs).max() // 8, 1)).bit_length()):
        runs = runs[(lengths(runs) >= 8 * stride) | (stride == 1)]
        runs = runs[(runs[:, 0] >= 3 * stride) & (runs[:, 1] + 3 * stride <= len(samples))]
        near, mid, far = (top - samples[runs + np.array([-away, away - 1])] for away in stride * np.arange(1, 4))
        # A step comes from another flat. A clipped peak was on its way up, and goes on down.
        sloping = (mid > CORNER * step) & (mid - near > np.maximum(0.1 * near, 4 * step))
        if (sloping & (far - mid < BEND * (mid - near))).all(axis=1).any():
            return True
    return False


def _step(samples: Array) -> float:
    """The step to which the samples were rounded, or that of 17 bits if it is finer."""
    levels = np.unique(samples[:: len(samples) // 4096 + 1]).astype(float)
    return max(float(np.diff(levels).min()), 1e-5 * float(np.ptp(levels))) if len(levels) > 1 else np.inf
