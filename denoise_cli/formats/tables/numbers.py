"""The values of cells, and the decimal mark that each column uses."""

from collections.abc import Sequence

import numpy as np

from denoise_cli.errors import DenoiseError
from denoise_cli.formats.tables.grid import BATCH, Grid
from denoise_cli.formats.tables.styles import COMMA, GAP, NUMBER, POINT, read_number
from denoise_cli.streaming.stream import Array

_FLAGS = "give --decimal comma or --decimal point"


def read_values(grid: Grid, cells: Array, mark: int = 0) -> Array:
    """NaN where there is no number. With a `mark`, the other one sets off thousands wherever it could."""
    kinds = grid.kinds[cells]
    values = np.where(kinds == GAP, grid.trait("value", cells), np.nan)
    marks = grid.trait("mark", cells)
    grouped = _doubtful(grid, cells) & (marks != mark) if mark else np.zeros(len(cells), bool)
    plain = grid.trait("plain", cells) & ~grouped
    starts, stops = grid.spans(cells)

    quick = np.flatnonzero((kinds == NUMBER) & plain)
    for start in range(0, len(quick), BATCH):
        batch = quick[start : start + BATCH]
        values[batch] = _read_plain(grid.bytes, starts[batch], stops[batch])
    for index in np.flatnonzero((kinds == NUMBER) & ~plain):
        number = grid.text.data[starts[index] : stops[index]]
        values[index] = read_number(number, mark if grouped[index] else int(marks[index]) or POINT)
    return values


def _read_plain(codes: Array, starts: Array, stops: Array) -> Array:
    offsets = np.arange((stops - starts).max())
    characters = codes.take(starts[:, None] + offsets, mode="clip")
    characters[offsets >= (stops - starts)[:, None]] = 0
    characters[characters == COMMA] = POINT
    with np.errstate(over="ignore"):
        return characters.view(f"S{len(offsets)}")[:, 0].astype(np.float64)


def _doubtful(grid: Grid, cells: Array) -> Array:
    """Cells such as 1,234. No group of thousands follows a 0, so 0,234 is not one."""
    doubtful = grid.trait("doubtful", cells) & (grid.kinds[cells] == NUMBER)
    doubtful[doubtful] = ~starts_with_zero(grid, cells[doubtful])
    return doubtful


def starts_with_zero(grid: Grid, cells: Array) -> Array:
    starts, _ = grid.spans(cells)
    signed = np.isin(grid.bytes[starts], tuple(b"+-"))
    return grid.bytes[starts + signed] == ord("0")


def decimal_marks(grid: Grid, columns: Sequence[Array], given: str | None) -> tuple[list[int], list[str]]:
    """Each column's decimal mark, and warnings. One that shows none follows the other columns."""
    columns = [cells[grid.kinds[cells] == NUMBER] for cells in columns]
    shown = [_sure_marks(grid, cells) for cells in columns]
    everywhere = set().union(*shown)
    if given is not None:
        if everywhere == {POINT + COMMA - ord(given)}:
            raise DenoiseError(f"its numbers do not use the decimal mark {given!r}: leave out --decimal")
        return [ord(given)] * len(columns), []
    marks, warnings = [], []
    for cells, own in zip(columns, shown, strict=True):
        mark, guess = _column_mark(grid, cells, own, everywhere)
        marks.append(mark)
        if guess is not None:
            warnings.append(f"{grid.place(guess)} was read with a decimal comma: for thousands, give --decimal point")
    usual = COMMA if COMMA in marks and POINT not in marks else POINT
    return [mark or usual for mark in marks], warnings[:1]


def _sure_marks(grid: Grid, cells: Array) -> set[int]:
    marks = grid.trait("mark", cells)[~_doubtful(grid, cells)]
    return {mark for mark in (POINT, COMMA) if np.any(marks == mark)}


def _column_mark(grid: Grid, cells: Array, own: set[int], everywhere: set[int]) -> tuple[int, int | None]:
    """The mark, or 0 for whole numbers; and a cell to warn of, if the mark is only the likelier of the two."""
    marks, doubtful = grid.trait("mark", cells), _doubtful(grid, cells)
    if not marks.any():
        return 0, None
    commoner = POINT if np.sum(marks == POINT) >= np.sum(marks == COMMA) else COMMA
    mark = next(iter(own)) if len(own) == 1 else commoner
    against = doubtful & (marks != mark)
    if against.any() and grid.trait("plain", cells[~doubtful]).all():
        raise _ambiguous(grid, cells[against][0])
    if own:
        return mark, None
    # Every mark here is followed by three digits. Among 987 and 1,002 it sets off thousands.
    whole = marks == 0
    if whole.any() and 100 <= np.median(np.abs(read_values(grid, cells[whole]))) < 1000:
        if everywhere == {POINT + COMMA - mark} or (mark == COMMA and grid.delimiter == ","):
            return POINT + COMMA - mark, None
        if np.abs(read_values(grid, cells[doubtful])).min() < 2:
            raise _ambiguous(grid, cells[doubtful][0])
    if everywhere == {POINT} and grid.delimiter == ",":
        return POINT, None
    if everywhere == {POINT + COMMA - mark}:
        raise _ambiguous(grid, cells[doubtful][0])
    settled = mark == POINT or mark in everywhere or grid.delimiter == ";"
    return mark, None if settled else int(cells[doubtful][0])


def _ambiguous(grid: Grid, cell: int) -> DenoiseError:
    return DenoiseError(f"the mark in {grid.place(cell)} could start decimals or set off thousands: {_FLAGS}")
