"""Tables whose signals run along the rows: whether this is one, and which cells of each row are its samples."""

from dataclasses import dataclass

import numpy as np

from denoise_cli.errors import DenoiseError
from denoise_cli.formats.axis import FEW_SAMPLES, Guess, checked_axis
from denoise_cli.formats.columns.direction import (
    ALONG,
    DOWN,
    FEW_HEADINGS,
    guess_direction,
    is_axis,
    is_label,
    is_run,
    numbered_run,
)
from denoise_cli.formats.options import SPACES
from denoise_cli.formats.tables.clock import read_clock
from denoise_cli.formats.tables.edges import FEW_ROWS
from denoise_cli.formats.tables.grid import Grid
from denoise_cli.formats.tables.lines import LineKinds
from denoise_cli.formats.tables.numbers import read_values
from denoise_cli.formats.tables.styles import EMPTY, GAP, NUMBER, TEXT
from denoise_cli.streaming.stream import Array

#: Rows that show whether the first column is an axis.
_SAMPLED_ROWS = 512
#: The most columns of numbers that may label a row, as a stage's X, Y and Z and a time do.
_MOST_LABELS = 4
#: The most cells of a header that are read one by one. A longer one is looked at only if it is all numbers.
_MOST_HEADINGS = 1 << 14


@dataclass(frozen=True)
class Rows:
    """Each of the lines is a signal, or the axis. Its samples are `length` cells from its own offset."""

    lines: Array
    offsets: Array
    length: int

    def cells(self, grid: Grid, rows: slice = slice(None), samples: slice = slice(None)) -> Array:
        """Shaped (lines, samples)."""
        lines, places = self.lines[rows, None], self.offsets[rows, None] + np.arange(self.length)[samples]
        return np.where(places < grid.widths[lines], grid.first[lines] + places, grid.absent)


class _Values:
    """The rows' samples as a matrix, of which only the parts that are asked for are read."""

    def __init__(self, grid: Grid, rows: Rows) -> None:
        self._grid, self._rows = grid, rows
        self.shape = (len(rows.lines), rows.length)

    def __getitem__(self, place: tuple[slice, slice]) -> Array:
        cells = self._rows.cells(self._grid, *place)
        return read_values(self._grid, cells.ravel()).reshape(cells.shape)


@dataclass(frozen=True)
class _Header:
    line: int
    #: The cells that are numbered alike, their numbers, and how far to the right of them the data's cells stand.
    run: slice
    numbers: Array
    shift: int


def signals_as_rows(lines: LineKinds, axis: int | None) -> tuple[Rows | None, Guess]:
    """The rows, unless the signals run down the columns. `axis` is the value of --axis."""
    grid, length = lines.grid, int(lines.numeric.sum())
    rows = np.flatnonzero(2 * lines.numbers > length)
    is_wide = length > len(rows) and (length >= FEW_ROWS or len(rows) == 1)
    axis = None if axis is None else checked_axis(axis, (len(rows), length))
    if axis == DOWN or (axis is None and not is_wide and length < FEW_HEADINGS):
        return None, Guess(DOWN)
    if axis == ALONG and length < 2:
        raise DenoiseError("its rows hold one number each, so no signal runs along them: leave out --axis")
    if not is_wide:
        # Settings above a narrow table have about as many numbers to a line as its rows.
        solid = np.flatnonzero(lines.solid[rows] | (lines.numbers[rows] >= FEW_HEADINGS))
        rows = rows[solid[0] : solid[-1] + 1] if len(solid) else rows
    if not len(rows):
        return None, Guess(DOWN)
    header = _header(lines, rows)
    rows = rows[rows != header.line] if header else rows
    found = _under(header, rows) if header else _unheaded(grid, rows)
    guess = Guess(ALONG) if axis == ALONG else _guess(lines, found, header, is_wide)
    if guess.axis == DOWN:
        return None, guess
    if header and 2 * lines.numbers[header.line] > found.length:
        found = Rows(np.append(header.line, rows), np.append(header.run.start, found.offsets), found.length)
    return found, guess


