"""NumPy's .npy files: plain samples, every column of which is a signal. Nothing is ever unpickled."""

import io
import math
import warnings
from dataclasses import dataclass
from pathlib import Path
from tokenize import TokenError
from typing import IO

import numpy as np
from numpy.lib import format as npy_format

from denoise_cli.errors import DenoiseError
from denoise_cli.formats import limits
from denoise_cli.formats.arrays.choosing import Choice
from denoise_cli.formats.arrays.in_memory import Allowance, VariablesDocument, open_variables
from denoise_cli.formats.arrays.variables import Variable, is_signal
from denoise_cli.formats.axis import checked_axis, doubt
from denoise_cli.formats.base import Document, NoSignal
from denoise_cli.formats.columns.column import Column, requested
from denoise_cli.formats.options import ReadOptions
from denoise_cli.streaming.stream import Array


@dataclass(frozen=True)
class Header:
    shape: tuple[int, ...]
    fortran_order: bool
    dtype: np.dtype


def read_header(file: IO[bytes]) -> Header:
    try:
        major, _ = npy_format.read_magic(file)
        size = int.from_bytes(file.read(2 if major == 1 else 4), "little")
        limits.check_bytes(size, limits.NPY_HEADER_BYTES, "its NumPy header claims")
        # NumPy has no public reader for version 3, whose header is UTF-8. With escapes it is a header of version 2.
        text = file.read(size).decode("utf-8" if major >= 3 else "latin-1").encode("ascii", "backslashreplace")
        with warnings.catch_warnings(action="ignore"):
            escaped = io.BytesIO(len(text).to_bytes(4, "little") + text)
            header = Header(*npy_format.read_array_header_2_0(escaped, max_header_size=len(text)))
    except (ValueError, TypeError, SyntaxError, LookupError, OverflowError, RecursionError, TokenError):
        raise DenoiseError("its NumPy header is damaged: save the array again") from None
    if min(header.shape, default=0) < 0 or header.dtype.subdtype or len(header.shape) > 32:
        raise DenoiseError("its NumPy header is damaged: save the array again")
    return header


def read_array(file: IO[bytes], header: Header, available: int, allowance: Allowance) -> Array:
    """The array after a header. `available` is the size of the file, which is checked before anything is allocated."""
    size = math.prod(header.shape) * header.dtype.itemsize
    cut_short = DenoiseError(f"it is cut short: its header promises {size:,} bytes of samples; save the array again")
    if size > available - file.tell():
        raise cut_short
    allowance.admit(header.shape, header.dtype)
    data = file.read(size)
    if len(data) < size:
        raise cut_short
    return np.frombuffer(data, header.dtype).reshape(header.shape, order="F" if header.fortran_order else "C")


def open_npy(path: Path, options: ReadOptions) -> Document:
    with path.open("rb") as file:
        header = read_header(file)
        _check_holds_signals(header)
        array = read_array(file, header, path.stat().st_size, Allowance())
    if array.dtype.names:
        return _open_records(array, options)
    if options.axis is not None:
        checked_axis(options.axis, array.shape)
    variable = Variable("", array, options.axis)
    if refusal := variable.refusal():
        raise DenoiseError(refusal)
    taken = list(range(variable.channels))
    if options.columns:
        taken = requested([Column(f"column {n + 1}", variable.matrix[:, n]) for n in taken], options.columns)
    choice = Choice(0, taken, tuple(f"column {index + 1}" for index in taken) if options.columns else ())
    doubts = doubt("", array.shape, variable.direction)
    return VariablesDocument([variable], [choice], lambda target, arrays: _save(target, arrays[0]), ".npy", doubts)


def _check_holds_signals(header: Header) -> None:
    if header.dtype.hasobject:
        raise DenoiseError("it holds pickled Python objects, which are never loaded: save an array of numbers")
    if 0 in header.shape or not header.dtype.itemsize:
        raise NoSignal("it is empty: there are no samples to denoise")
    if not header.dtype.names and header.dtype.kind not in "iufc":
        raise NoSignal(f"it holds {header.dtype.name} values, not numbers: save an array of numbers")


def _open_records(records: Array, options: ReadOptions) -> Document:
    """A structured array is a table, whose fields are its columns."""
    names = records.dtype.names or ()
    fields = [name for name in names if is_signal(records[name].shape, records[name].dtype)]

    def save(target: Path, arrays: dict[int, Array]) -> None:
        columns = {name: records[name] for name in names} | {fields[index]: new for index, new in arrays.items()}
        dtype = records.dtype
        if any(new.dtype.newbyteorder() != dtype[name].base != new.dtype for name, new in columns.items()):
            # Integers come back as floats, which need more room.
            labels = {name: (*about[2:], name) if about[2:] else name for name, about in (dtype.fields or {}).items()}
            dtype = np.dtype([(labels[name], new.dtype, new.shape[records.ndim :]) for name, new in columns.items()])
        result = np.zeros(records.shape, dtype)
        for name, new in columns.items():
            result[name] = new
        _save(target, result)

    return open_variables([Variable(name, records[name], options.axis) for name in fields], options, save, ".npy")


def _save(path: Path, array: Array) -> None:
    with path.open("wb") as file:
        write_array(file, array)


class _Writer:
    """Hides a real file from NumPy, whose own way of writing to one loses the reason for a failure."""

    def __init__(self, file: IO[bytes]) -> None:
        self.write = file.write


def write_array(file: IO[bytes], array: Array) -> None:
    # It warns whenever the field names need a later version of the format.
    with warnings.catch_warnings(action="ignore"):
        npy_format.write_array(_Writer(file), array, allow_pickle=False)
