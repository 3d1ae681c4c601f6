"""What the network is shown of one channel of one window. Fitting and running both use this.

A *level* is the natural logarithm of a power over the window's mean power, so nothing depends on the volume.
A row's *floor* is the level that it stays under for a fifth of the time.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from denoise_cli.dsp.transforms.packet_pair import FINE_BANDS, LOW_BANDS, RATIO
from denoise_cli.methods.sound import cells
from denoise_cli.methods.sound.cells import Grids
from denoise_cli.streaming.stream import Array

#: The power of an empty cell, 80 dB under the window's mean.
QUIETEST = 1e-8
#: Of each row's level over time. The second is its floor.
QUANTILES = (0.05, 0.2, 0.5, 0.9)
#: Coefficients of white noise are independent from this many steps apart.
LAG = 3
#: On each grid, how many cells away the two neighbours in time are that a smoothed level takes in.
SPREADS = (2, 3, 2)
#: Values a patch has at each step, the same with the `_surroundings`, and values a cell has for the whole window.
MOVING = 2 * cells.PATCH_CELLS + cells.PATCH_CELLS // 2
WIDE_MOVING, FIXED = MOVING + 2 * cells.PATCH_CELLS, 8
#: Which of the fixed values is which. All levels but the floor itself are over the floor. The switch is left for the
#: caller to set. It is the one choice that a set of weights has: --keep all for `sound`, and --dereverb for `voice`.
FLOOR, LOWEST, MEDIAN, HIGHEST, KNOWN, IS_KNOWN, QUIETER, SWITCH = range(FIXED)
#: The most that the rest of the file is told to be quieter, 43 dB. More would say nothing new.
MOST_QUIETER = 10.0
#: A room's tail keeps this share of its power over a step, where it takes 0.7 s to fall by 60 dB.
TAIL = 0.6

_ROWS = np.split(np.arange(FINE_BANDS + LOW_BANDS + cells.UPPER_ROWS)[:, None], [FINE_BANDS, FINE_BANDS + LOW_BANDS])
_ROW_OF_CELL = cells.patched(Grids(_ROWS[0], _ROWS[1].repeat(RATIO, 1), _ROWS[2].repeat(2, 1)))[..., 0]
#: The coarse row that each cell lies in, counted over the low grid and then the upper one.
_COARSE_ROW_OF_CELL = np.where(_ROW_OF_CELL < FINE_BANDS, _ROW_OF_CELL // RATIO, _ROW_OF_CELL - FINE_BANDS)


class Hints(NamedTuple):
    """What the network is told beside the window's own sound."""

    #: The noise's power at the frequency of each of `RATIO · BANDS` fine bands, and NaN where it is not known.
    known: Array | None = None
    #: The quiet floor: what `quietest` gives for the quiet parts of the whole file.
    quiet: Array | None = None


class Features(NamedTuple):
    #: Shaped (patches, values, steps): each cell's level over its floor, the same smoothed, `_steadiness`, and
    #: where they are wide the `_surroundings`.
    moving: Array
    #: Shaped (patches, FIXED, cells).
    fixed: Array
    #: The power that a level of 0 stands for.
    unit: float


def features(fine: Array, power: Grids, active: Array, hints: Hints) -> Features:
    """From the fine coefficients and the cells' power. `active` marks the steps that are not digital silence."""
    total = power.low.sum() + 2 * cells.UPPER_ROW_BANDS @ power.upper.sum(axis=1)
    unit = float(total) / (cells.MIDDLE_BANDS * RATIO * max(int(active.sum()), 1)) or 1.0
    relative = Grids(*(grid * np.float32(1 / unit) + np.float32(QUIETEST) for grid in power))
    smoothed = Grids(*(np.log(_mean_of_three(grid, spread)) for grid, spread in zip(relative, SPREADS, strict=True)))
    by_row = _quantiles(smoothed, active)
    lowest, floor, median, highest = by_row[:, _ROW_OF_CELL]

    count, steps = cells.PATCH_CELLS, len(active)
    moving = np.zeros((cells.PATCHES, MOVING, steps), np.float32)
    for start, grids in ((0, Grids(*map(np.log, relative))), (count, smoothed)):
        levels = cells.patched(grids, moving[:, start : start + count])
        levels -= floor[..., None]
    steadiness = _steadiness(fine, relative.fine, unit)
    moving[: cells.LOW_PATCHES, 2 * count :] = steadiness.reshape(cells.LOW_PATCHES, -1, steps)

    fixed = np.zeros((cells.PATCHES, FIXED, count), np.float32)
    fixed[:, :KNOWN] = np.stack([floor, lowest - floor, median - floor, highest - floor], axis=1)
    if hints.known is not None:
        noise = np.log(_by_row(hints.known)[_ROW_OF_CELL] / unit + QUIETEST)
        fixed[:, KNOWN], fixed[:, IS_KNOWN] = np.nan_to_num(noise - floor), np.isfinite(noise)
    if hints.quiet is not None:
        quieter = np.log(hints.quiet / unit + QUIETEST) - by_row[0, FINE_BANDS:]
        fixed[:, QUIETER] = quieter.clip(-MOST_QUIETER, 0)[_COARSE_ROW_OF_CELL]
    return Features(moving, fixed, unit)