def _guess(lines: LineKinds, rows: Rows, header: _Header | None, is_wide: bool) -> Guess:
    grid, count = lines.grid, len(rows.lines)
    above = np.flatnonzero(~lines.blank[: rows.lines[0]])
    is_named = len(above) > 0 and lines.words[above[-1]] >= rows.length - 1 > 0
    if count == 1:
        return Guess(DOWN if is_named and rows.length < FEW_SAMPLES else ALONG)
    if is_named and not header:
        return Guess(DOWN)
    across = header is not None and is_axis(header.numbers)
    down = _has_axis_down(lines, rows.lines[:_SAMPLED_ROWS])
    usual = ALONG if is_wide and (across or not is_named) else DOWN
    return guess_direction(_Values(grid, rows), across=across, down=down, usual=usual)


def _has_axis_down(lines: LineKinds, rows: Array) -> bool:
    """Times or wavelengths in the first column, even or not. The rows' numbers and a raster's positions are none."""
    if not lines.direction:
        clock = read_clock(lines.grid, lines.key_cells[rows])
        return clock is not None and is_run(clock)
    keys = lines.key_values(rows)
    return is_axis(keys) or (len(rows) >= FEW_HEADINGS and not is_label(keys))


def _header(lines: LineKinds, rows: Array) -> _Header | None:
    """The first of the rows, or the line above it, if that is a run of numbers or of numbered names."""
    grid = lines.grid
    above = np.flatnonzero(~lines.blank[: rows[0]])[-1:]
    for line, below in [(rows[0], rows[1:]), *((line, rows) for line in above)]:
        if not len(below):
            continue
        run, numbers = _numbered(grid, line)
        width = grid.filled_width(below[0])
        if not is_run(numbers) or 2 * len(numbers) <= lines.numbers[below[0]]:
            continue
        # Spaces leave no trace of the empty cells over the labels, and R gives its row labels no cell at all.
        shift = max(width - grid.filled_width(line), 0)
        shift *= grid.delimiter == SPACES or grid.widths[line] < grid.widths[below[0]]
        under = read_values(grid, grid.line(below[0])[run.start + shift : run.stop + shift])
        # Channels whose levels are in order make a run of every row, or nearly so.
        near = np.abs(under - numbers[: len(under)]) < 2 * np.abs(np.diff(numbers)).mean()
        is_like = is_run(under) or 2 * near.sum() > len(numbers)
        if grid.kinds[grid.first[line]] == EMPTY or shift or line != rows[0] or not is_like:
            return _Header(int(line), run, numbers, int(shift))
    return None


def _numbered(grid: Grid, line: int) -> tuple[slice, Array]:
    cells = grid.line(line)
    numbers = np.flatnonzero(grid.kinds[cells] == NUMBER)
    if 2 * len(numbers) > len(cells):
        # One spoilt cell does not end the run.
        longest = max(np.split(numbers, np.flatnonzero(np.diff(numbers) > 2) + 1), key=len)
        run = slice(int(longest[0]), int(longest[-1]) + 1)
        return run, read_values(grid, cells[run])
    return numbered_run([grid.words(cell) for cell in cells] if len(cells) <= _MOST_HEADINGS else [])


def _under(header: _Header, rows: Array) -> Rows:
    """Only the cells under the header's run are samples."""
    return Rows(rows, np.full(len(rows), header.run.start + header.shift), len(header.numbers))


def _unheaded(grid: Grid, rows: Array) -> Rows:
    """The samples follow any words at the front of the rows, and any columns of numbers that are plainly labels."""
    kinds = [grid.kinds[grid.line(line)] for line in rows]
    held = [np.flatnonzero((row == NUMBER) | (row == GAP))[[0, -1]] for row in kinds]
    start = max(max(int(np.argmax(row != TEXT)) for row in kinds), min(int(first) for first, _ in held))
    stop = max(int(last) for _, last in held) + 1
    if len(rows) >= FEW_ROWS:
        last = min(start + _MOST_LABELS, stop - 2)
        while start < last and is_label(read_values(grid, grid.column(rows, start))):
            start += 1
    return Rows(rows, np.full(len(rows), start), stop - start)
