"""Runs of samples, as an array of (start, stop) shaped (runs, 2), in order."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from denoise_cli.streaming.stream import Array


def joined(runs: Array, apart: int) -> Array:
    """The runs, with those no more than `apart` samples from each other made one."""
    if not len(runs):
        return runs
    stops = np.maximum.accumulate(runs[:, 1])
    splits = runs[1:, 0] - stops[:-1] > apart
    return np.stack([runs[np.r_[True, splits], 0], stops[np.r_[splits, True]]], axis=1)


def widened(runs: Array, reach: int, length: int) -> Array:
    """The runs with `reach` more samples on each side, inside `length` samples."""
    return joined((runs + np.array([-reach, reach])).clip(0, length), 0)


def lengths(runs: Array) -> Array:
    return runs[:, 1] - runs[:, 0]


def overlaps(runs: Array, others: Array) -> Array:
    """Whether each run shares a sample with any of the others."""
    return np.asarray(np.searchsorted(others[:, 0], runs[:, 1]) > np.searchsorted(others[:, 1], runs[:, 0], "right"))


def indices(runs: Array) -> Array:
    """The index of every sample in the runs."""
    counts = lengths(runs)
    return np.arange(counts.sum()) + np.repeat(runs[:, 1] - np.cumsum(counts), counts)


def rows_from(samples: Array, starts: Array, length: int) -> Array:
    """A row of `length` samples from each start, with zeros for up to `length` samples beyond each end."""
    return sliding_window_view(np.pad(samples, length), length)[starts + length]
