"""The arrays of numbers in an HDF5 file, as variables that are read a part at a time."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from denoise_cli.formats import limits
from denoise_cli.formats.arrays.hdf5.conventions import Conventions, Use
from denoise_cli.formats.arrays.hdf5.library import DAMAGE, DAMAGED, attributes_of, h5py
from denoise_cli.formats.arrays.variables import Variable, find_direction, working_type
from denoise_cli.formats.axis import Guess, as_channels, excerpt
from denoise_cli.formats.columns import cf
from denoise_cli.formats.columns.cf import Attributes
from denoise_cli.formats.columns.column import Column
from denoise_cli.formats.text import printable
from denoise_cli.streaming.stream import BLOCK_FRAMES, Array

#: Samples. A dataset of up to this many is worked on whole: 32 MiB as floats.
WHOLE_SAMPLES = 1 << 22
#: Samples that a dataset may declare without holding them. Working through more would take minutes, for nothing.
_MOST_UNWRITTEN = 1 << 26


class Dataset(Variable):
    """A dataset of numbers, or one field of a table. Only an excerpt is held, to tell measurements from axes."""

    def __init__(
        self, dataset: Any, field: str | None, attributes: Attributes, conventions: Conventions, axis: int | None
    ) -> None:
        self.dataset, self.field = dataset, field
        self.name = printable(dataset.name) + (f".{printable(field)}" if field else "")
        #: The type of one element, which may itself be an array.
        self._element = dataset.dtype[field] if field else dataset.dtype
        self.stored_type = cf.value_type(attributes, self._element.base)
        self.dtype = working_type(self.stored_type)
        self.domain = conventions.domain(dataset, self._element.base)
        self.unit = (cf.text_of(attributes, "units") or cf.text_of(attributes, "unit")).partition(" since ")[0] or None
        self._declared = conventions.of(dataset, field)
        self.rate, self.is_excluded = self._declared.rate, self._declared.use is not Use.DATA
        self.is_internal, self.is_nested = self._declared.use is Use.INTERNAL, bool(self._element.shape)
        self.is_position = self._declared.use is Use.POSITION

        extent, unwritten = _written_extent(dataset)
        self.shape = (*extent, *self._element.shape)
        self.is_trimmed = extent != dataset.shape
        self._lay_out(Guess(int(np.argmax(self.shape))))
        self.matrix = np.zeros((self.frames if self.frames < BLOCK_FRAMES else BLOCK_FRAMES, 1))
        if unwritten > _MOST_UNWRITTEN:
            self.obstacle = f"declares {dataset.size:,} samples, and most were never written: save those that were"
        elif self.channels <= limits.CHANNELS:
            try:
                self._read_excerpt(axis)
            except DAMAGE:
                if _lacks_filter(dataset):
                    self.obstacle = "is packed with a filter that h5py lacks: save it with gzip or no compression"
                else:
                    self.obstacle, self.is_damaged = DAMAGED, True

    def _lay_out(self, direction: Guess) -> None:
        self.direction, self.frames = direction, self.shape[direction.axis]
        self.channels = math.prod(self.shape) // self.frames
        self.is_excerpt = self.frames > BLOCK_FRAMES

    def _read_excerpt(self, axis: int | None) -> None:
        self._lay_out(find_direction(self, self._declared.axis if axis is None else axis))
        is_small = self.channels * min(self.frames, BLOCK_FRAMES) <= WHOLE_SAMPLES
        is_table = is_small and sum(size > 1 for size in self.shape) <= 2
        most = [size if is_table else 1 for size in self.shape]
        most[self.direction.axis] = BLOCK_FRAMES
        self.matrix = as_channels(excerpt(self, most), self.direction.axis)

    def columns(self) -> list[Column]:
        """A DataFrame's columns get their own names, under its group."""
        columns, names = super().columns(), self._declared.names
        if len(names) != len(columns) or self.direction.axis:
            return columns
        group = printable(self.dataset.parent.name).rstrip("/")
        return [
            replace(column, name=f"{group}/{name}", aliases=(name, column.name, *column.aliases))
            for column, name in zip(columns, names, strict=True)
        ]

    def read(self, dataset: Any, place: tuple[slice, ...]) -> Array:
        """The stored values in `place`, from this dataset or its copy. The arrays in its elements are read whole."""
        return (dataset.fields(self.field) if self.field else dataset)[place[: dataset.ndim]].view(self.stored_type)

    def inner(self, place: tuple[slice, ...]) -> tuple[Any, ...]:
        """Where `place` lies in what `read` gave for it."""
        return (..., *place[self.dataset.ndim :])

    def write(self, dataset: Any, place: tuple[slice, ...], values: Array) -> None:
        """The way back from `read`."""
        values, outer = np.ascontiguousarray(values).view(self._element.base), place[: dataset.ndim]
        if self.field:
            records = np.empty(values.shape[: dataset.ndim], [(self.field, self._element)])
            records[self.field] = values
            # HDF5 matches fields by name, and leaves the others alone.
            dataset[outer] = records
        else:
            dataset[outer] = values

    @np.errstate(over="ignore", invalid="ignore")
    def samples(self, stored: Array) -> Array:
        """In the working type, with NaN for each value that the file says is no reading."""
        values, missing = stored.astype(self.dtype, copy=False), self.domain.excludes(stored)
        return np.where(missing, np.nan, values) if missing.any() else values

    def __getitem__(self, place: tuple[slice, ...]) -> Array:
        return self.samples(self.read(self.dataset, place)[self.inner(place)])


