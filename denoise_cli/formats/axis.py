"""Which axis of an array the signal runs along, and the array as (frames, channels) once that is known.

A signal is smoother along its own axis. Smoothness is how much better an entry is foretold by its neighbour than by
any other entry of its line. Mere closeness would mislead: equal spectra are closest across their positions.
"""

import itertools
import math
import operator
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from denoise_cli.errors import UsageError
from denoise_cli.streaming.stream import Array

#: Beside a longer side, one with fewer entries than this counts channels.
FEW_SAMPLES = 32
#: Entries of a large array that are looked at: 8 MiB as floats.
_ENTRIES = 1 << 20
#: Runs that those are taken in along each side, so that a quiet start does not decide.
_RUNS = 4
#: Lines along an axis whose smoothness is measured. Their median is that of the axis.
_LINES = 33
#: Under this smoothness, a neighbour predicts too little (a correlation of 0.1) for the order of an axis to matter.
_FAINT = 0.1
#: How many times smoother another axis must be to overrule the usual one.
_OVERRULES = 1.5
#: How many times smoother it must be for that to need no warning.
_NO_DOUBT = 2.5
#: A signal with this many times more channels than samples is rare enough to ask about.
_LOPSIDED = 16


@dataclass(frozen=True)
class Guess:
    axis: int
    is_sure: bool = True


def guess_axis(array: Any, usual: int | None = None) -> Guess:
    """`array` need only have a shape and take slices. Where the data does not tell, the `usual` axis is taken.

    That is the longest by default. Of equal sides, it is a matrix's first and a deeper array's last.
    """
    shape = array.shape
    if usual is None:
        sides = range(len(shape)) if len(shape) <= 2 else reversed(range(len(shape)))
        usual = max(sides, key=shape.__getitem__, default=0)
    others = [axis for axis, size in enumerate(shape) if size >= FEW_SAMPLES and axis != usual]
    if not others or 0 in shape:
        return Guess(usual)
    block = excerpt(array, [int(_ENTRIES ** (1 / sum(size > 1 for size in shape)))] * len(shape))
    own = _smoothness(block, usual)
    # Channels whose mean levels are in order look smooth too. So if the usual axis is smooth, rivals lose those means.
    rivals = {axis: _smoothness(block, axis, without_profile=own >= _FAINT) for axis in others}
    rival = max(rivals, key=rivals.__getitem__)
    # Neighbours in a line of n random entries correlate by up to 2/√n.
    chance = 2 / np.sqrt(block.shape)
    if rivals[rival] > _OVERRULES * own + chance[rival]:
        is_clear = rivals[rival] > _NO_DOUBT * own + chance[rival]
        return Guess(rival, bool(is_clear and shape[usual] <= _LOPSIDED * shape[rival]))
    return Guess(usual, bool(own > max(_OVERRULES * rivals[rival], chance[usual] / 2)))


def doubt(name: str, shape: Sequence[int], guess: Guess) -> list[str]:
    """The warning for a guess that is not sure. `name` is the array's, if it has one."""
    if guess.is_sure:
        return []
    what = f"{name!r}, shaped {tuple(shape)}," if name else f"the data, shaped {tuple(shape)},"
    return [f"{what} does not show which way its signal runs, so axis {guess.axis} was taken: if wrong, give --axis"]


def checked_axis(axis: Any, shape: Sequence[int]) -> int:
    """The user's axis, which may count from the end, as one from 0."""
    try:
        return range(len(shape))[operator.index(axis)]
    except (TypeError, IndexError):
        fix = "give 0" if len(shape) < 2 else f"give a number from 0 to {len(shape) - 1}"
        raise UsageError(f"--axis {axis!r} is not an axis of data shaped {tuple(shape)}: {fix}") from None


def as_channels(array: Array, axis: int) -> Array:
    """Shaped (frames, channels), with the other axes counted through as NumPy's `reshape` does."""
    moved = np.moveaxis(np.atleast_1d(array), axis, 0)
    return moved.reshape(len(moved), math.prod(moved.shape[1:]))


def from_channels(samples: Array, shape: Sequence[int], axis: int) -> Array:
    """The way back from `as_channels`, for an array of `shape`."""
    return np.moveaxis(samples.reshape(len(samples), *shape[:axis], *shape[axis + 1 :]), 0, axis)


def excerpt(array: Any, most: Sequence[int]) -> Array:
    """A part of the array, with up to `most[axis]` entries along each axis. A long axis gives a few spread runs."""

    def runs(size: int, limit: int) -> list[slice]:
        if size <= max(limit, 1):
            return [slice(0, size)]
        count = _RUNS if limit >= _RUNS * FEW_SAMPLES else 1
        starts = np.linspace(0, size - limit // count, count).astype(int).tolist()
        return [slice(start, start + max(limit // count, 1)) for start in starts]

    sides = [runs(size, limit) for size, limit in zip(array.shape, most, strict=True)]
    parts = [np.asarray(array[place]) for place in itertools.product(*sides)]
    for axis in reversed(range(len(sides))):
        count = len(sides[axis])
        parts = [np.concatenate(parts[start : start + count], axis) for start in range(0, len(parts), count)]
    return parts[0]


@np.errstate(all="ignore")
def _smoothness(block: Array, axis: int, without_profile: bool = False) -> float:
    """-log(1 - r), where r is the rank correlation of neighbours. Ranks are blind to units, spikes and stray labels."""
    random, lines = np.random.default_rng(0), as_channels(block.real, axis).T
    lines = lines[np.unique(np.linspace(0, len(lines) - 1, _LINES).astype(int))].astype(float)
    if without_profile:
        known = np.isfinite(lines)
        lines -= np.where(known, lines, 0).sum(axis=0) / known.sum(axis=0)
    found = []
    for line in lines:
        values = line[np.isfinite(line)]
        if len(values) > 2 and values.min() < values.max():
            # Ties are broken at random, or else equal values would pass for a ramp.
            ranks = np.argsort(np.lexsort((random.random(len(values)), values)))
            found.append(-math.log(np.mean(np.diff(ranks) ** 2) / (2 * ranks.var())))
    return max(float(np.median(found)), 0.0) if found else 0.0
