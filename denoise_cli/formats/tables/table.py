"""One block of a grid as named columns, each knowing the cells that it came from."""

import re
from dataclasses import dataclass, replace
from itertools import takewhile

import numpy as np

from denoise_cli.formats import limits
from denoise_cli.formats.columns.column import Column
from denoise_cli.formats.columns.names import is_summary, split_unit
from denoise_cli.formats.options import SPACES, ReadOptions
from denoise_cli.formats.tables.clock import read_clock
from denoise_cli.formats.tables.dialect import check_commas
from denoise_cli.formats.tables.grid import Grid
from denoise_cli.formats.tables.headings import find_headings
from denoise_cli.formats.tables.numbers import decimal_marks, read_values
from denoise_cli.formats.tables.rows import Rows
from denoise_cli.formats.tables.styles import EMPTY, GAP, NUMBER, TEXT
from denoise_cli.streaming.stream import Array

#: Fewer numbers than this in a longer table are notes in the margin.
_FEW_NUMBERS = 8
#: Rows that a list of settings beside the data fills at most.
SETTINGS_ROWS = 32
#: The share of rows with a number too many, up to which they are faults rather than a sparse column.
_RARE = 0.02
#: The header of a seismogram as TSPAIR or SLIST text, whose readers go by the type that it gives.
_SAYS_WHOLE = re.compile(rb"\W*TIMESERIES .*, *INTEGER *,")


@dataclass(frozen=True)
class Table:
    grid: Grid
    columns: list[Column]
    #: For each column, its cells and its decimal mark.
    cells: list[Array]
    decimal_marks: list[int]
    warnings: list[str]
    #: Whether its columns are the file's rows.
    is_turned: bool = False
    #: Whether the file says that it holds whole numbers alone.
    is_whole: bool = False
    #: What sets its columns' names apart from those of the file's other tables.
    prefix: str = ""


def read_table(grid: Grid, lines: Array, rows: Rows | None, options: ReadOptions) -> Table:
    warnings: list[str] = []
    if rows:
        cells, names = _rows(grid, rows)
        units, aliases = [""] * len(cells), [[name] for name in names]
    else:
        cells = _columns(grid, lines, warnings)
        filled = [bool(np.mean(grid.kinds[column] != EMPTY) > 0.5) for column in cells]
        headings = find_headings(grid, int(lines[0]), filled)
        if grid.delimiter == "," and options.delimiter is None:
            above = grid.filled_width(int(lines[0]) - 1) if lines[0] else 0
            check_commas(grid, cells, len(cells) if all(headings.names) else above)
        names = [name or f"column {index}" for index, name in enumerate(headings.names, 1)]
        units, aliases = headings.units, [[row[index] for row in headings.rows] for index in range(len(cells))]

    numeric = [_holds_numbers(grid, cells, index) for index in range(len(cells))]
    counted = [column if holds else column[:0] for column, holds in zip(cells, numeric, strict=True)]
    marks, doubts = decimal_marks(grid, counted, options.decimal)
    columns = []
    for index, name in enumerate(names):
        also = tuple(alias for alias in (*aliases[index], split_unit(name)[0]) if alias)
        if numeric[index]:
            unit = units[index] or _unit_in_cells(grid, cells[index])
            columns.append(Column(name, read_values(grid, cells[index], marks[index]), unit, also))
        else:
            clock = read_clock(grid, cells[index])
            # 12:30 is hours and minutes, or minutes and seconds.
            is_vague = re.fullmatch(r"\d+:\d\d", grid.words(cells[index][0]))
            columns.append(Column(name, clock, None if is_vague else "s", also, is_clock=clock is not None))
    if rows:
        summaries = len(list(takewhile(is_summary, reversed(names))))
        # Rows that are all called so, but for an axis, are the signals.
        for index in range(len(names) - summaries, len(names)) if len(names) - summaries > 1 else ():
            columns[index] = replace(columns[index], is_excluded=True)
    is_whole = lines[0] > 0 and _SAYS_WHOLE.match(grid.line_words(lines[0] - 1)) is not None
    return Table(grid, columns, cells, marks, warnings + doubts, rows is not None, bool(is_whole))


