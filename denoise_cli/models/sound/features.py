"""What the network is shown of one channel of one window. Fitting and running both use this.

A *level* is the natural logarithm of a power over the window's mean power, so nothing depends on the volume.
A row's *floor* is the level that it stays under for a fifth of the time.
"""

from typing import NamedTuple

import numpy as np

from denoise_cli.models.sound import cells
from denoise_cli.models.sound.cells import Grids
from denoise_cli.stream import Array
from denoise_cli.transforms.packet_pair import FINE_BANDS, LOW_BANDS, RATIO

#: The power of an empty cell, 80 dB under the window's mean.
QUIETEST = 1e-8
#: Of each row's level over time. The second is its floor.
QUANTILES = (0.05, 0.2, 0.5, 0.9)
#: Coefficients of white noise are independent from this many steps apart.
LAG = 3
#: On each grid, how many cells away the two neighbours in time are that a smoothed level takes in.
SPREADS = (2, 3, 2)
#: Values a patch has at each step, and values a cell has for the whole window.
MOVING, FIXED = 2 * cells.PATCH_CELLS + cells.PATCH_CELLS // 2, 6

_ROWS = np.split(np.arange(FINE_BANDS + LOW_BANDS + cells.UPPER_ROWS)[:, None], [FINE_BANDS, FINE_BANDS + LOW_BANDS])
_ROW_OF_CELL = cells.patched(Grids(_ROWS[0], _ROWS[1].repeat(RATIO, 1), _ROWS[2].repeat(2, 1)))[..., 0]


class Features(NamedTuple):
    #: Shaped (patches, MOVING, steps): each cell's level over its floor, the same smoothed, and `_steadiness`.
    moving: Array
    #: Shaped (patches, FIXED, cells): the floor; three more quantiles and the known noise, over it; whether known.
    fixed: Array
    #: The power that a level of 0 stands for.
    unit: float


def features(fine: Array, power: Grids, live: Array, known: Array | None = None) -> Features:
    """From the fine coefficients and the cells' power.

    `live` marks the steps that are not digital silence. `known` is the noise's power at the frequency of each of
    `RATIO · BANDS` fine bands, and NaN where it is not known.
    """
    total = power.low.sum() + 2 * cells.UPPER_ROW_BANDS @ power.upper.sum(axis=1)
    unit = float(total) / (cells.MIDDLE_BANDS * RATIO * max(int(live.sum()), 1)) or 1.0
    relative = Grids(*(grid * np.float32(1 / unit) + np.float32(QUIETEST) for grid in power))
    smoothed = Grids(*(np.log(_mean_of_three(grid, spread)) for grid, spread in zip(relative, SPREADS, strict=True)))
    lowest, floor, median, highest = _quantiles(smoothed, live)[:, _ROW_OF_CELL]

    count = cells.PATCH_CELLS
    moving = np.zeros((cells.PATCHES, MOVING, len(live)), np.float32)
    for start, grids in ((0, Grids(*map(np.log, relative))), (count, smoothed)):
        levels = cells.patched(grids, moving[:, start : start + count])
        levels -= floor[..., None]
    steadiness = _steadiness(fine, relative.fine, unit)
    moving[: cells.LOW_PATCHES, 2 * count :] = steadiness.reshape(cells.LOW_PATCHES, -1, len(live))

    noise = np.full_like(floor, np.nan) if known is None else np.log(_by_row(known)[_ROW_OF_CELL] / unit + QUIETEST)
    fixed = [floor, lowest - floor, median - floor, highest - floor, np.nan_to_num(noise - floor), np.isfinite(noise)]
    return Features(moving, np.stack(fixed, axis=1, dtype=np.float32), unit)


def _mean_of_three(grid: Array, spread: int) -> Array:
    wrapped = np.concatenate([grid[:, -spread:], grid, grid[:, :spread]], axis=1)
    total = wrapped[:, : -2 * spread] + wrapped[:, 2 * spread :]
    total += grid
    total *= np.float32(1 / 3)
    return total


def _quantiles(levels: Grids, live: Array) -> Array:
    """Shaped (quantiles, rows of all the grids). Every second step is enough, since neighbours are alike."""
    steps = np.flatnonzero(live if live.any() else ~live)[::2]
    ordered = np.concatenate([grid.take(steps * (grid.shape[1] // len(live)), axis=1) for grid in levels])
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
