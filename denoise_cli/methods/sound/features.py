"""What the network is shown of one channel of one window. Fitting and running both use this.

A *level* is the natural logarithm of a power over the mean power of the seconds around, so nothing depends on the
volume. A row's *floor* is the level that it stays under for a fifth of those seconds.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from denoise_cli.dsp.transforms.packet_pair import FINE_BANDS, LOW_BANDS, RATIO
from denoise_cli.methods.sound import cells, sliding
from denoise_cli.methods.sound.cells import Grids
from denoise_cli.streaming.stream import Array

#: The power of an empty cell, 80 dB under the mean.
QUIETEST = 1e-8
#: Of each row's level over time. The second is its floor.
QUANTILES = (0.05, 0.2, 0.5, 0.9)
#: Coefficients of white noise are independent from this many steps apart.
LAG = 3
#: On each grid, how many cells away the two neighbours in time are that a smoothed level takes in.
SPREADS = (2, 3, 2)
#: The values that a patch has at each step: its cells' levels, the same smoothed, `_steadiness` and `_surroundings`.
MOVING = 4 * cells.PATCH_CELLS + cells.PATCH_CELLS // 2
#: Where those start that are a level for each cell.
LEVELS = (0, cells.PATCH_CELLS, MOVING - 2 * cells.PATCH_CELLS, MOVING - cells.PATCH_CELLS)
#: The values that a cell has at each anchor. All levels but the floor itself are over the floor. The last three are
#: 0 or 1, and tell the mode.
FIXED = 10
FLOOR, LOWEST, MEDIAN, HIGHEST, KNOWN, IS_KNOWN, QUIETER, KEEP_ALL, DEREVERB, KEEP_VOICE = range(FIXED)
#: The most that the rest of the file is told to be quieter, 43 dB. More would say nothing new.
MOST_QUIETER = 10.0
#: A room's tail keeps this share of its power over a step, where it takes 0.7 s to fall by 60 dB.
TAIL = 0.6

#: The least mean power, 200 dB under the window's peak. An empty cell's power then still fits single precision.
_LEAST_UNIT = 1e-20
#: The coarse coefficients that a cell of each upper row stands for.
_UPPER_WEIGHTS = (2 * cells.UPPER_ROW_BANDS).astype(np.float32)
_ROWS = np.split(np.arange(FINE_BANDS + LOW_BANDS + cells.UPPER_ROWS)[:, None], [FINE_BANDS, FINE_BANDS + LOW_BANDS])
_ROW_OF_CELL = cells.patched(Grids(_ROWS[0], _ROWS[1].repeat(RATIO, 1), _ROWS[2].repeat(2, 1)))[..., 0]
#: The coarse row that each cell lies in, counted over the low grid and then the upper one.
_COARSE_ROW_OF_CELL = np.where(_ROW_OF_CELL < FINE_BANDS, _ROW_OF_CELL // RATIO, _ROW_OF_CELL - FINE_BANDS)


class SideInformation(NamedTuple):
    """What the network is told beside the window's own sound."""

    #: The noise's power at the frequency of each of `RATIO · BANDS` fine bands, and NaN where it is not known.
    known: Array | None = None
    #: The quiet floor: what `quietest` gives for the quiet parts of the whole file. None if the window is all of it.
    quiet: Array | None = None


class Mode(NamedTuple):
    """What the user wants kept."""

    keep: str = "auto"
    dereverb: bool = False
    #: Whether the known noise is exact, as with --sigma.
    exact: bool = False


class Features(NamedTuple):
    #: Shaped (patches, MOVING, steps).
    moving: Array
    #: Shaped (patches, FIXED, cells, anchors).
    fixed: Array
    #: At each step, the power that a level of 0 stands for.
    unit: Array


