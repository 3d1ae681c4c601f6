"""From arrays of any shape to tracks and back: what .npy, .npz, MATLAB and HDF5 files share."""

import math
import re
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import groupby
from operator import itemgetter
from pathlib import Path
from typing import Any

import numpy as np

from denoise_cli.formats import limits
from denoise_cli.formats.axis import FEW_SAMPLES, Guess, as_channels, checked_axis, doubt, from_channels, guess_axis
from denoise_cli.formats.base import Axis, Document, NoSignal, Sink, Track, time_axis
from denoise_cli.formats.columns.column import Column, listing, requested
from denoise_cli.formats.columns.roles import Role, assign_roles, error_columns, find_axis, measured
from denoise_cli.formats.gather import GatheringSink
from denoise_cli.formats.options import ReadOptions
from denoise_cli.formats.rates.stated import rates_in_variables
from denoise_cli.formats.rates.timing import find_rate
from denoise_cli.streaming.stream import Array, ArrayStream

#: Writes the file at a path, with new arrays for the variables at the given positions.
Save = Callable[[Path, dict[int, Array]], None]


def is_signal(shape: Sequence[int], dtype: np.dtype) -> bool:
    return dtype.kind in "iufc" and 0 not in shape


def working_type(dtype: np.dtype) -> np.dtype:
    """What samples of `dtype` are denoised and stored as."""
    if dtype.char in "fF":
        return dtype.newbyteorder("=")
    return np.dtype(np.complex128 if dtype.kind == "c" else np.float64)


def _check_channels(shape: Sequence[int]) -> None:
    limits.check_count(math.prod(sorted(shape)[:-1]), limits.CHANNELS, "channels")


class Allowance:
    """Refuses a file's arrays by their shapes, before they take any memory."""

    def __init__(self) -> None:
        self._bytes = 0

    def admit(self, shape: Sequence[int], dtype: np.dtype) -> None:
        _check_channels(shape)
        self._bytes += math.prod(shape) * max(dtype.itemsize, working_type(dtype).itemsize)
        limits.check_bytes(self._bytes, limits.ARRAY_BYTES, "its samples take")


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

    def __init__(self, name: str, array: Array, axis: int | None = None) -> None:
        _check_channels(array.shape)
        self.name, self.shape = "".join(filter(str.isprintable, name)), array.shape
        with np.errstate(over="ignore", invalid="ignore"):
            array = array.astype(working_type(array.dtype), copy=False)
        self.direction = find_direction(array, axis)
        self.matrix = as_channels(array, self.direction.axis)
        self.frames, self.channels = self.matrix.shape

    @property
    def is_block(self) -> bool:
        """Whether its channels are all of one kind, as in a map. A matrix may be a table, with times in one column."""
        return sum(size > 1 for size in self.shape) > 2 or self.matrix.shape[1] < self.channels

    def columns(self) -> list[Column]:
        """Named `x` if there is one, else `x:1`, `x:2` and so on. A field `s.x` or `/s/x` also answers to `x`."""
        aliases = (self.name, self.name.removeprefix("/"), re.split("[./]", self.name)[-1])
        if self.channels == 1 or self.is_block:
            return [Column(self.name, self.matrix[:, 0], self.unit, aliases)]
        return [Column(f"{self.name}:{n}", values, aliases=aliases) for n, values in enumerate(self.matrix.T, 1)]

    def with_channels(self, taken: Sequence[int], samples: Array) -> Array:
        """The array in its own shape, with `samples` in place of the `taken` channels."""
        matrix = self.matrix.copy(order="K")
        matrix[:, taken] = samples
        return from_channels(matrix, self.shape, self.direction.axis).reshape(self.shape)


@dataclass(frozen=True)
class Choice:
    """The channels to denoise in the variable at `position`."""

    position: int
    taken: list[int]
    names: tuple[str, ...] = ()
    axis: Axis | None = None
    rate: float | None = None
    errors: tuple[str, ...] = ()


class VariablesDocument(Document):
    def __init__(
        self, variables: Sequence[Variable], choices: Sequence[Choice], save: Save, suffix: str, warnings: Sequence[str]
    ) -> None:
        self._variables, self._choices, self._save = variables, choices, save
        tracks = []
        for choice in choices:
            variable = variables[choice.position]
            samples = variable.matrix if len(choice.taken) == variable.channels else variable.matrix[:, choice.taken]
            stream = ArrayStream(samples, choice.rate, "signal")
            tracks.append(Track(stream, choice.names, choice.axis, variable.direction.axis, errors=choice.errors))
        super().__init__(tracks, suffix, warnings)

    def sink(self, path: Path) -> Sink:
        def save(tracks: list[Array]) -> None:
            arrays = {
                choice.position: self._variables[choice.position].with_channels(choice.taken, samples)
                for choice, samples in zip(self._choices, tracks, strict=True)
            }
            self._save(path, arrays)

        return GatheringSink(self.tracks, save)


