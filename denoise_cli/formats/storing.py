"""Rounds denoised samples to what a file can hold, without changing what they mean."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from denoise_cli.streaming.stream import Array


@dataclass(frozen=True)
class Domain:
    """The values that a channel's readings may take."""

    #: The values that mean "no reading".
    sentinels: tuple[float, ...] = ()
    #: The lowest and the highest reading.
    bounds: tuple[float, float] = (-math.inf, math.inf)
    #: For an angle, the start of its range and the size of one turn. The end of the range is not part of it.
    circle: tuple[float, float] | None = None

    def within(self, declared: "Domain") -> "Domain":
        """With the sentinels and bounds that the file declares."""
        return replace(self, sentinels=(*self.sentinels, *declared.sentinels), bounds=declared.bounds)

    def excludes(self, values: Array) -> Array:
        """Which values are no readings. Sentinels are compared in the type of `values`."""
        excluded = np.isin(values, as_stored(self.sentinels, values.dtype))
        if self.bounds != Domain.bounds:
            excluded |= (values.real < self.bounds[0]) | (values.real > self.bounds[1])
        if self.circle:
            excluded |= (values.real < self.circle[0]) | (values.real >= sum(self.circle))
        return excluded

    def rounded(self, wanted: Array, quantise: Callable[[Array], Array], step: Array | float) -> Array:
        """The nearest readings on a format's grid. `quantise` rounds to that grid, whose points are `step` apart."""
        stored = quantise(np.clip(wanted, *self.bounds) if self.bounds != Domain.bounds else wanted)
        if not self.excludes(stored).any():
            return stored
        nearest = stored.astype(wanted.dtype)
        step = np.where(wanted.real < nearest.real, -step, step)
        # Try the grid's points in order of distance: 0, 1, -1, 2, -2 steps away.
        for attempt in range(2 * len(self.sentinels) + 3):
            candidates = nearest + step * ((attempt + 1) // 2 * (1 if attempt % 2 else -1))
            if self.circle:
                start, turn = self.circle
                candidates = start + (candidates - start) % turn
            stored = np.where(self.excludes(stored), quantise(candidates), stored)
        return stored


#: By channel. A channel that is not listed may take any value.
Domains = Mapping[int, Domain]


@np.errstate(over="ignore", invalid="ignore")
def as_stored(values: tuple[float, ...], dtype: np.dtype) -> Array:
    """`values` as `dtype` would hold them. For integers, those that it cannot hold are left out."""
    if dtype.kind in "iu":
        limits = np.iinfo(dtype)
        values = tuple(int(value) for value in values if limits.min <= value <= limits.max and value == int(value))
    return np.array(values, dtype)


@np.errstate(over="ignore", invalid="ignore")
def store(old: Array, new: Array, domains: Domains) -> tuple[Array, int]:
    """`old` with the finite values of `new`, and how many were saturated. Both are shaped (frames, channels).

    A sample that did not change keeps its bits, even if its type has more of them than `new` does.
    """
    changed = np.isfinite(new) & (new != old.astype(new.dtype))
    quantise, result = partial(_quantised, dtype=old.dtype), old.copy()
    result[changed] = quantise(new[changed])
    for channel, domain in domains.items():
        rows = changed[:, channel]
        step = 1 if old.dtype.kind in "iu" else np.spacing(np.abs(result[rows, channel].real)).astype(float)
        # At least the step of the working type, which is coarser than a long double's.
        step = np.maximum(step, np.spacing(np.abs(new[rows, channel].real)))
        result[rows, channel] = domain.rounded(new[rows, channel], quantise, step)
    if old.dtype.kind == "c":
        return result, 0
    low, high = (np.full(old.shape[1], limit) for limit in _limits(old.dtype))
    for channel, domain in domains.items():
        low[channel], high[channel] = np.clip(domain.bounds, low[channel], high[channel])
    wanted = np.rint(new) if old.dtype.kind in "iu" else new
    return result, int(np.count_nonzero(changed & ((wanted < low) | (wanted > high))))


def _quantised(values: Array, dtype: np.dtype) -> Array:
    if dtype.kind == "c":
        return values.astype(dtype)
    return np.clip(np.rint(values) if dtype.kind in "iu" else values, *_limits(dtype)).astype(dtype)


def _limits(dtype: np.dtype) -> tuple[np.float64, np.float64]:
    limits = np.iinfo(dtype) if dtype.kind in "iu" else np.finfo(dtype if dtype.itemsize < 8 else float)
    # As a float, the largest 64-bit integer rounds up to one that does not fit.
    high = np.nextafter(float(limits.max), 0) if dtype.kind in "iu" and dtype.itemsize == 8 else limits.max
    return np.float64(limits.min), np.float64(high)
