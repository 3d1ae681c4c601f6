"""Thrift's compact protocol, in which Parquet's footer and page headers are written.

It is read without a schema, so that fields which later versions of Parquet add are written back as they came.
"""

from typing import IO, Any

# The protocol's types.
_TRUE = 1
_FALSE = 2
_BYTE = 3
I16 = 4
I32 = 5
I64 = 6
_DOUBLE = 7
_BINARY = 8
LIST = 9
_SET = 10
STRUCT = 12
_UUID = 13
#: Bytes in the values that are kept as they are stored. The first two are booleans in a list.
_FIXED_BYTES = {_TRUE: 1, _FALSE: 1, _BYTE: 1, _DOUBLE: 8, _UUID: 16}
#: In a list's first byte, the length that says "see the next number".
_LONG_LIST = 15
#: Bits in the longest variable-length number.
_MOST_BITS = 70


class Struct(dict[int, Any]):
    """Values by field number. `types` has the type of each."""

    def __init__(self) -> None:
        self.types: dict[int, int] = {}

    def put(self, field: int, type: int, value: Any) -> None:
        self[field], self.types[field] = value, type


class List(list[Any]):
    item_type = STRUCT


def read_struct(file: IO[bytes]) -> Struct:
    """Raises ValueError if the bytes are no struct."""
    struct, field = Struct(), 0
    while head := _take(file, 1)[0]:
        type = head & 0xF
        field = field + (head >> 4) if head >> 4 else _read(file, I16)
        # A boolean field's value is its type.
        struct.put(field, type, b"" if type in (_TRUE, _FALSE) else _read(file, type))
    return struct


def packed(value: Any, type: int = STRUCT) -> bytes:
    if type in (I16, I32, I64):
        return _varint(2 * value if value >= 0 else -2 * value - 1)
    if type == _BINARY:
        return _varint(len(value)) + value
    if type in (LIST, _SET):
        head = bytes([min(len(value), _LONG_LIST) << 4 | value.item_type])
        head += _varint(len(value)) if len(value) >= _LONG_LIST else b""
        return head + b"".join(packed(item, value.item_type) for item in value)
    if type != STRUCT:
        return value
    parts, last = [], 0
    for field in sorted(value):
        own, step, last = value.types[field], field - last, field
        parts += [bytes([step << 4 | own]) if 0 < step < 16 else bytes([own]) + packed(field, I16)]
        parts += [packed(value[field], own)]
    return b"".join(parts) + b"\0"


def _read(file: IO[bytes], type: int) -> Any:
    if type in (I16, I32, I64):
        zigzag = _read_varint(file)
        return zigzag >> 1 ^ -(zigzag & 1)
    if type == STRUCT:
        return read_struct(file)
    if type == _BINARY:
        return _take(file, _read_varint(file))
    if type in (LIST, _SET):
        items = List()
        length, items.item_type = divmod(_take(file, 1)[0], 16)
        items.extend(
            _read(file, items.item_type) for _ in range(_read_varint(file) if length == _LONG_LIST else length)
        )
        return items
    if type not in _FIXED_BYTES:
        raise ValueError(f"Parquet has no use for Thrift's type {type}")
    return _take(file, _FIXED_BYTES[type])


def _read_varint(file: IO[bytes]) -> int:
    value = 0
    for shift in range(0, _MOST_BITS, 7):
        byte = _take(file, 1)[0]
        value |= (byte & 0x7F) << shift
        if byte < 0x80:
            return value
    raise ValueError("a number has no end")


def _varint(value: int) -> bytes:
    data = bytearray()
    while value >= 0x80:
        data.append(value & 0x7F | 0x80)
        value >>= 7
    return bytes([*data, value])


def _take(file: IO[bytes], size: int) -> bytes:
    if size >> 31 or len(data := file.read(size)) < size:
        raise ValueError("it ends too soon")
    return data
