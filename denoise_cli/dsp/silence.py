"""Digital silence: runs of equal samples. They say nothing about the noise, and there is nothing to remove."""

import numpy as np

from denoise_cli.streaming.stream import Array

#: Equal samples in a row that count as silence. Noise of half a quantisation step gives this about once in 50,000.
SHORTEST_RUN = 32


def flat_runs(samples: Array, shortest: int = SHORTEST_RUN) -> Array:
    """The (start, stop) of each run of at least `shortest` equal samples, shaped (runs, 2)."""
    # Such a run holds four probes in a row, which most recordings never show.
    probes = samples[:: max(shortest // 4, 1)]
    equal = probes[1:] == probes[:-1]
    if not (equal[2:] & equal[1:-1] & equal[:-2]).any():
        return np.empty((0, 2), int)
    return true_runs(samples[1:] == samples[:-1], shortest - 1) + np.array([0, 1])


def true_runs(mask: Array, shortest: int = 1) -> Array:
    """The (start, stop) of each run of at least `shortest` times True."""
    eroded = 0  # Listing many short runs only to drop them would take most of the time.
    while (step := min(eroded + 1, shortest - 1 - eroded)) > 0:
        mask, eroded = mask[:-step] & mask[step:], eroded + step
    return np.flatnonzero(np.diff(mask, prepend=False, append=False)).reshape(-1, 2) + np.array([0, eroded])


def covered(runs: Array, length: int) -> Array:
    """A mask of the samples inside the runs."""
    edges = np.concatenate([[0], runs.ravel(), [length]])
    return np.repeat(np.arange(len(edges) - 1) % 2 == 1, np.diff(edges))


def without(samples: Array, runs: Array) -> Array:
    return samples[~covered(runs, len(samples))] if len(runs) else samples


def active_samples(samples: Array) -> Array:
    """A mask of the samples that are neither a gap nor digital silence."""
    present, runs = np.isfinite(samples), flat_runs(samples)
    return present & ~covered(runs, len(samples)) if len(runs) else present
