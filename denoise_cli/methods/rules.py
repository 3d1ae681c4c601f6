"""The classical threshold rules. Coefficients come divided by their noise σ, and thresholds are in σ."""

import math

import numpy as np

from denoise_cli.dsp.transforms.base import Bands
from denoise_cli.streaming.stream import Array

#: The false discovery rate: MATLAB's default.
FDR_LEVEL = 0.05


def universal(count: int) -> float:
    """√(2 ln n) for a signal of n samples (Donoho and Johnstone, 1994)."""
    return math.sqrt(2 * math.log(count))


def minimax(count: int) -> float:
    """The line that MATLAB's `thselect` fits to Donoho and Johnstone's table of minimax thresholds."""
    return 0.3936 + 0.1829 * math.log2(count) if count > 32 else 0.0


def sure(band: Array) -> float:
    """SureShrink (Donoho and Johnstone, 1995): the least unbiased risk estimate, or universal in a sparse band."""
    count = len(band)
    squares = np.sort(np.square(band, dtype=float))
    ceiling = universal(count)
    if squares.mean() - 1 <= math.log2(count) ** 1.5 / math.sqrt(count):
        return ceiling
    # The risk rises between coefficients, so its minimum is at zero or at one of them.
    squares = np.concatenate([[0.0], squares[squares <= ceiling**2]])
    below = np.arange(len(squares))
    risk = count - 2 * below + np.cumsum(squares) + (count - below) * squares
    return math.sqrt(squares[risk.argmin()])


def bayes(band: Array) -> float:
    """BayesShrink (Chang, Yu and Vetterli, 2000): noise variance over signal σ, or all of a band with no signal."""
    signal_variance = float(np.square(band, dtype=float).mean()) - 1
    largest = float(np.abs(band).max())
    return min(signal_variance**-0.5, largest) if signal_variance > 0 else largest


def fdr(coefficients: Array) -> float:
    """Benjamini and Hochberg's procedure on all coefficients at once (Abramovich and Benjamini, 1996).

    The threshold stands just under the smallest coefficient that is significant, so that it survives.
    """
    from scipy.special import erfc

    sizes = np.sort(np.abs(coefficients).astype(float))[::-1]
    allowed = FDR_LEVEL * np.arange(1, len(sizes) + 1) / len(sizes)
    significant = np.flatnonzero(erfc(sizes / math.sqrt(2)) <= allowed)
    return float(sizes[significant[-1]] * (1 - 1e-12) if len(significant) else sizes[0] * (1 + 1e-12))


def thresholds(rule: str, bands: Bands, frames: int) -> Array:
    """One threshold a band, for a signal of `frames` samples."""
    if rule in BY_BAND:
        return np.array([BY_BAND[rule](band) for band in bands])
    return np.full(len(bands), BY_LENGTH[rule](frames) if rule in BY_LENGTH else fdr(np.concatenate(list(bands))))


BY_LENGTH = {"universal": universal, "minimax": minimax}
BY_BAND = {"sure": sure, "bayes": bayes}
