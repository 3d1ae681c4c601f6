"""Plain HDF5, through h5py. Datasets are read in blocks, and written in place into a copy of the file."""

import itertools
import math
import re
import shutil
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from denoise_cli.formats.arrays.choosing import Choice, choose_variables
from denoise_cli.formats.arrays.hdf5.conventions import invalidate_index
from denoise_cli.formats.arrays.hdf5.datasets import WHOLE_SAMPLES, Dataset, contents
from denoise_cli.formats.arrays.hdf5.library import DAMAGE, h5py, reading, resolve, writing
from denoise_cli.formats.axis import as_channels, from_channels
from denoise_cli.formats.base import Document, NoSignal, Sink, Track
from denoise_cli.formats.columns.column import listing, rounding_warning
from denoise_cli.formats.options import ReadOptions
from denoise_cli.formats.storing import Domain, store
from denoise_cli.formats.text import printable
from denoise_cli.streaming.stream import BLOCK_FRAMES, Array, Kind

#: Samples in one window of a track, where a large dataset is cut into several tracks.
_TRACK_SAMPLES = 1 << 20
#: Frames that count as one window: about what the denoiser holds of a long signal at a time.
_WINDOW_FRAMES = 1 << 18


@dataclass
class _Slab:
    """A stream of some channels of a dataset: all frames of one box in it, or those that are `taken` of that."""

    source: Dataset
    box: tuple[slice, ...]
    taken: Array
    rate: float | None
    kind: Kind = "signal"

    def __post_init__(self) -> None:
        self.frames, self.channels, self.dtype = self.source.frames, len(self.taken), self.source.dtype

    def place(self, start: int, stop: int) -> tuple[slice, ...]:
        axis = self.source.direction.axis
        return (*self.box[:axis], slice(start, min(stop, self.frames)), *self.box[axis + 1 :])

    def blocks(self) -> Iterator[Array]:
        axis, chunks = self.source.direction.axis, self.source.dataset.chunks
        # Whole chunks, so that none is unpacked twice.
        chunk = min(chunks[axis] if axis < len(chunks or ()) else 1, _WINDOW_FRAMES)
        step = -(-BLOCK_FRAMES // chunk) * chunk
        for start in range(0, self.frames, step):
            with reading():
                block = as_channels(self.source[self.place(start, start + step)], axis)
            yield block if block.shape[1] == self.channels else block[:, self.taken]


class Hdf5Document(Document):
    def __init__(self, path: Path, file: Any, options: ReadOptions) -> None:
        self._path, self._file = path, file
        datasets, scalars, tables = contents(file, options.axis)
        requests = tuple(_by_first_name(file, request, datasets) for request in options.columns)
        nested = [f"left as they are, since they are tables within a table: {listing(tables)}"] if tables else []
        choose = partial(choose_variables, datasets, replace(options, columns=requests), scalars, nested)
        try:
            choices, warnings = choose()
        except NoSignal:
            for dataset in datasets:
                dataset.is_excluded &= not dataset.is_position
            choices, warnings = choose()
        warnings += [
            f"{one.name!r} declares the shape {one.dataset.shape}, but was written only as far as {one.shape}: "
            "that part was denoised"
            for one in (datasets[choice.position] for choice in choices)
            if one.is_trimmed
        ]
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
        with writing():
            # With no cache of chunks, a full disk fails a write. With one, it fails the close, and that can crash.
            self._file = h5py.File(path, "r+", locking=False, rdcc_nbytes=0)

    def write(self, track: int, block: Array) -> Array:
        slab, start = self._slabs[track], self._written[track]
        self._written[track] += len(block)
        source, axis, place = slab.source, slab.source.direction.axis, slab.place(start, start + len(block))
        domains = self.domains.get(track, {})
        if source.domain != Domain():
            domains = {n: domains.get(n, Domain()).within(source.domain) for n in range(slab.channels)}
        with writing():
            target = self._file[source.dataset.name]
            values = source.read(target, place)
            box = values[source.inner(place)]
            channels = as_channels(box, axis)
            stored, clipped = store(channels[:, slab.taken], block, domains)
            if stored.tobytes() != channels[:, slab.taken].tobytes():
                channels[:, slab.taken] = stored
                box[...] = from_channels(channels, box.shape, axis)
                source.write(target, place, values)
                if source.field:
                    invalidate_index(target, source.field)
        self.clipped += clipped
        return source.samples(stored)

    def finish(self) -> None:
        with writing():
            self._file.close()

    def close(self) -> None:
        with suppress(*DAMAGE):
            self._file.close()


def _slabs(source: Dataset, choice: Choice) -> Iterator[tuple[_Slab, tuple[str, ...]]]:
    """Boxes of consecutive channels, each small enough to denoise at once, and the channels' names."""
    shape, room = list(source.shape), _TRACK_SAMPLES // min(source.frames, _WINDOW_FRAMES)
    room = source.channels if math.prod(source.shape) <= WHOLE_SAMPLES else room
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


def _by_first_name(file: Any, request: str, datasets: Sequence[Dataset]) -> str:
    """A --column that reaches a dataset through a link, respelled with the name that the dataset is listed under."""
    path = request.strip()
    # The path may be followed by a field, a column's number, or both.
    for end in (len(path), *(match.start() for match in re.finditer("[.:]", path))):
        node = None
        with suppress(*DAMAGE):
            node = resolve(file, path[:end])
        name = next((printable(one.dataset.name) for one in datasets if one.dataset == node), None)
        if name and name.strip("/") != path[:end].strip("/"):
            return name + path[end:]
    return request


def open_hdf5(path: Path, options: ReadOptions) -> Document:
    with reading():
        file = h5py.File(path, "r", locking=False)
        try:
            return Hdf5Document(path, file, options)
        except BaseException:
            file.close()
            raise