def features(fine: Array, power: Grids, usable: Array, side: SideInformation, mode: Mode) -> Features:
    """From the fine coefficients and the cells' power. `usable` marks the steps that may show the noise floor."""
    count, steps, spans = cells.PATCH_CELLS, len(usable), sliding.spans(usable)
    total = power.low.sum(axis=0).reshape(steps, -1).sum(axis=1)
    total += (_UPPER_WEIGHTS @ power.upper).reshape(steps, -1).sum(axis=1)
    units = np.log(total[spans].mean(axis=1) / np.float32(cells.MIDDLE_BANDS * RATIO) + np.float32(_LEAST_UNIT))
    unit = np.exp(units @ sliding.interpolation(steps))
    raised = Grids(*(grid + (QUIETEST * unit).repeat(grid.shape[1] // steps) for grid in power))
    smoothed = Grids(*(np.log(_mean_of_three(grid, spread)) for grid, spread in zip(raised, SPREADS, strict=True)))
    by_row = _quantiles(smoothed, spans, steps)
    lowest, floor, median, highest = by_row[:, _ROW_OF_CELL]

    moving = np.empty((cells.PATCHES, MOVING, steps), np.float32)
    level, smooth, tail, around = (moving[:, start : start + count] for start in LEVELS)
    steadiness = moving[:, 2 * count : LEVELS[2]]
    steadiness[: cells.LOW_PATCHES] = _steadiness(fine, raised.fine).reshape(cells.LOW_PATCHES, -1, steps)
    steadiness[cells.LOW_PATCHES :] = 0
    floors = sliding.interpolated(floor, steps)
    np.subtract(cells.patched(Grids(*(np.log(grid, out=grid) for grid in raised)), level), floors, out=level)
    np.subtract(cells.patched(smoothed, smooth), floors, out=smooth)
    tail[:], around[:] = _surroundings(level, smooth)

    fixed = np.zeros((cells.PATCHES, FIXED, count, len(spans)), np.float32)
    fixed[:, :KNOWN] = np.stack([floor - units, lowest - floor, median - floor, highest - floor], axis=1)
    empty = QUIETEST * np.exp(units)
    if side.known is not None:
        noise = np.log(_by_row(side.known)[_ROW_OF_CELL, None] + empty)
        fixed[:, KNOWN], fixed[:, IS_KNOWN] = np.nan_to_num(noise - floor), np.isfinite(noise)
    coarse_lowest = by_row[0, FINE_BANDS:]
    if side.quiet is None:
        quiet = _quantiles(smoothed[1:], _everywhere(usable), steps)[0]
    else:
        quiet = np.log(side.quiet[:, None] + empty)
    fixed[:, QUIETER] = (quiet - coarse_lowest).clip(-MOST_QUIETER, 0)[_COARSE_ROW_OF_CELL]
    fixed[:, KEEP_ALL], fixed[:, KEEP_VOICE] = mode.keep == "all", mode.keep == "voice"
    fixed[:, DEREVERB] = mode.dereverb
    return Features(moving, fixed, unit)


def quietest(low: Array, upper: Array, usable: Array) -> Array:
    """The power that each row of the two coarse grids stays under for a twentieth of a window."""
    smoothed = _mean_of_three(low, SPREADS[1]), _mean_of_three(upper, SPREADS[2])
    return _quantiles(smoothed, _everywhere(usable), len(usable))[0, :, 0]


def _everywhere(usable: Array) -> Array:
    """One span that covers the window."""
    return np.flatnonzero(usable if usable.any() else ~usable)[None]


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


def _quantiles(grids: Iterable[Array], spans: Array, steps: int) -> Array:
    """Shaped (quantiles, rows of all the grids, spans). Every second step is enough, since neighbours are alike."""
    taken = spans[:, ::2]
    ordered = np.concatenate([grid.take(taken * (grid.shape[1] // steps), axis=1) for grid in grids])
    ordered.sort(axis=2)
    return np.moveaxis(ordered[..., [int(share * taken.shape[1]) for share in QUANTILES]], 2, 0)


def _steadiness(fine: Array, power: Array) -> Array:
    """How evenly each fine band's phase advances over 0.4 s: near 1 for a held note, and near 0 for noise."""

    def around(values: Array) -> Array:
        return _mean_of_three(_mean_of_three(values[:, ::LAG] + values[:, 1::LAG] + values[:, 2::LAG], 1), 1)

    advance = np.zeros(power.shape, fine.dtype)
    np.multiply(np.roll(fine, -2, axis=1), np.roll(fine, LAG - 2, axis=1).conj(), out=advance[: len(fine)])
    ratio = np.abs(around(advance)) / around(power)
    return np.minimum(ratio, 1).repeat(LAG, axis=1)


def _by_row(known: Array) -> Array:
    coarse = _mean_of_three(known[None], 1)[0, ::RATIO]
    coarse[0] = known[:2].mean()
    high = coarse[cells.MIDDLE_BANDS :].reshape(-1, cells.POOLED).mean(axis=1)
    return np.concatenate([known[:FINE_BANDS], coarse[: cells.MIDDLE_BANDS], high])