def widened(seen: Features) -> Features:
    """With the `_surroundings`, which the weights for a voice take too."""
    level, smoothed, _ = np.split(seen.moving, [cells.PATCH_CELLS, 2 * cells.PATCH_CELLS], axis=1)
    return seen._replace(moving=np.concatenate([seen.moving, *_surroundings(level, smoothed)], axis=1))


def quietest(low: Array, upper: Array, active: Array) -> Array:
    """The power that each row of the two coarse grids stays under for a twentieth of a window."""
    return _quantiles((_mean_of_three(low, SPREADS[1]), _mean_of_three(upper, SPREADS[2])), active)[0]


def _surroundings(level: Array, smoothed: Array) -> tuple[Array, Array]:
    """The level that a room's tail would have from the 0.4 s before, and the mean level over 0.7 s around.

    The first tells an echo from a voice, and the second a held note. The network's own layers see too little
    of a single cell's past to work them out.
    """
    past = np.roll(np.exp(level), 2, axis=2)
    for lag in (1, 2, 4, 8):
        past += np.float32(TAIL**lag) * np.roll(past, lag, axis=2)
    around = _mean_of_three(_mean_of_three(smoothed.reshape(-1, smoothed.shape[2]), 3), 9)
    return np.log(past * np.float32(1 - TAIL)), around.reshape(smoothed.shape)


def _mean_of_three(grid: Array, spread: int) -> Array:
    wrapped = np.concatenate([grid[:, -spread:], grid, grid[:, :spread]], axis=1)
    total = wrapped[:, : -2 * spread] + wrapped[:, 2 * spread :]
    total += grid
    total *= np.float32(1 / 3)
    return total


def _quantiles(levels: Iterable[Array], active: Array) -> Array:
    """Shaped (quantiles, rows of all the grids). Every second step is enough, since neighbours are alike."""
    steps = np.flatnonzero(active if active.any() else ~active)[::2]
    ordered = np.concatenate([grid.take(steps * (grid.shape[1] // len(active)), axis=1) for grid in levels])
    ordered.sort(axis=1)
    return ordered[:, [int(share * len(steps)) for share in QUANTILES]].T


def _steadiness(fine: Array, relative: Array, unit: float) -> Array:
    """How evenly each fine band's phase advances over 0.4 s: near 1 for a held note, and near 0 for noise."""

    def around(values: Array) -> Array:
        return _mean_of_three(_mean_of_three(values[:, ::LAG] + values[:, 1::LAG] + values[:, 2::LAG], 1), 1)

    advance = np.zeros(relative.shape, fine.dtype)
    np.multiply(np.roll(fine, -2, axis=1), np.roll(fine, LAG - 2, axis=1).conj(), out=advance[: len(fine)])
    ratio = np.abs(around(advance)) * np.float32(1 / unit) / around(relative)
    return np.minimum(ratio, 1).repeat(LAG, axis=1)


def _by_row(known: Array) -> Array:
    coarse = _mean_of_three(known[None], 1)[0, ::RATIO]
    coarse[0] = known[:2].mean()
    high = coarse[cells.MIDDLE_BANDS :].reshape(-1, cells.POOLED).mean(axis=1)
    return np.concatenate([known[:FINE_BANDS], coarse[: cells.MIDDLE_BANDS], high])
