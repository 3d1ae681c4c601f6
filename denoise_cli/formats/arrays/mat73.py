"""MATLAB 7.3 files, which are HDF5. The output is a copy in which only the denoised datasets are replaced."""

import io
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from denoise_cli.errors import DenoiseError
from denoise_cli.formats import limits
from denoise_cli.formats.arrays.in_memory import Allowance, open_variables, too_deep
from denoise_cli.formats.arrays.variables import Variable, working_type
from denoise_cli.formats.base import Document
from denoise_cli.formats.extras import require
from denoise_cli.formats.options import ReadOptions
from denoise_cli.formats.text import decoded
from denoise_cli.streaming.stream import Array

h5py = require("h5py", "reading a MATLAB 7.3 file")

_NUMERIC_CLASSES = {"double", "single"} | {f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64)}
#: What h5py raises when the library cannot make sense of a file.
_DAMAGE = (OSError, RuntimeError, ValueError, TypeError, LookupError, OverflowError)

#: A cell's entry: the dataset of references that holds it, and its index there.
_Holder = tuple[str, tuple[int, ...]]


def open_mat73(path: Path, options: ReadOptions) -> Document:
    limits.check_bytes(path.stat().st_size, limits.ARRAY_BYTES, "it holds")
    variables, scalars, deep, allowance = [], [], [], Allowance(not options.columns)
    places: list[tuple[str, _Holder | None]] = []
    try:
        with h5py.File(path, "r", locking=False) as file:
            for name, dataset, holder in _arrays(file, "", None, -1, set()):
                if dataset is None:
                    deep.append(name)
                    continue
                dtype = _number_type(dataset.dtype)
                if dataset.size == 1:
                    scalars.append(Variable(name, _read(dataset, dtype)))
                    continue
                allowance.admit(dataset.shape, dtype)
                # HDF5 holds MATLAB's dimensions in reverse.
                variables.append(Variable(name, _read(dataset, dtype).T, options.axis))
                places.append((dataset.name, holder))
    except _DAMAGE:
        raise DenoiseError("the MATLAB 7.3 file is damaged or cut short: save it again") from None

    def save(target: Path, arrays: dict[int, Array]) -> None:
        # The copy is changed in memory, because a write that fails inside HDF5 can crash the process.
        copy = io.BytesIO(path.read_bytes())
        try:
            with h5py.File(copy, "r+") as file:
                for position, array in arrays.items():
                    _replace(file, *places[position], array.T)
        except _DAMAGE:
            raise DenoiseError("the MATLAB 7.3 input is too damaged to copy: write .npy or .csv instead") from None
        target.write_bytes(copy.getbuffer())

    return open_variables(variables, options, save, ".mat", scalars, too_deep(deep))


def _arrays(
    node: Any, name: str, holder: _Holder | None, depth: int, seen: set[Any]
) -> Iterator[tuple[str, Any, _Holder | None]]:
    """The numeric datasets at or under `node`, and None for what is too deep. No link out of the file is followed."""
    if depth > limits.NESTING:
        yield name, None, None
        return
    if node.id in seen or {"MATLAB_sparse", "MATLAB_empty"} & set(node.attrs):
        return
    seen.add(node.id)
    limits.check_count(len(seen), 10 * limits.MEMBERS, "variables, fields and cells")
    class_ = node.attrs.get("MATLAB_class", b"")
    class_ = decoded(class_) if isinstance(class_, bytes) else str(class_)
    if isinstance(node, h5py.Group):
        for key in node if class_ in ("", "struct") else ():
            if not key.startswith("#") and isinstance(node.get(key, getlink=True), h5py.HardLink):
                yield from _arrays(node[key], f"{name}.{key}" if name else key, None, depth + 1, seen)
    elif not isinstance(node, h5py.Dataset) or node.external or node.is_virtual or not node.size:
        return
    elif h5py.check_ref_dtype(node.dtype) is h5py.Reference and node.size <= limits.MEMBERS:
        for number, (index, reference) in enumerate(np.ndenumerate(node[...]), 1):
            yield from _arrays(node.file[reference], f"{name}{{{number}}}", (node.name, index), depth + 1, seen)
    elif class_ in (*_NUMERIC_CLASSES, "") and _number_type(node.dtype).kind in "iufc":
        yield name, node, holder


def _number_type(dtype: np.dtype) -> np.dtype:
    if dtype.names == ("real", "imag"):
        return np.result_type(working_type(dtype["real"]), np.complex64)
    return dtype


def _read(dataset: Any, dtype: np.dtype) -> Array:
    stored = dataset[...]
    return stored.astype(_pair_type(dtype)).view(dtype) if stored.dtype.names else stored


def _pair_type(dtype: np.dtype) -> np.dtype:
    half = f"f{dtype.itemsize // 2}"
    return np.dtype([("real", half), ("imag", half)])


def _replace(file: Any, location: str, holder: _Holder | None, array: Array) -> None:
    old = file[location]
    array = np.ascontiguousarray(array)
    stored = array.view(_pair_type(array.dtype)) if old.dtype.names else array
    if stored.dtype == old.dtype.newbyteorder("="):
        old[...] = stored
        return
    # Integers come back as doubles, and a dataset cannot change its type.
    attributes = dict(old.attrs) | {"MATLAB_class": np.bytes_("double")}
    del file[location]
    new = file.create_dataset(location, data=stored, chunks=old.chunks, compression=old.compression and "gzip")
    new.attrs.update(attributes)
    if holder:
        file[holder[0]][holder[1]] = new.ref
