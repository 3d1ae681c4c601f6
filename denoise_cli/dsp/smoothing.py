"""Averages and penalised smoothers. SciPy's modules are imported when first needed, since most sound needs none."""

from itertools import combinations_with_replacement

import numpy as np

from denoise_cli.streaming.stream import Array

#: NumPy solves so many real equations as a full matrix in a millisecond. That is enough to follow a line through a
#: window of sound, for which SciPy's banded solver would cost a quarter of a second and 20 MB to import.
FEW_EQUATIONS = 320


def running_mean(values: Array, half_width: int) -> Array:
    """The mean of the 2·half_width + 1 values around each one on the last axis, mirrored at the ends."""
    from scipy.ndimage import uniform_filter1d

    return np.maximum(uniform_filter1d(values, 2 * half_width + 1), 0)


def whittaker(values: Array, weights: Array, stiffness: float, order: int) -> Array:
    """The z that minimises Σ weights · |values − z|² + stiffness · Σ |differences of z of this order|²."""
    return solve_penalised(weights[None], weights * values, stiffness, order)


def solve_penalised(gram: Array, right: Array, stiffness: float, order: int) -> Array:
    """Solve normal equations with Whittaker's penalty added. Row d of `gram` is the d-th diagonal under the main."""
    count, taps = len(right), np.diff(np.eye(order + 1), order)[:, 0]
    bands = np.zeros((max(len(gram), order + 1), count))
    bands[: len(gram)] = gram
    for low, high in combinations_with_replacement(range(order + 1), 2):
        bands[high - low, low : low + count - order] += stiffness * taps[low] * taps[high]
    if count <= FEW_EQUATIONS and not np.iscomplexobj(right):
        matrix = np.zeros((count, count))
        for offset, band in enumerate(bands[:count]):
            np.fill_diagonal(matrix[offset:], band[: count - offset])
            np.fill_diagonal(matrix[:, offset:], band[: count - offset])
        return np.linalg.solve(matrix, right)
    from scipy.linalg import solveh_banded

    return solveh_banded(bands, right, lower=True, check_finite=False)
