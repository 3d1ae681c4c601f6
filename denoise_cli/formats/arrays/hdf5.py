"""Plain HDF5, through h5py. Datasets are read in blocks, and written in place into a copy of the file."""

import itertools
import math
import os
import re
import shutil
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from denoise_cli.errors import DenoiseError
from denoise_cli.formats import limits
from denoise_cli.formats.arrays.storing import rounding_warning, stored_like
from denoise_cli.formats.arrays.variables import Choice, Variable, choose_variables, find_direction, working_type
from denoise_cli.formats.axis import as_channels, excerpt, from_channels
from denoise_cli.formats.base import Document, Sink, Track
from denoise_cli.formats.extras import require
from denoise_cli.formats.options import ReadOptions
from denoise_cli.streaming.stream import BLOCK_FRAMES, Array, Kind

h5py = require("h5py", "reading an HDF5 file")

#: What h5py raises when the library cannot make sense of a file.
_DAMAGE = (OSError, RuntimeError, ValueError, TypeError, LookupError, OverflowError)
#: A dataset of more samples than the first is cut into tracks, whose windows hold as many as the second.
_WHOLE_SAMPLES, _TRACK_SAMPLES = 1 << 22, 1 << 20
#: Frames that count as one window: about what the denoiser holds of a long signal at a time.
_WINDOW_FRAMES = 1 << 18
#: Attributes that give the value for "no reading", as NetCDF and the CF conventions name them.
_FILLS = ("_FillValue", "missing_value")


class _Dataset(Variable):
    """A dataset of numbers, or one field of a table. Only an excerpt is held, to tell measurements from axes."""

    def __init__(self, dataset: Any, field: str | None, axis: int | None) -> None:
        self.dataset, self.field, self.shape = dataset, field, dataset.shape
        self.name = "".join(filter(str.isprintable, f"{dataset.name}.{field}" if field else dataset.name))
        self.stored_type = dataset.dtype[field] if field else dataset.dtype
        self.dtype, attributes = working_type(self.stored_type), _attributes(dataset)
        self._fills = [value for key in _FILLS for value in _numbers(attributes.get(key))]
        unit = attributes.get("units", attributes.get("unit"))
        unit = unit.decode("utf-8", "replace") if isinstance(unit, bytes) else unit
        self.unit = "".join(filter(str.isprintable, unit.partition(" since ")[0])) if isinstance(unit, str) else None
        limits.check_count(math.prod(sorted(self.shape)[:-1]), limits.CHANNELS, "channels")
        self.direction = find_direction(self, axis)
        self.frames = self.shape[self.direction.axis]
        self.channels = dataset.size // self.frames
        self.is_excerpt = self.frames > BLOCK_FRAMES
        is_small = self.channels * min(self.frames, BLOCK_FRAMES) <= _WHOLE_SAMPLES
        is_table = is_small and sum(size > 1 for size in self.shape) <= 2
        most = [size if is_table else 1 for size in self.shape]
        most[self.direction.axis] = BLOCK_FRAMES
        self.matrix = as_channels(excerpt(self, most), self.direction.axis)

    def raw(self, dataset: Any, place: tuple[slice, ...]) -> Array:
        return (dataset.fields(self.field) if self.field else dataset)[place]

    @np.errstate(over="ignore", invalid="ignore")
    def samples(self, raw: Array) -> Array:
        values = raw.astype(self.dtype, copy=False)
        return np.where(np.isin(raw, self._fills), np.nan, values) if self._fills else values

    def __getitem__(self, place: tuple[slice, ...]) -> Array:
        return self.samples(self.raw(self.dataset, place))


