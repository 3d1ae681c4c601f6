"""Copies a Parquet file with some column chunks taken from another. All the rest keeps its bytes.

Writing the whole table again would pass it through Arrow's types, which lack some of Parquet's.
"""

import io
import os
import zlib
from collections.abc import Iterator, Mapping
from enum import IntEnum
from itertools import takewhile
from typing import IO

from denoise_cli.formats.arrays.parquet.thrift import I32, I64, Struct, packed, read_struct

File = IO[bytes]

_MAGIC = b"PAR1"


# The numbers of the fields that are used here, as parquet.thrift gives them.
class _Footer(IntEnum):
    ROW_GROUPS = 4
    COLUMN_ORDERS = 7


class _Group(IntEnum):
    COLUMNS = 1
    UNPACKED_SIZE = 2
    ROWS = 3
    SORTING_COLUMNS = 4
    OFFSET = 5
    SIZE = 6


class _Chunk(IntEnum):
    OFFSET = 2
    METADATA = 3
    OFFSET_INDEX = 4
    OFFSET_INDEX_SIZE = 5
    COLUMN_INDEX = 6
    COLUMN_INDEX_SIZE = 7


class _Metadata(IntEnum):
    PATH = 3
    UNPACKED_SIZE = 6
    SIZE = 7
    DATA_PAGE = 9
    INDEX_PAGE = 10
    DICTIONARY_PAGE = 11
    BLOOM_FILTER = 14


class _Page(IntEnum):
    SIZE = 3
    CHECKSUM = 4


#: The first field of an offset index is its pages, that of a page its offset, that of a Bloom filter its size, and
#: that of a sorting column its number.
_FIRST = 1
_PAGE_OFFSETS = (_Metadata.DATA_PAGE, _Metadata.INDEX_PAGE, _Metadata.DICTIONARY_PAGE)


class Layout:
    """Where the parts of a Parquet file lie. Damage raises ValueError, LookupError or TypeError."""

    def __init__(self, file: File) -> None:
        self.file = file
        self._end = file.seek(-8, os.SEEK_END)
        size = int.from_bytes(file.read(4), "little")
        self.footer = read_struct(io.BytesIO(self.read(self._end - size, size)))
        self.groups: list[Struct] = self.footer[_Footer.ROW_GROUPS]

    def read(self, start: int, size: int) -> bytes:
        if not 0 <= start <= start + size <= self._end:
            raise ValueError("a part lies outside the file")
        self.file.seek(start)
        return self.file.read(size)

    def struct_at(self, start: int) -> tuple[Struct, int]:
        """The struct that starts there, and its size in bytes."""
        self.read(start, 0)
        return read_struct(self.file), self.file.tell() - start

    def pages(self, chunk: Struct) -> Iterator[tuple[Struct, bytes]]:
        """Each page's header, and all its bytes. A page that fails its checksum is damage."""
        position = _start(chunk)
        stop = position + chunk[_Chunk.METADATA][_Metadata.SIZE]
        while position < stop:
            header, header_size = self.struct_at(position)
            page = self.read(position, header_size + max(header[_Page.SIZE], 0))
            if _Page.CHECKSUM in header and zlib.crc32(page[header_size:]) != header[_Page.CHECKSUM] % 2**32:
                raise ValueError("a page fails its checksum")
            yield header, page
            position += len(page)

    def checksums(self, column: int) -> list[int]:
        """One for each row group, over the column's pages."""
        sums = [0] * len(self.groups)
        for number, group in enumerate(self.groups):
            for _, page in self.pages(group[_Group.COLUMNS][column]):
                sums[number] = zlib.crc32(page, sums[number])
        return sums

    def has_checksums(self, column: int) -> bool:
        return any(_Page.CHECKSUM in header for header, _ in self.pages(self._first_chunk(column)))

    def has_page_index(self, column: int) -> bool:
        return _Chunk.OFFSET_INDEX in self._first_chunk(column)

    def has_bloom_filter(self, column: int) -> bool:
        return _Metadata.BLOOM_FILTER in self._first_chunk(column)[_Chunk.METADATA]

    def _first_chunk(self, column: int) -> Struct:
        return next(group for group in self.groups if group[_Group.ROWS])[_Group.COLUMNS][column]


