"""How the model divides 24 kHz of sound into cells. All the coefficients of a cell get one size.

The cells lie on three grids, each shaped (rows, time). A *step* is the spacing of the fine coefficients, 27 ms.

    grid    covers        a row is                     cells a step
    fine    0 to 4 kHz    one fine band, 12.5 Hz       1
    low     0 to 4 kHz    one coarse band, 50 Hz       4
    upper   4 to 8 kHz    one coarse band              2
            8 to 24 kHz   four coarse bands            2

The network takes them in *patches* of 32 cells, one step long. Under 4 kHz a patch is 200 Hz of both transforms.
"""

from typing import NamedTuple

import numpy as np

from denoise_cli.dsp.transforms.packet_pair import FINE_BANDS, LOW_BANDS, RATIO
from denoise_cli.streaming.stream import Array

#: The coarse bands under 8 kHz.
MIDDLE_BANDS = 160
#: Those under 24 kHz.
BANDS = 480
#: Coarse bands in a row above 8 kHz.
POOLED = 4
UPPER_ROWS = MIDDLE_BANDS - LOW_BANDS + (BANDS - MIDDLE_BANDS) // POOLED
#: The cells in a patch.
PATCH_CELLS = 32
#: The patches under 4 kHz.
LOW_PATCHES = 20
#: All the patches of a step.
PATCHES = 30
#: The coarse bands in each row of the upper grid, and in each patch.
UPPER_ROW_BANDS = np.repeat([1, POOLED], UPPER_ROWS // 2)
PATCH_BANDS = np.append([LOW_BANDS // LOW_PATCHES] * LOW_PATCHES, UPPER_ROW_BANDS.reshape(-1, 16).sum(axis=1))


class Grids(NamedTuple):
    fine: Array
    low: Array
    upper: Array


def power(coefficients: Array) -> Array:
    squares = np.square(coefficients.view(coefficients.real.dtype))
    return squares[:, ::2] + squares[:, 1::2]


def gridded(fine: Array, coarse: Array) -> Grids:
    """Each cell's mean power, from the coefficients. Bands above the Nyquist frequency count as zero."""
    return Grids(_filled(power(fine), FINE_BANDS), *coarse_grids(coarse))


def coarse_grids(coarse: Array) -> tuple[Array, Array]:
    parts = coarse[LOW_BANDS:].view(coarse.real.dtype)
    middle, high = np.split(parts, [MIDDLE_BANDS - LOW_BANDS])
    high = high.reshape(-1, POOLED, parts.shape[1])
    # A cell is four numbers long: the real and imaginary parts of two coefficients.
    upper, each = np.zeros((UPPER_ROWS, parts.shape[1] // 4), parts.dtype), np.full(4, 0.5, parts.dtype)
    np.matmul(np.square(middle).reshape(-1, 4), each, out=upper[: len(middle)].ravel())
    pooled = np.einsum("rbt,rbt->rt", high, high).reshape(-1, 4)
    np.matmul(pooled, each / POOLED, out=upper[len(middle) :][: len(high)].ravel())
    return _filled(power(coarse[:LOW_BANDS]), LOW_BANDS), upper


def patched(grids: Grids, out: Array | None = None) -> Array:
    """The same cells, shaped (patches, cells, steps)."""
    steps = grids.fine.shape[1]
    patches = np.empty((PATCHES, PATCH_CELLS, steps), grids.fine.dtype) if out is None else out
    for grid, part in zip(grids, _parts(patches), strict=True):
        each = grid.shape[1] // steps
        for phase in range(each):
            part[:, phase::each] = grid[:, phase::each].reshape(len(part), -1, steps)
    return patches


def unpatched(patches: Array) -> Grids:
    steps, grids = patches.shape[2], []
    for part, each in zip(_parts(patches), (1, RATIO, 2), strict=True):
        grid = np.empty((len(part), part.shape[1] // each, steps * each), patches.dtype)
        for phase in range(each):
            grid[..., phase::each] = part[:, phase::each]
        grids.append(grid.reshape(-1, steps * each))
    return Grids(*grids)


def _parts(patches: Array) -> tuple[Array, Array, Array]:
    half = PATCH_CELLS // 2
    return patches[:LOW_PATCHES, :half], patches[:LOW_PATCHES, half:], patches[LOW_PATCHES:]


def _filled(grid: Array, rows: int) -> Array:
    return (
        grid if len(grid) == rows else np.concatenate([grid, np.zeros((rows - len(grid), grid.shape[1]), grid.dtype)])
    )