@dataclass
class _Slab:
    """A stream of some channels of a dataset: all frames of one box in it, or those that are `taken` of that."""

    source: _Dataset
    box: tuple[slice, ...]
    taken: Array
    rate: float | None
    kind: Kind = "signal"

    def __post_init__(self) -> None:
        self.frames, self.channels, self.dtype = self.source.frames, len(self.taken), self.source.dtype

    def place(self, start: int, stop: int) -> tuple[slice, ...]:
        axis = self.source.direction.axis
        return (*self.box[:axis], slice(start, stop), *self.box[axis + 1 :])

    def blocks(self) -> Iterator[Array]:
        axis, chunks = self.source.direction.axis, self.source.dataset.chunks
        # Whole chunks, so that none is unpacked twice.
        chunk = min(chunks[axis] if chunks else 1, _WINDOW_FRAMES)
        step = -(-BLOCK_FRAMES // chunk) * chunk
        for start in range(0, self.frames, step):
            with _reading():
                block = as_channels(self.source[self.place(start, start + step)], axis)
            yield block if block.shape[1] == self.channels else block[:, self.taken]


class Hdf5Document(Document):
    def __init__(self, path: Path, file: Any, options: ReadOptions) -> None:
        self._path, self._file = path, file
        datasets, scalars = _contents(file, options.axis)
        choices, warnings = choose_variables(datasets, options, scalars, ())
        self._slabs: list[_Slab] = []
        tracks = []
        for choice in choices:
            for slab, names in _slabs(datasets[choice.position], choice):
                self._slabs.append(slab)
                tracks.append(Track(slab, names, choice.axis, slab.source.direction.axis, errors=choice.errors))
        super().__init__(tracks, ".h5", warnings)

    def sink(self, path: Path) -> Sink:
        return _Hdf5Sink(self._path, self._slabs, path)

    def close(self) -> None:
        self._file.close()


class _Hdf5Sink(Sink):
    def __init__(self, original: Path, slabs: Sequence[_Slab], path: Path) -> None:
        super().__init__()
        self._slabs, self._written = slabs, [0] * len(slabs)
        whole = [slab.source.name for slab in slabs if slab.source.stored_type.kind in "iu"]
        self.warnings += rounding_warning(list(dict.fromkeys(whole)))
        with original.open("rb") as source, path.open("wb") as copy:
            shutil.copyfileobj(source, copy)
        with _writing():
            # With no cache of chunks, a full disk fails a write. With one, it fails the close, and that can crash.
            self._file = h5py.File(path, "r+", locking=False, rdcc_nbytes=0)

    def write(self, track: int, block: Array) -> Array:
        slab, start = self._slabs[track], self._written[track]
        self._written[track] += len(block)
        source, axis, place = slab.source, slab.source.direction.axis, slab.place(start, start + len(block))
        with _writing():
            target = self._file[source.dataset.name]
            raw = source.raw(target, place)
            channels = as_channels(raw, axis)
            stored, clipped = stored_like(channels[:, slab.taken], block)
            channels[:, slab.taken] = stored
            key = (*place, source.field) if source.field else place
            target[key] = np.ascontiguousarray(from_channels(channels, raw.shape, axis))
        self.clipped += clipped
        return source.samples(stored)

    def finish(self) -> None:
        with _writing():
            self._file.close()

    def close(self) -> None:
        with suppress(*_DAMAGE):
            self._file.close()


def _slabs(source: _Dataset, choice: Choice) -> Iterator[tuple[_Slab, tuple[str, ...]]]:
    """Boxes of consecutive channels, each small enough to denoise at once, and the channels' names."""
    shape, room = list(source.shape), _TRACK_SAMPLES // min(source.frames, _WINDOW_FRAMES)
    room = source.channels if source.dataset.size <= _WHOLE_SAMPLES else room
    shape[source.direction.axis] = 1
    steps = [max(1, room // math.prod(shape[axis + 1 :])) for axis in range(len(shape))]
    taken, first = np.array(choice.taken), 0
    for corner in itertools.product(*(range(0, size, step) for size, step in zip(shape, steps, strict=True))):
        box = tuple(slice(at, min(at + step, size)) for at, step, size in zip(corner, steps, shape, strict=True))
        count = math.prod(side.stop - side.start for side in box)
        start, stop = np.searchsorted(taken, (first, first + count))
        if stop > start:
            yield _Slab(source, box, taken[start:stop] - first, choice.rate), choice.names[start:stop]
        first += count


def _contents(file: Any, axis: int | None) -> tuple[list[_Dataset], list[Variable]]:
    """The arrays of numbers, and the single numbers, attributes included. No link out of the file is followed."""
    nodes = [file]

    def visit(_: str, node: Any) -> None:
        nodes.append(node)
        limits.check_count(len(nodes), 10 * limits.MEMBERS, "groups and datasets")

    file.visititems(visit)
    datasets, scalars = [], []
    for node in nodes:
        for key, value in _attributes(node).items():
            if len(numbers := _numbers(value)) == 1:
                scalars.append(Variable(f"{node.name.rstrip('/')}/{key}", numbers))
        if not isinstance(node, h5py.Dataset) or node.external or node.is_virtual or not node.size:
            continue
        for field in node.dtype.names or [None]:
            dtype = node.dtype[field] if field else node.dtype
            if dtype.kind not in "iufc" or h5py.check_enum_dtype(dtype):
                continue
            if node.size > 1:
                datasets.append(_Dataset(node, field, axis))
            elif not field:
                scalars.append(Variable(node.name, np.ravel(node[()])))
    return datasets, scalars


def _attributes(node: Any) -> dict[str, Any]:
    found = {}
    for key in node.attrs:
        with suppress(*_DAMAGE):  # One of a type that h5py lacks is copied all the same.
            found[key] = node.attrs[key]
    return found


def _numbers(value: Any) -> Array:
    numbers = np.ravel(value)
    return numbers if numbers.dtype.kind in "iuf" else np.empty(0)


@contextmanager
def _reading() -> Iterator[None]:
    try:
        yield
    except DenoiseError:
        raise  # A wrong option is a ValueError too.
    except _DAMAGE:
        cause = "is damaged, cut short, still being written, or packed with a filter that h5py lacks"
        raise DenoiseError(f"the HDF5 file {cause}: save it again, with gzip or no compression") from None


@contextmanager
def _writing() -> Iterator[None]:
    try:
        yield
    except _DAMAGE as error:
        if code := re.search(r"errno = (\d+)", str(error)):
            raise OSError(int(code[1]), os.strerror(int(code[1]))) from None
        raise DenoiseError("the HDF5 input is too damaged to copy: write .npy or .csv instead") from None


def open_hdf5(path: Path, options: ReadOptions) -> Document:
    with _reading():
        file = h5py.File(path, "r", locking=False)
        try:
            return Hdf5Document(path, file, options)
        except BaseException:
            file.close()
            raise