def _unit_in_cells(grid: Grid, cells: Array) -> str | None:
    """As in "12 ms". A label, as in "t=12", is none."""
    middle = cells[len(cells) // 2]
    unit = grid.text.words(grid.styles[grid.shape_of[middle]].unit)
    return unit if unit and grid.words(middle).endswith(unit) else None


def _rows(grid: Grid, rows: Rows) -> tuple[list[Array], list[str]]:
    """Signals saved as rows, each perhaps with a name in front."""
    limits.check_count(len(rows.lines), limits.CHANNELS, "signals")
    limits.check_count(len(rows.lines) * rows.length, limits.CELLS, "cells")
    firsts = grid.first[rows.lines]
    is_named = np.any((grid.kinds[firsts] == TEXT) & (rows.offsets > 0))
    names = [grid.words(cell) if is_named and grid.kinds[cell] == TEXT else "" for cell in firsts]
    return list(rows.cells(grid)), [name or f"row {index}" for index, name in enumerate(names, 1)]


def _columns(grid: Grid, lines: Array, warnings: list[str]) -> list[Array]:
    filled = np.maximum.reduceat(np.where(grid.kinds != EMPTY, grid.column_of + 1, 0), grid.first)[lines]
    limits.check_count(int(filled.max()), limits.COLUMNS, "columns")
    limits.check_count(int(filled.max()) * len(lines), limits.CELLS, "cells")
    shifted = _shifted(grid, lines, filled)
    if shifted.any():
        warnings.append(
            f"{shifted.sum():,} of its rows had a cell too many or too few and were left as they are, "
            f"the first starting with {grid.place(grid.first[lines[shifted][0]])}"
        )
    width = filled[~shifted].max()
    if width == 1 and lines[0] and grid.delimiter != SPACES:
        # A column that is named and empty shows that the other one is not the file's only column, and so its signal.
        width = max(1, min(grid.filled_width(lines[0] - 1), grid.widths[lines].min()))
    return [np.where(shifted, grid.absent, grid.column(lines, index)) for index in range(width)]


def _shifted(grid: Grid, lines: Array, filled: Array) -> Array:
    """Rows in which there is no telling which column a number belongs to."""
    usual = int(np.bincount(filled if grid.delimiter == SPACES else grid.widths[lines]).argmax())
    shifted = grid.kinds[grid.column(lines, usual)] == NUMBER
    if shifted.sum() > max(1, _RARE * len(lines)):
        shifted[:] = False
    if grid.delimiter == SPACES:
        # Spaces leave no trace of an empty cell. Only a last column that ends early is plain to see.
        last = grid.kinds[grid.column(lines, usual - 1)]
        short = (filled < usual) & (filled > 1)
        if np.sum(last == NUMBER) > np.sum(last == TEXT) and np.any(short[:-1] & ~short[1:]):
            shifted |= short
    return shifted if not shifted.all() else ~shifted


def _holds_numbers(grid: Grid, cells: list[Array], index: int) -> bool:
    kinds = grid.kinds[cells[index]]
    is_number = kinds == NUMBER
    numbers = int(is_number.sum())
    if numbers <= np.sum(kinds == TEXT):
        return False
    if 2 * numbers >= len(kinds) or len(cells) == 1:
        return True
    # Settings beside the data fill a few rows at the top, or have words among them, or labels on their left.
    left = grid.kinds[cells[index - 1]]
    labelled = index > 0 and np.mean(left[is_number] == TEXT) > 0.5 and np.mean(left == EMPTY) > 0.5
    at_top = not np.any(kinds[SETTINGS_ROWS:] != EMPTY) and len(kinds) > 2 * SETTINGS_ROWS
    wordy = 4 * np.sum(kinds == TEXT) > numbers
    return not (labelled or at_top or wordy) and numbers + np.sum(kinds == GAP) >= _FEW_NUMBERS
