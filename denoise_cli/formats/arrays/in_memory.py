"""What the formats whose arrays are held in memory share: .npy, .npz and MATLAB files."""

import math
import re
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np

from denoise_cli.formats import limits
from denoise_cli.formats.arrays.choosing import Choice, choose_variables
from denoise_cli.formats.arrays.variables import Variable, working_type
from denoise_cli.formats.base import Document, Sink, Track
from denoise_cli.formats.buffering import BufferingSink
from denoise_cli.formats.columns.column import listing
from denoise_cli.formats.options import ReadOptions
from denoise_cli.streaming.stream import Array, ArrayStream

#: Writes the file at a path, with new arrays for the variables at the given positions.
Save = Callable[[Path, dict[int, Array]], None]


class Allowance:
    """Refuses a file's arrays by their shapes, before they take any memory."""

    def __init__(self, takes_all: bool = True) -> None:
        """Unless the run `takes_all`, an array of too many channels is admitted, since it may not be wanted."""
        self._bytes, self._takes_all = 0, takes_all

    def admit(self, shape: Sequence[int], dtype: np.dtype) -> None:
        if self._takes_all:
            limits.check_count(math.prod(sorted(shape)[:-1]), limits.CHANNELS, "channels")
        self._bytes += math.prod(shape) * max(dtype.itemsize, working_type(dtype).itemsize)
        limits.check_bytes(self._bytes, limits.ARRAY_BYTES, "its samples take")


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

        return BufferingSink(self.tracks, save)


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


def too_deep(names: Sequence[str]) -> list[str]:
    """The warning for variables whose structs and cells were not looked into to the end."""
    tops = list(dict.fromkeys(re.split("[.{(]", name)[0] for name in names))
    return [f"all that is nested over {limits.NESTING} levels deep was left as it is, in {listing(tops)}"] * bool(tops)
