"""MATLAB files of versions 5 to 7, as MathWorks' "MAT-File Format" describes them.

SciPy's reader and writer are not used. A round trip through them changes classes and loses objects such as
strings and tables, and the reader can crash on a damaged file. Here, what is not denoised is copied as bytes.
"""

import math
import struct
import zlib
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from denoise_cli.errors import DenoiseError
from denoise_cli.formats import limits
from denoise_cli.formats.arrays.in_memory import Allowance, open_variables, too_deep
from denoise_cli.formats.arrays.variables import Variable
from denoise_cli.formats.base import Document
from denoise_cli.formats.options import ReadOptions
from denoise_cli.formats.text import decoded
from denoise_cli.streaming.stream import Array

#: Bytes of text, offset, version and byte order before the first element.
_HEADER_BYTES = 128
#: Where the header points to the element that holds the contents of objects.
_OBJECTS_OFFSET = slice(116, 124)
# The types of data element.
_UINT32 = 6
_SINGLE = 7
_DOUBLE = 9
_MATRIX = 14
_COMPRESSED = 15
#: NumPy's type for each type of element that holds numbers.
_STORAGE = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8", 12: "i8", 13: "u8"}
# The classes of array.
_CELL_CLASS = 1
_STRUCT_CLASS = 2
_DOUBLE_CLASS = 6
_SINGLE_CLASS = 7
_NUMERIC_CLASSES = range(6, 16)
# The bits of an array's flags.
_CLASS_BITS = 0xFF
_LOGICAL = 0x200
_COMPLEX = 0x800
_DAMAGED = "the MATLAB file is damaged or cut short: save it again"


@dataclass(eq=False)
class _Element:
    kind: int
    body: memoryview
    #: All its bytes, with the tag and the padding.
    whole: memoryview
    #: The elements inside, once it has been looked into.
    parts: list["_Element"] = field(default_factory=list)


