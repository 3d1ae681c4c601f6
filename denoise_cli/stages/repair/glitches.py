"""Finds glitches in a signal: a few samples that jump away from their neighbours, and back.

A spectral line or a QRS complex may be as narrow. But it has flanks: the slope changes beside it too.
"""

from statistics import NormalDist

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import ndimage

from denoise_cli.dsp.bridging import bridged
from denoise_cli.dsp.silence import covered, true_runs
from denoise_cli.stages.repair.runs import lengths
from denoise_cli.streaming.stream import Array

#: The most samples in one glitch.
WIDEST = 5
#: Both of its jumps pass this many times the noise of a difference. Gaussian noise does so less than once in 10⁸.
OVER_NOISE = 5.0
#: And this many times the slope beside it. A Gaussian or Lorentzian line two samples wide at half height gives 6.
OVER_FLANKS = 6.5
#: In a very clean signal, a jump under this share of its spread may be fine detail. It must be five times as clear.
FINE_DETAIL = 0.01
#: The noise is measured over this many samples at a time, since it may change along the signal.
STRETCH = 64
#: Glitches count as common in a signal only if this many stand alone. Fewer may be chance.
MANY = 10
#: They must also be this share of its samples, since a long signal has some by chance.
COMMON = 0.005
#: There, the median of this many readings is the truth to within the noise, even where a third of them are bad.
CROWD = 21
#: The quantile that measures the noise in each pass. At first, most of the differences may hold a bad reading.
SHARES = (0.15, 0.5, 0.5)


def find_glitches(samples: Array) -> Array:
    """A mask of the samples that belong to one."""
    found = np.zeros(len(samples), bool)
    if len(samples) < 4 * WIDEST:
        return found
    noise, line = _noise(np.diff(samples)), samples
    spread = np.ptp(np.quantile(samples, [0.1, 0.9]))
    least = np.clip(FINE_DETAIL * spread, OVER_NOISE * noise, 5 * OVER_NOISE * noise)
    # A glitch looks like a flank to another beside it, until it has been bridged.
    while (new := _jumps(line, noise, least) & ~found).any():
        found |= new
        line = bridged(samples, found)
    return _with_crowd(samples, found)


def _with_crowd(samples: Array, found: Array) -> Array:
    """Where bad readings are common they hide each other's flanks, but still stand off from the running median."""
    strays, usual = np.zeros(len(samples), bool), 0.0
    for share in SHARES:
        kept = np.flatnonzero(~strays)
        good = samples[kept]
        if len(good) < 2 * CROWD:
            return found
        middle = ndimage.median_filter(good, CROWD, mode="mirror")
        off = np.abs(samples - np.interp(np.arange(len(samples)), kept, middle))
        noise = np.interp(np.arange(len(samples)), kept, _noise(np.diff(good), share))
        runs = true_runs(off > OVER_NOISE * noise)
        if not usual:
            lone = runs[lengths(runs) == 1, 0]
            lone = lone[
                off[lone]
                > 2 * OVER_FLANKS * np.maximum(off.take([lone - 1, lone + 1], mode="clip").max(axis=0), noise[lone])
            ]
            if len(lone) < max(MANY, COMMON * len(samples)):
                return found
            usual = float(np.median(off[lone]))
        # A real peak is reached by small steps. So the strays in a run lie between its first leap and its last.
        leaps = np.r_[0, 1 + np.flatnonzero(np.abs(np.diff(samples)) > usual / 4), len(samples)]
        runs = runs[lengths(runs) < CROWD]
        inner = np.stack(
            [leaps[np.searchsorted(leaps, runs[:, 0])], leaps[np.searchsorted(leaps, runs[:, 1], "right") - 1]], 1
        )
        inner = np.where(lengths(runs)[:, None] == 1, runs, inner)
        strays = covered(inner[lengths(inner) > 0], len(samples))
    return np.asarray(strays | found & (off > OVER_NOISE / 2 * noise))


def _jumps(samples: Array, noise: Array, least: Array) -> Array:
    found = np.zeros(len(samples), bool)
    ends = np.median(samples[: 2 * WIDEST + 1]), np.median(samples[-2 * WIDEST - 1 :])
    slopes = np.diff(np.pad(samples, 3, constant_values=ends))
    extent = np.ptp(np.quantile(samples, [0.01, 0.99]))
    for width in range(1, WIDEST + 1):
        # Each row is two slopes before a run of this width, those into, within and out of it, and two after.
        rows = sliding_window_view(slopes, width + 5)
        starts = np.flatnonzero(np.minimum(np.abs(rows[:, 2]), np.abs(rows[:, -3])) > noise[: len(rows)])
        rows = rows[starts]
        rows = rows - rows[:, [0, 1, -2, -1]].mean(axis=1, keepdims=True)
        jump = np.minimum(np.abs(rows[:, 2]), np.abs(rows[:, -3]))
        flanks = np.abs(rows[:, [0, 1, -2, -1]]).max(axis=1)
        heights = np.cumsum(rows[:, 2:-2], axis=1)
        height = np.abs(heights[:, :-1]).max(axis=1)
        # What noise alone can do to the flanks is not held against a glitch.
        sudden = (jump > least[starts]) & (jump > OVER_FLANKS * (flanks - 2.5 * noise[starts]))
        returns = np.abs(heights[:, -1]) < jump / 2
        # The feet of a smooth peak can hide in the noise, so a wider glitch must rise at once.
        bare = jump > 2 * OVER_FLANKS * (flanks + noise[starts])
        steep = jump > height * (0.1 if width < 3 else np.where(bare, 0.25, 0.5))
        # At an end, more than one sample may as well be a step, unless it leaves the signal's range.
        inside = (starts > 0) & (starts + width < len(samples)) | (width == 1) | (jump > 2 * extent)
        for offset in range(width):
            found[starts[sudden & returns & steep & inside] + offset] = True
    return found


def _noise(slopes: Array, share: float = 0.5) -> Array:
    """The standard deviation of the noise in a slope, at each sample, from that quantile of the bends."""
    bends = np.abs(np.diff(slopes))
    stretches = sliding_window_view(bends, min(STRETCH, len(bends)))[:: STRETCH // 2]
    local = np.quantile(stretches, share, axis=1) / (NormalDist().inv_cdf((1 + share) / 2) * 3**0.5)
    # Readings that mostly repeat have a median of zero, but still flicker by one step.
    moves = np.abs(slopes[slopes != 0])
    least = max(float(np.median(local)), moves.min() / 2 if len(moves) > len(slopes) / 100 + 2 * WIDEST else 0)
    centres = STRETCH // 2 * np.arange(1, len(local) + 1)
    return np.asarray(np.interp(np.arange(len(slopes) + 1), centres, np.maximum(local, least)))
