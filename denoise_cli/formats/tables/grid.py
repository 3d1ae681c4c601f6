"""A text cut into lines and cells, each cell known by where it is and what shape it has."""

import re
from collections import defaultdict
from functools import cached_property
from itertools import count

import numpy as np

from denoise_cli.formats import limits
from denoise_cli.formats.options import SPACES
from denoise_cli.formats.tables.encoding import Text
from denoise_cli.formats.tables.styles import EMPTY, NUMBER, TEXT, TO_SHAPE, style_of
from denoise_cli.streaming.stream import Array

#: Cells handled at a time wherever each becomes a Python object, so that memory and caches are not swamped.
BATCH = 1 << 16
#: The share of a column's numbers that must carry one unit for "12 mV" to be a number rather than a title.
_UNIT_SHARE = 0.8
_LF = ord("\n")
_CR = ord("\r")
_SPACE = ord(" ")
_TAB = ord("\t")


class Grid:
    """Cells are numbered through the whole text, and tile it with one separating byte after each.

    The last cell is an empty one on a line of its own. It stands in for the cells that short lines lack.
    """

    def __init__(self, text: Text, delimiter: str) -> None:
        self.text, self.delimiter = text, delimiter
        data = text.data + b"\n\n"
        self.bytes = np.frombuffer(data, np.uint8)
        separators, line_ends = _separators(data, self.bytes, delimiter)
        limits.check_count(int(np.count_nonzero(separators)) - 2, limits.CELLS, "cells")
        #: Cell i is bytes bounds[i] to bounds[i + 1] - 1.
        self.bounds = np.concatenate([[0], np.flatnonzero(separators) + 1]).astype(np.int32)
        #: Line i is cells first[i] to first[i] + widths[i].
        after = np.flatnonzero(line_ends[self.bounds[1:] - 1]) + 1
        self.widths = np.diff(after, prepend=0).astype(np.int32)
        self.first = (after - self.widths).astype(np.int32)
        self.absent = len(self.bounds) - 2
        longest = np.diff(self.bounds[after], prepend=0).max()
        limits.check_bytes(int(longest), limits.LINE_BYTES, "one line holds")

        self.shapes, self.shape_of = _shapes(data, self.bounds)
        self.styles = [style_of(shape) for shape in self.shapes]
        self._traits: dict[str, Array] = {}
        self.kinds = self.trait("kind", slice(None)).astype(np.uint8)
        self._demote_stray_units()

    @cached_property
    def column_of(self) -> Array:
        return np.arange(len(self.shape_of), dtype=np.int32) - np.repeat(self.first, self.widths)

    def trait(self, field: str, cells: Array | slice) -> Array:
        """One field of `Style` for each of `cells`."""
        if field not in self._traits:
            self._traits[field] = np.array([getattr(style, field) for style in self.styles])
        return self._traits[field].take(self.shape_of[cells])

    def per_line(self, per_cell: Array) -> Array:
        return np.add.reduceat(per_cell, self.first, dtype=np.int64)

    def column(self, lines: Array, index: int) -> Array:
        return np.where(self.widths[lines] > index, self.first[lines] + index, self.absent)

    def line(self, line: int) -> Array:
        return np.arange(self.first[line], self.first[line] + self.widths[line])

    def filled_width(self, line: int) -> int:
        """The line's cells up to its last that is not empty."""
        return int(np.flatnonzero(self.kinds[self.line(line)] != EMPTY).max(initial=-1)) + 1

    def spans(self, cells: Array) -> tuple[Array, Array]:
        """Where each cell's value starts and stops, without padding, quotes or unit."""
        return self.bounds[cells] + self.trait("lead", cells), self.bounds[cells + 1] - 1 - self.trait("trail", cells)

    def words(self, cell: int) -> str:
        """A cell as text, without padding or quotes."""
        words = self.text.words(self.text.data[self.bounds[cell] : self.bounds[cell + 1] - 1])
        if self.styles[self.shape_of[cell]].quoted:
            words = words.removeprefix("=")[1:-1].replace('""', '"')
        return words.strip()

    def line_words(self, line: int) -> bytes:
        return self.text.data[self.bounds[self.first[line]] : self.bounds[self.first[line] + self.widths[line]] - 1]

    def place(self, cell: int) -> str:
        """A cell for a message: its words, and its line as an editor counts them."""
        data, stop = self.text.data, int(self.bounds[cell])
        line = 1 + data.count(b"\n", 0, stop) + data.count(b"\r", 0, stop) - data.count(b"\r\n", 0, stop)
        return f"{self.words(cell)[:40]!r} on line {line:,}"

    def _demote_stray_units(self) -> None:
        units: dict[bytes, int] = defaultdict(count(1).__next__, {b"": 0})
        unit_of = np.array([units[style.unit] for style in self.styles])
        if len(units) == 1:
            return
        cells = np.flatnonzero((unit_of > 0)[self.shape_of])
        columns = self.column_of[cells].astype(np.int64)
        numbers = np.bincount(self.column_of[self.kinds == NUMBER])
        pairs = columns * len(units) + unit_of[self.shape_of[cells]]
        _, pair_of, counts = np.unique(pairs, return_inverse=True, return_counts=True)
        self.kinds[cells[counts[pair_of] < np.maximum(3, _UNIT_SHARE * numbers[columns])]] = TEXT


