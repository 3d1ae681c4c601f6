"""What the programs that write HDF5 say of their datasets: netCDF, pandas with PyTables, and NWB."""

import pickletools
import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from enum import Enum, auto
from typing import Any

import numpy as np

from denoise_cli.formats.arrays.hdf5.library import h5py, resolve
from denoise_cli.formats.columns import cf
from denoise_cli.formats.columns.cf import Attributes, text_of
from denoise_cli.formats.columns.column import Column
from denoise_cli.formats.columns.roles import Role
from denoise_cli.formats.rates.timing import find_rate
from denoise_cli.formats.storing import Domain
from denoise_cli.formats.text import printable
from denoise_cli.streaming.stream import BLOCK_FRAMES

#: The classes of the parts of a PyTables index.
_INDEX_CLASSES = ("TINDEX", "INDEX")
#: NWB's series of pictures, events, codes and commanded values.
_NWB_NOT_SAMPLED = re.compile(r".*(Image|Mask|Optical|Photon|Interval|Index|Event|Feature|Stimulus|Optogenetic).*")


class Use(Enum):
    #: Nothing speaks against its being a measurement.
    DATA = auto()
    #: A coordinate, a flag, a stimulus or the like, which a user might yet want denoised.
    LABEL = auto()
    #: A latitude or a longitude that nothing names as its coordinate. It is data if the file has no other.
    POSITION = auto()
    #: Part of the format's own machinery.
    INTERNAL = auto()


@dataclass(frozen=True)
class Declared:
    """What a file says of a dataset, or of one field of it."""

    use: Use = Use.DATA
    #: The axis that the samples run along.
    axis: int | None = None
    rate: float | None = None
    #: One for each column of a matrix.
    names: tuple[str, ...] = ()


class Conventions:
    """`attributes` holds those of every group and dataset in `file`."""

    def __init__(self, file: Any, attributes: Mapping[Any, Attributes]) -> None:
        self._attributes = attributes
        self._is_nwb = text_of(attributes[file], "neurodata_type") == "NWBFile"
        self._is_netcdf = any("_NCProperties" in own or "_Netcdf4Dimid" in own for own in attributes.values())
        self._labels = {
            resolve(group, name)
            for node, own in attributes.items()
            for name in cf.labels_named_by(own)
            # CF looks for a name in the variable's group, and then in those above it.
            for group in _groups_above(node)
        }

    def of(self, dataset: Any, field: str | None) -> Declared:
        own, above = self._attributes[dataset], [self._attributes.get(group, {}) for group in _groups_above(dataset)]
        name = printable(dataset.name).rpartition("/")[2]
        if any(text_of(group, "CLASS") in _INDEX_CLASSES for group in above):
            return Declared(Use.INTERNAL)
        if stores := [group for group in above if "pandas_type" in group]:
            if len(stores) > 1 and "/meta/" in printable(dataset.name):
                return Declared(Use.INTERNAL)  # The categories of a column.
            if field and "table_type" in above[0]:
                return _of_pandas_table(field, own, above[0])
            if "pandas_type" in above[0]:
                return _of_pandas_array(dataset, name, own)
        if self._is_nwb:
            return _of_nwb(dataset, name, own, above[0])
        if text_of(own, "NAME").startswith("This is a netCDF dimension but not"):
            return Declared(Use.INTERNAL)
        is_label = dataset in self._labels or text_of(own, "CLASS") == "DIMENSION_SCALE" or cf.is_label(own)
        return Declared(Use.LABEL if is_label else Use.POSITION if cf.is_position(own) else Use.DATA)

    def domain(self, dataset: Any, dtype: np.dtype) -> Domain:
        # netCDF takes every value of a byte as a reading, unless the variable was filled on purpose.
        is_prefilled = self._is_netcdf and dtype.itemsize > 1
        if dataset.dtype == dtype and (fill := cf.default_fill(dtype)):
            is_prefilled |= bool(dataset.fillvalue == dtype.type(fill))
        return cf.domain(self._attributes[dataset], dtype, is_prefilled)


def invalidate_index(table: Any, field: str) -> None:
    """Tell PyTables that its index of a column is out of date. Queries would otherwise go by the old values."""
    name = printable(table.name).rpartition("/")[2]
    index = resolve(table.parent, f"_i_{name}/{field}")
    if index is not None and "DIRTY" in index.attrs:
        index.attrs.modify("DIRTY", 1)


def _groups_above(node: Any) -> list[Any]:
    """The nearest first. The root is above itself."""
    groups = [node.parent]
    while groups[-1].name != "/":
        groups.append(groups[-1].parent)
    return groups


def _of_pandas_array(dataset: Any, name: str, own: Attributes) -> Declared:
    """The "fixed" format has a matrix for the columns of each type, and beside them the labels of rows and columns."""
    if not re.fullmatch(r"(block\d+_)?values", name) or "value_type" in own:
        return Declared(Use.INTERNAL)
    items = resolve(dataset.parent, name.replace("values", "items"))
    if not isinstance(items, h5py.Dataset) or items.dtype.kind != "S" or items.shape != dataset.shape[1:]:
        return Declared()
    return _named(list(map(printable, items[...].tolist())))


def _of_pandas_table(field: str, own: Attributes, group: Attributes) -> Declared:
    """The "table" format has a field for the index, for each searchable column, and for the others of each type."""
    is_index = field == "index" or field in _pickled_texts(group.get("levels"))
    is_number = re.match("float|u?int|complex", text_of(own, f"{field}_dtype") or "float")
    if is_index or not is_number or text_of(own, f"{field}_meta") == "category":
        return Declared(Use.INTERNAL)
    return _named(_pickled_texts(own.get(f"{field}_kind"))) if field.startswith("values_block_") else Declared()


def _named(names: list[str]) -> Declared:
    """Columns that have words for names are signals. Under numbers, such as wavelengths, the rows may be."""
    has_words = any(re.search(r"[^\W\d]", name) for name in names)
    return Declared(axis=0, names=tuple(names)) if has_words else Declared()


def _pickled_texts(pickled: Any) -> list[str]:
    """The strings in a pickle, which is parsed but never run."""
    with suppress(ValueError, TypeError):
        steps = pickletools.genops(bytes(pickled)) if isinstance(pickled, bytes) else ()
        return [printable(value) for step, value, _ in steps if "UNICODE" in step.name and isinstance(value, str)]
    return []


def _of_nwb(dataset: Any, name: str, own: Attributes, series: Attributes) -> Declared:
    """Measurements are the `data` of a time series, with time as their first axis."""
    start, times = (resolve(dataset.parent, key) for key in ("starting_time", "timestamps"))
    if name != "data" or (start is None and times is None):
        return Declared(Use.INTERNAL)
    rate = None
    if start is not None:
        rate = next((float(one) for one in cf.numbers_in(start.attrs.get("rate")) if 0 < one < np.inf), None)
    elif isinstance(times, h5py.Dataset) and times.ndim == 1:
        rate = find_rate([Column("time", times[:BLOCK_FRAMES].astype(float), "s")], [Role.AXIS], None)
    is_label = (
        printable(dataset.name).startswith("/stimulus/")
        or _NWB_NOT_SAMPLED.fullmatch(text_of(series, "neurodata_type"))
        or text_of(own, "continuity") in ("step", "instantaneous")
    )
    return Declared(Use.LABEL if is_label else Use.DATA, 0, rate)
