"""Linear prediction: what a sample should be, given those around it. It finds clicks and gives the solver its start.

A predictor is the filter (1, a₁, …, aₚ) whose output, the prediction error, is least.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft, linalg

from denoise_cli.streaming.stream import Array

#: White noise assumed under every recording, as a share of its power. It keeps the equations well posed.
FLOOR = 1e-7


def fit(pieces: Array, order: int) -> Array:
    """One predictor for each row, by the autocorrelation method and Levinson's recursion."""
    length = pieces.shape[1]
    lags = autocorrelation(pieces * np.hanning(length + 2)[1:-1], order)
    error = lags[:, 0] * (1 + FLOOR) + np.finfo(float).tiny
    predictors = np.zeros_like(lags)
    predictors[:, 0] = 1
    for lag in range(1, order + 1):
        reflection = -np.einsum("ij,ij->i", predictors[:, :lag], lags[:, lag:0:-1]) / error
        predictors[:, : lag + 1] += reflection[:, None] * predictors[:, lag::-1]
        error *= 1 - reflection**2
    return predictors


def fit_blocks(samples: Array, block: int, order: int) -> Array:
    """One predictor for each block, fitted to twice as many samples around it."""
    length = min(2 * block, len(samples))
    starts = (np.arange(0, len(samples), block) - block // 2).clip(0, len(samples) - length)
    return fit(sliding_window_view(samples, length)[starts], order)


def errors(samples: Array, predictors: Array, block: int, backward: bool = False) -> Array:
    """The error in predicting each sample from those before it, or from those after."""
    order = predictors.shape[1] - 1
    padded = np.pad(samples, (0, order) if backward else (order, 0), "reflect", reflect_type="odd")
    pairs = zip(range(0, len(samples), block), predictors if backward else predictors[:, ::-1], strict=True)
    return np.concatenate([np.correlate(padded[start : start + block + order], taps) for start, taps in pairs])


def autocorrelation(rows: Array, order: int) -> Array:
    length = fft.next_fast_len(rows.shape[1] + order, real=True)
    spectra = fft.rfft(rows, length)
    return np.array(fft.irfft(spectra.real**2 + spectra.imag**2, length)[:, : order + 1])


class Equations:
    """Least squares for the samples at the indices `where`: the values that make the prediction error least.

    `owners` gives each index its row of `predictors`. Indices within one order of each other must share a row.
    """

    def __init__(self, samples: Array, where: Array, predictors: Array, owners: Array) -> None:
        order = predictors.shape[1] - 1
        lags = autocorrelation(predictors, order)
        both_ways = np.concatenate([lags[:, :0:-1], lags], axis=1)
        near = sliding_window_view(np.pad(samples, order, "reflect"), 2 * order + 1)[where]
        self._slopes = np.einsum("ij,ij->i", near, both_ways[owners])
        # Only indices within one order of each other are coupled, so the matrix is a band.
        width = int((np.searchsorted(where, where + order, "right") - np.arange(len(where))).max())
        later = sliding_window_view(np.pad(where, (0, width - 1), constant_values=where[-1] + order + 1), width)
        self._band = np.pad(lags, [(0, 0), (0, 1)])[owners[:, None], np.minimum(later - where[:, None], order + 1)]

    def excess(self, trust: Array | float = 0.0) -> Array:
        """What to take from those samples. `trust` is the prediction error's variance over that of their damage."""
        band = self._band.copy()
        band[:, 0] = band[:, 0] * (1 + 1e-12) + trust
        factor = linalg.cholesky_banded(band.T, overwrite_ab=True, lower=True, check_finite=False)
        return np.asarray(linalg.cho_solve_banded((factor, True), self._slopes, check_finite=False))


def smoothest(samples: Array, where: Array) -> Array:
    """The values at those indices that bend least, as a cubic spline does."""
    straight_on = np.array([[1.0, -2.0, 1.0]])
    return np.asarray(samples[where] - Equations(samples, where, straight_on, np.zeros_like(where)).excess())
