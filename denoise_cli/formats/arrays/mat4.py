"""MATLAB files of version 4, which oscilloscopes and simulators still write: matrices end to end."""

import struct
from pathlib import Path

import numpy as np

from denoise_cli.errors import DenoiseError
from denoise_cli.formats import limits
from denoise_cli.formats.arrays.in_memory import Allowance, open_variables
from denoise_cli.formats.arrays.variables import Variable, working_type
from denoise_cli.formats.base import Document
from denoise_cli.formats.options import ReadOptions
from denoise_cli.formats.signatures import MAT4_HEADER_BYTES, mat4_header
from denoise_cli.formats.text import decoded
from denoise_cli.streaming.stream import Array

#: By the tens digit of a matrix's type. Its thousands give the byte order, and its units are 0 for a plain matrix.
_STORAGE = ("f8", "f4", "i4", "i2", "u2", "u1")
_DAMAGED = "the MATLAB file is damaged or cut short: save it again"


def open_mat4(path: Path, options: ReadOptions) -> Document:
    limits.check_bytes(path.stat().st_size, limits.ARRAY_BYTES, "it holds")
    data = path.read_bytes()
    variables, scalars, start, allowance = [], [], 0, Allowance(not options.columns)
    #: For each variable: its byte order, and where its header starts, its numbers start and its numbers stop.
    places: list[tuple[str, int, int, int]] = []
    while start < len(data):
        header = mat4_header(data[start : start + MAT4_HEADER_BYTES])
        if header is None:
            raise DenoiseError(_DAMAGED)
        order, (kind, rows, columns, imaginary, name_bytes) = header
        dtype = np.dtype(order + _STORAGE[kind // 10 % 10])
        body, count = start + MAT4_HEADER_BYTES + name_bytes, rows * columns * (1 + imaginary)
        stop = body + count * dtype.itemsize
        if stop > len(data):
            raise DenoiseError(_DAMAGED)
        name = decoded(data[start + MAT4_HEADER_BYTES : body])
        if kind % 10 == 0 and count == 1:
            scalars.append(Variable(name, np.frombuffer(data, dtype, 1, body)))
        elif kind % 10 == 0 and rows * columns > 1:
            allowance.admit((rows, columns), _complex_type(dtype) if imaginary else dtype)
            halves = np.frombuffer(data, dtype, count, body).reshape(-1, columns, rows)
            variables.append(Variable(name, (_complex(halves) if imaginary else halves[0]).T, options.axis))
            places.append((order, start, body, stop))
        start = stop

    def save(target: Path, arrays: dict[int, Array]) -> None:
        with target.open("wb") as file:
            copied = 0
            for position, array in sorted(arrays.items()):
                order, start, body, stop = places[position]
                storage = "f4" if array.real.dtype == np.float32 else "f8"
                kind = 1000 * (order == ">") + 10 * _STORAGE.index(storage)
                file.writelines([data[copied:start], struct.pack(order + "i", kind), data[start + 4 : body]])
                for half in (array.real, array.imag) if np.iscomplexobj(array) else (array,):
                    file.write(half.astype(order + storage).tobytes("F"))
                copied = stop
            file.write(data[copied:])

    return open_variables(variables, options, save, ".mat", scalars=scalars)


def _complex_type(dtype: np.dtype) -> np.dtype:
    return np.result_type(working_type(dtype), np.complex64)


@np.errstate(invalid="ignore")
def _complex(halves: Array) -> Array:
    array = halves[0].astype(_complex_type(halves.dtype))
    array.imag = halves[1]
    return array