class _MatFile:
    def __init__(self, data: bytes, options: ReadOptions) -> None:
        self._axis = options.axis
        self._header = data[:_HEADER_BYTES]
        self._order = "<" if data[126:128] == b"IM" else ">"
        self._unpacked, self._allowance = 0, Allowance(not options.columns)
        self.variables: list[Variable] = []
        self.scalars: list[Variable] = []
        self.deep: list[str] = []
        self._sources: list[_Element] = []
        self._top = list(self._split(memoryview(data)[_HEADER_BYTES:]))
        limits.check_count(len(self._top), limits.MEMBERS, "variables")
        for element in self._top:
            if element.kind == _COMPRESSED:
                element.parts = list(self._split(self._inflate(element.body)))
            for matrix in element.parts or [element]:
                self._visit(matrix, None, 0)

    def _split(self, data: memoryview) -> Iterator[_Element]:
        start = 0
        while start < len(data):
            kind, size = struct.unpack_from(self._order + "II", data, start)
            if kind >> 16:  # up to four bytes are packed into the tag itself
                kind, size, body, stop = kind & 0xFFFF, kind >> 16, start + 4, start + 8
            else:
                body = start + 8
                stop = body + size + (0 if kind == _COMPRESSED else -size % 8)
            if not kind or body + size > min(stop, len(data)):
                raise DenoiseError(_DAMAGED)
            yield _Element(kind, data[body : body + size], data[start:stop])
            start = stop

    def _inflate(self, packed: memoryview) -> memoryview:
        """The tag at the front says how much follows. That is checked first, and no more is unpacked."""
        _, size = struct.unpack(self._order + "II", zlib.decompressobj().decompress(packed[:4096], 8))
        self._unpacked += size
        limits.check_bytes(self._unpacked, limits.ARRAY_BYTES, "it unpacks to")
        inflater = zlib.decompressobj()
        data = inflater.decompress(packed, size + 16)
        if not inflater.eof:
            raise DenoiseError(_DAMAGED)
        return memoryview(data)[: size + 8]

    def _numbers(self, element: _Element) -> Array:
        return np.frombuffer(element.body, self._order + _STORAGE[element.kind])

    def _visit(self, matrix: _Element, name: str | None, depth: int) -> None:
        """Collect the numeric arrays in `matrix`. Only one at the top carries its own name."""
        if matrix.kind != _MATRIX or not matrix.body:
            return
        if name and depth > limits.NESTING:
            self.deep.append(name)
            return
        flags = int(self._numbers(next(self._split(matrix.body)))[0])
        class_ = flags & _CLASS_BITS
        if flags & _LOGICAL or class_ not in (_CELL_CLASS, _STRUCT_CLASS, *_NUMERIC_CLASSES):
            return
        matrix.parts = list(self._split(matrix.body))
        _, dimensions, own_name, *content = matrix.parts
        name = name or decoded(bytes(own_name.body))
        if not name:  # the contents of objects, which pose as an array of bytes
            return
        if class_ == _CELL_CLASS:
            for number, cell in enumerate(content, 1):
                self._visit(cell, f"{name}{{{number}}}", depth + 1)
        elif class_ == _STRUCT_CLASS:
            self._visit_fields(content, name, depth)
        else:
            self._collect(matrix, name, flags, tuple(int(size) for size in self._numbers(dimensions)))

    def _visit_fields(self, content: list[_Element], name: str, depth: int) -> None:
        length, names, values = int(self._numbers(content[0])[0]), bytes(content[1].body), content[2:]
        fields = [names[start : start + length].partition(b"\0")[0] for start in range(0, len(names), length or 1)]
        for index, value in enumerate(values):
            number, column = divmod(index, len(fields))
            owner = name if len(values) == len(fields) else f"{name}({number + 1})"
            self._visit(value, f"{owner}.{decoded(fields[column])}", depth + 1)

    def _collect(self, matrix: _Element, name: str, flags: int, shape: tuple[int, ...]) -> None:
        real = self._numbers(matrix.parts[3])
        if len(real) != math.prod(shape):
            raise DenoiseError(_DAMAGED)
        if len(real) < 2:
            self.scalars += [Variable(name, real)] if len(real) else []
            return
        # MATLAB stores a double as a smaller type when it can, so the class decides the precision.
        single = flags & _CLASS_BITS == _SINGLE_CLASS
        dtype = np.dtype(("c8" if single else "c16") if flags & _COMPLEX else ("f4" if single else "f8"))
        self._allowance.admit(shape, dtype)
        with np.errstate(over="ignore", invalid="ignore"):
            array = real.astype(dtype)
            if flags & _COMPLEX:
                array.imag = self._numbers(matrix.parts[4])
        self.variables.append(Variable(name, array.reshape(shape, order="F"), self._axis))
        self._sources.append(matrix)

    def save(self, path: Path, arrays: dict[int, Array]) -> None:
        changed = {self._sources[position]: array for position, array in arrays.items()}
        header = bytearray(self._header)
        (objects_at,) = struct.unpack(self._order + "Q", header[_OBJECTS_OFFSET])
        pieces, old_offset, new_offset = [], _HEADER_BYTES, _HEADER_BYTES
        for element in self._top:
            if old_offset == objects_at:
                header[_OBJECTS_OFFSET] = struct.pack(self._order + "Q", new_offset)
            pieces.append(self._rebuilt(element, changed))
            old_offset, new_offset = old_offset + len(element.whole), new_offset + len(pieces[-1])
        with path.open("wb") as file:
            file.writelines([header, *pieces])

    def _rebuilt(self, element: _Element, changed: dict[_Element, Array]) -> bytes | memoryview:
        if element in changed:
            return self._numeric_matrix(element, changed[element])
        parts = [self._rebuilt(part, changed) for part in element.parts]
        if all(new is old.whole for new, old in zip(parts, element.parts, strict=True)):
            return element.whole
        body = b"".join(parts)
        # Noise does not pack, so the fastest level does as well as any.
        return self._tagged(element.kind, zlib.compress(body, 1) if element.kind == _COMPRESSED else body)

    def _numeric_matrix(self, old: _Element, array: Array) -> bytes:
        class_, storage = (_SINGLE_CLASS, _SINGLE) if array.real.dtype == np.float32 else (_DOUBLE_CLASS, _DOUBLE)
        flags = int(self._numbers(old.parts[0])[0]) & 0xFF00 | class_
        halves = (array.real, array.imag) if np.iscomplexobj(array) else (array,)
        numbers = [self._tagged(storage, half.astype(self._order + _STORAGE[storage]).tobytes("F")) for half in halves]
        flags_element = self._tagged(_UINT32, struct.pack(self._order + "II", flags, 0))
        return self._tagged(_MATRIX, b"".join([flags_element, old.parts[1].whole, old.parts[2].whole, *numbers]))

    def _tagged(self, kind: int, body: bytes) -> bytes:
        if len(body) >> 31:
            raise DenoiseError("as floats a variable passes the 2 GiB that this MATLAB format holds: write .npy")
        padding = b"" if kind == _COMPRESSED else bytes(-len(body) % 8)
        return b"".join([struct.pack(self._order + "II", kind, len(body)), body, padding])


def open_mat5(path: Path, options: ReadOptions) -> Document:
    limits.check_bytes(path.stat().st_size, limits.ARRAY_BYTES, "it holds")
    try:
        file = _MatFile(path.read_bytes(), options)
    except (struct.error, zlib.error, ValueError, LookupError, ArithmeticError):
        raise DenoiseError(_DAMAGED) from None
    return open_variables(file.variables, options, file.save, ".mat", file.scalars, too_deep(file.deep))