def contents(file: Any, axis: int | None) -> tuple[list[Dataset], list[Variable], list[str]]:
    """The arrays of numbers, the single numbers (attributes included), and the names of fields that are tables."""
    attributes = {file: attributes_of(file)}

    def visit(_: str, node: Any) -> None:
        attributes[node] = attributes_of(node)
        limits.check_count(len(attributes), 10 * limits.MEMBERS, "groups and datasets")

    file.visititems(visit)
    conventions = Conventions(file, attributes)
    datasets, scalars, tables = [], [], []
    for node, own in attributes.items():
        name = printable(node.name)
        for key, value in own.items():
            if len(numbers := cf.numbers_in(value)) == 1:
                scalars.append(Variable(f"{name.rstrip('/')}/{printable(key)}", numbers))
        for field, dtype in _fields(node):
            if dtype.base.names:
                tables.append(f"{name}.{printable(field or '')}")
            elif dtype.base.kind not in "iufc" or h5py.check_enum_dtype(dtype.base) or 0 in dtype.shape:
                continue
            elif node.size * math.prod(dtype.shape) > 1:
                datasets.append(Dataset(node, field, own, conventions, axis))
            elif not field:
                scalars.append(Variable(name, np.ravel(node[()])))
    return datasets, scalars, tables


def _fields(node: Any) -> Iterator[tuple[str | None, np.dtype]]:
    """Each field and its type, or None and the dataset's. Nothing for what is stored in another file."""
    if not isinstance(node, h5py.Dataset) or node.external or node.is_virtual or not node.size:
        return
    try:
        dtype = node.dtype
    except TypeError:  # A type that NumPy lacks, such as HDF5's own for times.
        return
    yield from ((field, dtype[field] if field else dtype) for field in dtype.names or [None])


def _written_extent(dataset: Any) -> tuple[tuple[int, ...], int]:
    """The shape to work on, and the samples in it that the file does not hold.

    A logger may declare far more room than it fills. The shape then ends with the last chunk that was written.
    """
    if dataset.size <= _MOST_UNWRITTEN:
        return dataset.shape, 0
    if not dataset.chunks:
        return dataset.shape, 0 if dataset.id.get_storage_size() else dataset.size
    written = dataset.id.get_num_chunks() * math.prod(dataset.chunks)
    if dataset.size - written <= _MOST_UNWRITTEN or not written:
        return dataset.shape, dataset.size - written
    corners: list[tuple[int, ...]] = []
    dataset.id.chunk_iter(lambda chunk: corners.append(chunk.chunk_offset))
    extent = tuple(np.minimum(np.max(corners, axis=0) + dataset.chunks, dataset.shape).tolist())
    return extent, math.prod(extent) - written


def _lacks_filter(dataset: Any) -> bool:
    creation = dataset.id.get_create_plist()
    return not all(h5py.h5z.filter_avail(creation.get_filter(index)[0]) for index in range(creation.get_nfilters()))
