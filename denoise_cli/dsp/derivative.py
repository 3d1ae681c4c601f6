"""Derivatives by finite differences, at even or uneven places."""

import numpy as np

from denoise_cli.streaming.stream import Array


def differentiate(samples: Array, places: Array | None, order: int) -> Array:
    """The first or second derivative along the last axis, which needs more than `order` samples.

    It is that of the parabola through each sample and its two neighbours, so the first is `numpy.gradient`'s. With no
    `places`, the samples are one apart.
    """
    count = samples.shape[-1]
    if order == 1:
        return np.gradient(samples, 1.0 if places is None else places, axis=-1, edge_order=2 if count > 2 else 1)
    at = np.arange(count, dtype=float) if places is None else places
    inner = 2 * np.diff(np.diff(samples) / np.diff(at)) / (at[2:] - at[:-2])
    # Each end lies on the same parabola as its neighbour.
    return np.concatenate([inner[..., :1], inner, inner[..., -1:]], axis=-1)
