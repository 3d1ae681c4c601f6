"""Reading bytes whose sizes come from a header that may lie."""

import os
import struct
from typing import IO, Any, NamedTuple

from denoise_cli.formats.audio.errors import DAMAGED_HEADER, AudioError, check_metadata
from denoise_cli.formats.text import decoded

File = IO[bytes]

#: Bytes copied at a time: few system calls, and little memory.
_COPY_BYTES = 1 << 20


class ByteRange(NamedTuple):
    """A run of bytes in a file."""

    start: int
    size: int

    @property
    def end(self) -> int:
        return self.start + self.size


def size_of(file: File) -> int:
    return file.seek(0, os.SEEK_END)


def peek(file: File, start: int, size: int) -> bytes:
    """Up to `size` bytes, where `size` is a small constant."""
    file.seek(start)
    return file.read(size)


def read_metadata(file: File, start: int, size: int) -> bytes:
    """Exactly `size` bytes. Nothing is allocated until the file is known to hold them."""
    if size < 0 or start + size > size_of(file):
        raise AudioError(DAMAGED_HEADER)
    check_metadata(size)
    return peek(file, start, size)


def unpack(layout: str, data: bytes, offset: int = 0) -> tuple[Any, ...]:
    if offset + struct.calcsize(layout) > len(data):
        raise AudioError(DAMAGED_HEADER)
    return struct.unpack_from(layout, data, offset)


def patched(data: bytes, offset: int, layout: str, *values: float) -> bytes:
    """`data` with one field replaced. Data too short to have the field stays as it is."""
    field = struct.pack(layout, *values)
    end = offset + len(field)
    return data[:offset] + field + data[end:] if end <= len(data) else data


def copy(source: File, span: ByteRange, target: File) -> None:
    for start in range(span.start, span.end, _COPY_BYTES):
        target.write(peek(source, start, min(_COPY_BYTES, span.end - start)))


def copy_all(source: File, target: File) -> None:
    copy(source, ByteRange(0, size_of(source)), target)


def legacy_text(data: bytes) -> str:
    """Text that ends at a NUL, from a field that states no encoding."""
    return decoded(data.partition(b"\0")[0])