def open_variables(
    variables: Sequence[Variable],
    options: ReadOptions,
    save: Save,
    suffix: str,
    scalars: Sequence[Variable] = (),
    warnings: Sequence[str] = (),
) -> Document:
    """`scalars` are single numbers, of which one may be the rate."""
    choices, more = choose_variables(variables, options, scalars, warnings)
    return VariablesDocument(variables, choices, save, suffix, more)


def choose_variables(
    variables: Sequence[Variable], options: ReadOptions, scalars: Sequence[Variable], passed_over: Sequence[str]
) -> tuple[list[Choice], list[str]]:
    """The variables that --column names, or else the measured ones, and warnings that end with the `passed_over`."""
    limits.check_count(len(variables), limits.MEMBERS, "variables")
    if not variables:
        raise NoSignal("; ".join(["it holds no array of numbers to denoise", *passed_over]))
    if options.axis is not None:
        checked_axis(options.axis, max((variable.shape for variable in variables), key=len))
    by_length: dict[int, list[int]] = defaultdict(list)
    for position, variable in enumerate(variables):
        by_length[variable.frames].append(position)
    # Beside a longer variable, a short one is a setting, such as a range or a filter.
    lengths = [length for length in by_length if length >= min(FEW_SAMPLES, max(by_length))]
    columns = [variable.columns() for variable in variables]
    wanted = _wanted(variables, columns, options.columns, lengths) if options.columns else None
    stated = rates_in_variables(
        {_dotted(one): float(one.matrix[0, 0].real) for one in (*variables, *scalars) if one.matrix.size == 1},
        {_dotted(one): one.frames for one in variables if one.frames in lengths},
    )

    choices: list[Choice] = []
    warnings: list[str] = []
    for length in by_length if options.columns else lengths:
        places = [(position, index) for position in by_length[length] for index in range(len(columns[position]))]
        group = [columns[position][index] for position, index in places]
        roles = [
            Role.MEASURED if variables[position].is_block else role
            for (position, _), role in zip(places, assign_roles(group), strict=True)
        ]
        if wanted is not None:
            taken = [number for number, column in enumerate(group) if column in wanted]
        else:
            taken = [] if len(lengths) > 1 and Role.MEASURED not in roles else measured(roles)
        for position, numbers in groupby(((places[number][0], number) for number in taken), itemgetter(0)):
            variable, own = variables[position], [number for _, number in numbers]
            axis, spacing = find_axis(group, roles, taken, variable.matrix)
            rate = find_rate(group, roles, stated.get(_dotted(variable)))
            if variable.is_excerpt:
                axis, spacing = time_axis(rate) if rate else None, []
            channels, names = [places[n][1] for n in own], tuple(group[n].name for n in own)
            if variable.is_block:
                channels = list(range(variable.channels))
                names = tuple(f"{variable.name}:{channel + 1}" for channel in channels)
            choices.append(Choice(position, channels, names, axis, rate, error_columns(group, roles, taken)))
            warnings += spacing + doubt(variable.name, variable.shape, variable.direction)
    if not choices:
        listed = listing([variable.name for variable in variables])
        raise NoSignal(f"none of its variables looks like a measurement ({listed}): pick one with --column")
    choices.sort(key=lambda choice: choice.position)
    return choices, list(dict.fromkeys([*warnings, *passed_over]))


def too_deep(names: Sequence[str]) -> list[str]:
    """The warning for variables whose structs and cells were not looked into to the end."""
    tops = list(dict.fromkeys(re.split("[.{(]", name)[0] for name in names))
    return [f"all that is nested over {limits.NESTING} levels deep was left as it is, in {listing(tops)}"] * bool(tops)


def _dotted(variable: Variable) -> str:
    return variable.name.removeprefix("/").replace("/", ".")


def _wanted(
    variables: Sequence[Variable], columns: Sequence[list[Column]], requests: Sequence[str], lengths: Sequence[int]
) -> set[Column]:
    """Numbers count through the channels of all variables in order, with the settings last."""
    order = sorted(range(len(variables)), key=lambda position: variables[position].frames not in lengths)
    flat = [column for position in order for column in columns[position]]
    return {flat[index] for index in requested(flat, requests)}
