"""A signal as lines to draw: which ones, against what, and thinned without losing a peak."""

import math
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from denoise_cli.formats.base import Axis, Track, time_axis
from denoise_cli.streaming.stream import Array

#: The stretches in an outline: a little over one a pixel, so that thinning cannot be seen.
STRETCHES = 1200


@dataclass(frozen=True)
class Trace:
    """One real line: a channel, or one part of a complex channel."""

    name: str
    channel: int
    part: Literal["real", "imag"] = "real"

    def of(self, block: Array) -> Array:
        """This line's samples in double precision, with NaN for every gap."""
        samples = getattr(block[:, self.channel], self.part).astype(np.float64)
        samples[~np.isfinite(block[:, self.channel])] = np.nan
        return samples


def traces_of(track: Track, is_complex: bool) -> list[Trace]:
    channels = track.stream.channels
    names = track.names or (["Value"] if channels == 1 else [f"Channel {n + 1}" for n in range(channels)])
    if not is_complex:
        return [Trace(name, channel) for channel, name in enumerate(names)]
    return [
        trace
        for channel, name in enumerate(names)
        for trace in (Trace(f"{name}, real part", channel), Trace(f"{name}, imaginary part", channel, "imag"))
    ]


def traces_in(track: Track, is_complex: bool, channels: range) -> list[Trace]:
    """The traces of some of the track's channels, for blocks that hold those channels alone."""
    traces = traces_of(track, is_complex)
    return [replace(one, channel=channels.index(one.channel)) for one in traces if one.channel in channels]


def axis_of(track: Track) -> Axis | None:
    """Time, where the rate is known and the file has no axis or only numbers its rows."""
    axis, rate = track.axis, track.stream.rate
    return time_axis(rate) if rate and (axis is None or (axis.is_counter and not axis.unit)) else axis


def positions(axis: Axis | None, rows: Array) -> tuple[str, Array]:
    """The horizontal axis's label, and its values at the ascending `rows`.

    An axis that turns back would fold the line over itself, so row numbers then stand in for it.
    """
    if axis is not None:
        values = axis.values[rows].astype(np.float64)
        known = np.isfinite(values)
        if known.sum() > 1:
            values = np.interp(rows, rows[known], values[known])
            steps = np.diff(values)
            if values[0] != values[-1] and ((steps >= 0).all() or (steps <= 0).all()):
                return axis.label, values
    return "Sample", rows.astype(np.float64)


class Outline:
    """The lowest and the highest sample in each of `stretches` equal parts, gathered block by block."""

    def __init__(self, frames: int, stretches: int) -> None:
        self._width = math.ceil(frames / stretches)
        count = math.ceil(frames / self._width)
        # Row 0 holds each stretch's least sample, and row 1 the least of its negated samples.
        self._least = np.full((2, count), np.inf)
        self._rows = np.tile(np.arange(count) * self._width, (2, 1))
        self._seen = 0

    def add(self, samples: Array) -> None:
        first, before = divmod(self._seen, self._width)
        self._seen += len(samples)
        grid = np.pad(samples, (before, -self._seen % self._width), constant_values=np.nan).reshape(-1, self._width)
        stretches = first + np.arange(len(grid))
        for side, signed in enumerate((grid, -grid)):
            signed = np.where(np.isnan(signed), np.inf, signed)
            least, where = signed.min(axis=1), signed.argmin(axis=1)
            lower = least < self._least[side, stretches]
            self._least[side, stretches[lower]] = least[lower]
            self._rows[side, stretches[lower]] = (stretches * self._width + where)[lower]

    def points(self) -> tuple[Array, Array]:
        """Ascending rows and the samples there. A stretch that is all gap gives one NaN."""
        values = np.where(np.isinf(self._least), np.nan, self._least * [[1], [-1]])
        rows, kept = np.unique(self._rows, return_index=True)
        return rows, values.ravel()[kept]


def heaviest(energies: Array, width: int) -> tuple[float, int]:
    """The greatest sum of `width` energies in a row, and where they start. Gaps count as 0.

    The weights are a triangle, so that a short event lies in the middle rather than at an end.
    """
    sums = energies
    for length in (width // 2 + 1, width - width // 2):
        running = np.cumsum(np.r_[0, np.nan_to_num(sums)])
        sums = np.nan_to_num(running[length:] - running[:-length])
    return (float(sums.max()), int(sums.argmax())) if sums.size else (0.0, 0)


class CloseUp:
    """The `width` samples in a row around where the most energy was removed, found block by block."""

    def __init__(self, width: int) -> None:
        self._width = width
        #: The row at which they start, and each line's samples there. Empty while nothing was removed.
        self.start, self.samples = 0, np.empty((0, 0))
        self._most, self._tail, self._seen = 0.0, np.empty((0, 0)), 0

    @np.errstate(over="ignore", invalid="ignore")
    def add(self, before: Array, after: Array, *others: Array) -> None:
        lines = np.array([before, after, *others])
        joined = np.hstack([self._tail, lines]) if self._seen else lines
        first = self._seen - self._tail.shape[1]
        self._seen += len(before)
        self._tail = joined[:, 1 - self._width :].copy()
        energy, start = heaviest((joined[0] - joined[1]) ** 2, self._width)
        if energy > self._most:
            self._most, self.start = energy, first + start
            self.samples = joined[:, start : start + self._width].copy()