def splice(original: Layout, donor: Layout, columns: Mapping[int, int], output: File) -> None:
    """`columns` gives, for each column to replace, the donor's. The donor has the row groups that are not empty.

    The footer of `original` becomes that of the output.
    """
    output.write(_MAGIC)
    moved: list[tuple[Layout, Struct, int]] = []
    donated = iter(donor.groups)
    for group in original.groups:
        chunks, start = group[_Group.COLUMNS], output.tell()
        replacements = next(donated)[_Group.COLUMNS] if group[_Group.ROWS] else None
        for column, old in enumerate(chunks):
            source = original
            if replacements and column in columns:
                source, chunks[column] = donor, replacements[columns[column]]
                chunks[column][_Chunk.METADATA][_Metadata.PATH] = old[_Chunk.METADATA][_Metadata.PATH]
            moved.append((source, chunks[column], _copy_pages(source, chunks[column], output)))
        group[_Group.UNPACKED_SIZE] = sum(chunk[_Chunk.METADATA][_Metadata.UNPACKED_SIZE] for chunk in chunks)
        group.put(_Group.OFFSET, I64, start)
        group.put(_Group.SIZE, I64, output.tell() - start)
        if order := group.get(_Group.SORTING_COLUMNS):
            # The rows are no longer sorted by a column that changed, nor by those that broke its ties.
            order[:] = list(takewhile(lambda key: key[_FIRST] not in columns, order))
    for copy in (_copy_bloom_filter, _copy_column_index, _copy_offset_index):
        for source, chunk, shift in moved:
            copy(source, chunk, shift, output)
    if orders := original.footer.get(_Footer.COLUMN_ORDERS):
        # How a column's statistics were worked out.
        for column, own in columns.items():
            orders[column] = donor.footer[_Footer.COLUMN_ORDERS][own]
    footer = packed(original.footer)
    output.write(footer + len(footer).to_bytes(4, "little") + _MAGIC)


def _start(chunk: Struct) -> int:
    """Some writers give an offset of 0 for a kind of page that is not there."""
    return min(filter(None, map(chunk[_Chunk.METADATA].get, _PAGE_OFFSETS)), default=0)


def _copy_pages(source: Layout, chunk: Struct, output: File) -> int:
    """Gives the bytes by which the chunk moved."""
    shift, metadata = output.tell() - _start(chunk), chunk[_Chunk.METADATA]
    metadata[_Metadata.SIZE] = sum(output.write(page) for _, page in source.pages(chunk))
    metadata.update({field: metadata[field] + shift for field in _PAGE_OFFSETS if metadata.get(field)})
    chunk[_Chunk.OFFSET] = chunk[_Chunk.OFFSET] and _start(chunk)
    return shift


def _copy_bloom_filter(source: Layout, chunk: Struct, shift: int, output: File) -> None:
    metadata = chunk[_Chunk.METADATA]
    if start := metadata.get(_Metadata.BLOOM_FILTER):
        header, header_size = source.struct_at(start)
        metadata[_Metadata.BLOOM_FILTER] = output.tell()
        output.write(source.read(start, header_size + header[_FIRST]))


def _copy_column_index(source: Layout, chunk: Struct, shift: int, output: File) -> None:
    if start := chunk.get(_Chunk.COLUMN_INDEX):
        chunk[_Chunk.COLUMN_INDEX] = output.tell()
        output.write(source.read(start, chunk[_Chunk.COLUMN_INDEX_SIZE]))


def _copy_offset_index(source: Layout, chunk: Struct, shift: int, output: File) -> None:
    if start := chunk.get(_Chunk.OFFSET_INDEX):
        index, _ = source.struct_at(start)
        for page in index[_FIRST]:
            page[_FIRST] += shift
        chunk[_Chunk.OFFSET_INDEX] = output.tell()
        chunk.put(_Chunk.OFFSET_INDEX_SIZE, I32, output.write(packed(index)))