def _separators(data: bytes, codes: Array, delimiter: str) -> tuple[Array, Array]:
    """Masks of the bytes that end a cell and of those that end a line. The CR of a CRLF is left as padding."""
    line_ends = codes == _LF
    line_ends[:-1] |= (codes[:-1] == _CR) & ~line_ends[1:]
    if delimiter == SPACES:
        blank = (codes == _SPACE) | (codes == _TAB)
        separators = np.zeros_like(blank)
        separators[1:] = blank[1:] & (codes[:-1] > _SPACE)
        if data.startswith(b"\xef\xbb\xbf"):
            separators[3] = False
    else:
        separators = codes == ord(delimiter)
    separators |= line_ends
    if b'"' in data or b"'" in data:
        edges = np.fromiter((edge for cell in _quoted(delimiter).finditer(data) for edge in cell.span()), np.int64)
        separators &= ~alternate(edges, len(codes))
    return separators, line_ends


def _quoted(delimiter: str) -> re.Pattern[bytes]:
    """Whole cells in quotes. A quote anywhere else, as in 5" or o'clock, is just a character."""
    edge = rb"\r\n" + (rb" \t" if delimiter == SPACES else re.escape(delimiter.encode()))
    start = rb"(?:(?<![^" + edge + rb"])|(?<=\xef\xbb\xbf)|(?<=[" + edge + rb"] ))"
    return re.compile(start + rb"""(?:"(?:[^"]++|"")*+"|'[^'\r\n]*+')(?= *+[""" + edge + rb"])")


def alternate(edges: Array, size: int) -> Array:
    """A mask of `size` that is true from edges[0] to edges[1], from edges[2] to edges[3], and so on."""
    return np.repeat(np.arange(len(edges) + 1) % 2 == 1, np.diff(edges, prepend=0, append=size))


def _shapes(data: bytes, bounds: Array) -> tuple[list[bytes], Array]:
    """The distinct shapes, and each cell's index among them."""
    known: dict[bytes, int] = defaultdict(count().__next__)
    shape_of = np.empty(len(bounds) - 1, np.int32)
    for start in range(0, len(shape_of), BATCH):
        edges = bounds[start : start + BATCH + 1]
        piece = bytearray(data[edges[0] : edges[-1]].translate(TO_SHAPE))
        # No shape has a 0 in it, so 0 can mark the separators, which quoted cells may also hold.
        np.frombuffer(piece, np.uint8)[edges[1:] - 1 - edges[0]] = ord("0")
        shapes = bytes(piece[:-1]).split(b"0")
        shape_of[start : start + BATCH] = np.fromiter(map(known.__getitem__, shapes), np.int32, len(shapes))
    return list(known), shape_of
