"""A named array of any shape, as a matrix of frames and channels."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from denoise_cli.formats import limits
from denoise_cli.formats.axis import Guess, as_channels, from_channels, guess_axis
from denoise_cli.formats.columns.column import Column
from denoise_cli.formats.storing import store
from denoise_cli.formats.text import printable
from denoise_cli.streaming.stream import Array


def is_signal(shape: Sequence[int], dtype: np.dtype) -> bool:
    return dtype.kind in "iufc" and 0 not in shape


def working_type(dtype: np.dtype) -> np.dtype:
    """What samples of `dtype` are denoised and stored as."""
    if dtype.char in "fF":
        return dtype.newbyteorder("=")
    return np.dtype(np.complex128 if dtype.kind == "c" else np.float64)


def find_direction(array: Any, axis: int | None) -> Guess:
    """The user's `axis` holds for every array that has it and offers a choice. A vector runs one way alone."""
    shape = array.shape
    if axis is not None and sum(size > 1 for size in shape) > 1 and -len(shape) <= axis < len(shape):
        return Guess(axis % len(shape))
    return guess_axis(array)


class Variable:
    """A named array as a (frames, channels) matrix."""

    #: Whether `matrix` is only a part of the samples, since they are too many to hold.
    is_excerpt = False
    unit: str | None = None
    #: The rate that the file states for this variable alone.
    rate: float | None = None
    #: Whether the file's conventions say that it is no measurement.
    is_excluded = False
    #: Whether it belongs to the format's own machinery, so that nobody need hear that it was left.
    is_internal = False
    #: Whether it is made of the arrays in a table's field. --column numbers these last.
    is_nested = False
    #: Why it cannot be denoised, and the fix, as the rest of a sentence that starts with its name.
    obstacle: str | None = None
    #: Whether reading it failed. `obstacle` is then a whole sentence.
    is_damaged = False
    #: The values as stored, if their type has more bits than the working type.
    _exact: Array | None = None

    def __init__(self, name: str, array: Array, axis: int | None = None) -> None:
        self.name, self.shape = printable(name), array.shape
        self._exact = array if array.dtype.itemsize > working_type(array.dtype).itemsize else None
        with np.errstate(over="ignore", invalid="ignore"):
            array = array.astype(working_type(array.dtype), copy=False)
        self.direction = find_direction(array, axis)
        self.matrix = as_channels(array, self.direction.axis)
        self.frames, self.channels = self.matrix.shape

    @property
    def is_block(self) -> bool:
        """Whether its channels are all of one kind, as in a map. A matrix may be a table, with times in one column."""
        is_whole = self.matrix.shape[1] == self.channels <= limits.CHANNELS
        return sum(size > 1 for size in self.shape) > 2 or not is_whole

    def refusal(self) -> str | None:
        """Why it cannot be denoised, if so. That refuses the file only if this variable is wanted."""
        if self.is_damaged:
            return self.obstacle
        name = repr(self.name) if self.name else "it"
        if self.channels > limits.CHANNELS:
            return f"{name} has {self.channels:,} channels, over the limit of {limits.CHANNELS:,}: split it up"
        return self.obstacle and f"{name} {self.obstacle}"

    def columns(self) -> list[Column]:
        """Named `x` if there is one, else `x:1`, `x:2` and so on. A field `s.x` or `/s/x` also answers to `x`."""
        aliases = (self.name, self.name.removeprefix("/"), re.split("[./]", self.name)[-1])
        excluded = self.is_excluded or self.refusal() is not None
        if self.channels == 1 or self.is_block:
            return [Column(self.name, self.matrix[:, 0], self.unit, aliases, is_excluded=excluded)]
        return [
            Column(f"{self.name}:{n}", values, None, aliases, is_excluded=excluded)
            for n, values in enumerate(self.matrix.T, 1)
        ]

    def with_channels(self, taken: Sequence[int], samples: Array) -> Array:
        """The array in its own shape, with `samples` in place of the `taken` channels."""
        if self._exact is None:
            matrix = self.matrix.copy(order="K")
            matrix[:, taken] = samples
        else:
            matrix = as_channels(self._exact, self.direction.axis).copy(order="K")
            matrix[:, taken] = store(matrix[:, taken], samples, {})[0]
        return from_channels(matrix, self.shape, self.direction.axis).reshape(self.shape)
