"""Sorts a grid's lines by how well they fit its commonest kind of row."""

import re

import numpy as np

from denoise_cli.formats.tables.clock import read_clock
from denoise_cli.formats.tables.grid import Grid
from denoise_cli.formats.tables.numbers import read_values
from denoise_cli.formats.tables.styles import EMPTY, GAP, NUMBER, TEXT
from denoise_cli.streaming.stream import Array

#: The share of rows that must agree for something to be the rule of the table.
_MOST = 0.9
#: As in 2024-03, 12:30, 1 Mar, Mar 1 and Fri Mar.
_CLOCK_OUTLINE = re.compile(rb"9[-:/. ][9a]|a[ ,-][9a ]")


class LineKinds:
    """Masks with one entry a line.

    The *key* is the first column that is nearly always filled. Where it is an axis or a timestamp, it tells rows
    from the settings and totals around them, which have numbers in the same places.
    """

    def __init__(self, grid: Grid) -> None:
        self.grid = grid
        self.comment = grid.trait("comment", grid.first)
        self.blank = grid.per_line(grid.kinds != EMPTY) == 0
        self.numbers = np.where(self.comment, 0, grid.per_line(grid.kinds == NUMBER))
        self.words = grid.per_line(grid.kinds == TEXT)
        #: The lines of the kind that holds the most numbers.
        self.typical = _commonest_kind(grid, self.numbers)
        self.width = int(grid.widths[self.typical[0]])
        cells: Array = grid.first[self.typical, None] + np.arange(self.width, dtype=np.int32)
        #: Which columns hold numbers.
        self.numeric = (grid.kinds[cells] == NUMBER).any(axis=0)
        filled = (grid.kinds[cells] != EMPTY).mean(axis=0)
        self.key = int(np.argmax(filled >= _MOST * filled.max()))
        self.key_cells = grid.column(np.arange(len(grid.first)), self.key)
        #: Whether the key is the only column of numbers.
        self.lone = bool(self.numeric[self.key] and self.numeric.sum() == 1)
        #: 1 or -1 if the key is a number that runs one way, else 0.
        self.direction = self._direction()
        self._sort()

    def key_values(self, lines: Array) -> Array:
        return read_values(self.grid, self.key_cells[lines])

    def key_steps(self, lines: Array) -> Array:
        """From each line to the next, if the key is an axis or a clock. Otherwise NaN."""
        values = self.key_values(lines) if self.direction else read_clock(self.grid, self.key_cells[lines])
        return np.full(len(lines) - 1, np.nan) if values is None else np.diff(values)

    def _direction(self) -> int:
        if self.numeric.sum() < 2:
            return 0
        keys = self.key_values(self.typical[:1000])
        keys = keys[np.isfinite(keys)]
        rising, falling = np.sum(keys[1:] > keys[:-1]), np.sum(keys[1:] < keys[:-1])
        if max(rising, falling) < max(2, _MOST * (rising + falling)):
            return 0
        return 1 if rising > falling else -1

    def _sort(self) -> None:
        grid = self.grid
        in_numeric = np.append(self.numeric, False).take(grid.column_of, mode="clip")
        numbers, gaps, texts = (grid.per_line(in_numeric & (grid.kinds == kind)) for kind in (NUMBER, GAP, TEXT))
        key_kinds = grid.kinds[self.key_cells]
        if self.numeric[self.key]:
            strict = self.direction != 0
            keyed = (key_kinds == NUMBER) | (key_kinds == GAP) | ((key_kinds == EMPTY) & (numbers > 0) & (not strict))
        else:
            keyed, strict = self._fitting_labels()
        # "Delta_X, 0.001" over rows whose first cell is empty. Settings that sit beside the data take two cells.
        labelled = (grid.kinds[grid.first] == TEXT) & (self.key == 1)
        complete = grid.widths > np.flatnonzero(self.numeric)[-1]

        #: Lines that have a key and a cell for each column of numbers, whatever is in them.
        self.keyed = keyed & complete & ~labelled & ~self.comment
        #: Lines that are certainly rows. A table starts and ends with one.
        self.solid = self.keyed & (texts <= numbers)
        if self.direction:
            self.solid &= numbers > 0
        usual_text = np.append(grid.kinds[grid.line(self.typical[0])] == TEXT, True).take(grid.column_of, mode="clip")
        #: Lines with a word where rows have a number, a timestamp or nothing.
        self.wordy = (grid.per_line((grid.kinds == TEXT) & ~usual_text) > 0) | ((key_kinds == TEXT) & ~keyed)
        #: Lines that are either a row with a gap or a word in it, or a part of the header that holds numbers.
        self.flawed = ~self.solid & ~self.comment & ((numbers > 0) | ((gaps > 0) & ~self.wordy))
        #: Lines that could name the columns.
        self.heading = ~keyed & ~self.comment & (numbers == 0) & (2 * texts >= self.numeric.sum())
        if self.lone:
            # One word in a lone column is a bad reading. It takes a second line to make a heading of it.
            shapes = grid.shape_of[self.key_cells]
            self.heading[1:] &= (self.blank | self.comment | self.heading)[:-1] & (shapes[1:] != shapes[:-1])
        else:
            self.heading &= self.words >= 2
        empty_row = self.blank & ((grid.widths > 1) | grid.trait("quoted", grid.first)) & (grid.delimiter != " ")
        loose = (numbers + gaps > 0) | empty_row | (self.lone & (texts > 0) & ~self.heading)
        #: What counts as a row between two solid ones.
        self.row = (keyed | (loose & ((key_kinds != TEXT) & ~self.blank if strict else True))) & ~self.comment

    def _fitting_labels(self) -> tuple[Array, bool]:
        """Which lines' text keys are like those of the rows, and whether those are timestamps."""
        shape_of = self.grid.shape_of[self.key_cells]
        present, index = np.unique(shape_of, return_inverse=True)
        outlines = [_outline(self.grid.shapes[shape]) for shape in present]
        names, outline_of = np.unique(np.array(outlines, dtype=object), return_inverse=True)
        outline_of = outline_of[index]
        counts = np.bincount(outline_of[self.typical], minlength=len(names))
        usual = counts >= max(3, min(20, len(self.typical) // 20))
        is_text = self.grid.kinds[self.key_cells] == TEXT
        is_clock = _CLOCK_OUTLINE.fullmatch(names[counts.argmax()]) is not None
        if counts[usual].sum() < (0.5 if is_clock else 0.97) * len(self.typical):
            return (self.grid.kinds[self.key_cells] != EMPTY) & (self.numbers > 0), False
        return is_text & usual[outline_of], is_clock


def _outline(shape: bytes) -> bytes:
    """How a label starts, such that all of one clock's timestamps start alike."""
    shape = shape[:80].strip(b"\xef\xbb\xbf\"' \0\r")
    return re.sub(rb"[A-Za-z]+", b"a", re.sub(rb"9+", b"9", shape))[:3] if b"9" in shape else shape


def _commonest_kind(grid: Grid, numbers: Array) -> Array:
    """Lines are of a kind when they are equally wide and have text in the same columns."""
    weights = np.random.default_rng(0).integers(1 << 30, size=int(grid.widths.max()), dtype=np.int32)
    kinds = (grid.per_line(weights[grid.column_of] * (grid.kinds == TEXT)) << 8) + grid.widths
    lines = np.flatnonzero(numbers)
    _, kind_of = np.unique(kinds[lines], return_inverse=True)
    lines = lines[kind_of == np.bincount(kind_of, numbers[lines]).argmax()]
    return lines[grid.widths[lines] == grid.widths[lines[0]]]
