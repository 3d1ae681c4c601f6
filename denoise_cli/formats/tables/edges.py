"""Where a table starts and ends, when the lines around it hold numbers too."""

import re

import numpy as np

from denoise_cli.formats.columns.names import AXIS_HINTS, hint, is_summary
from denoise_cli.formats.columns.patterns import EPOCH
from denoise_cli.formats.tables.lines import LineKinds
from denoise_cli.formats.tables.numbers import read_values
from denoise_cli.formats.tables.styles import NUMBER, TEXT
from denoise_cli.streaming.stream import Array

#: Fewer rows than this are a list of settings or results rather than a signal.
FEW_ROWS = 8
#: The most rows of bare numbers that are taken for a header, such as a length, a start and a step.
_HEADER_ROWS = 3
#: The most short rows at the end that are taken for a footer. More are data whose other columns ended early.
_FOOTER_ROWS = 2
#: The rows, and the columns, that a first row is compared with to tell whether it is a header.
_COMPARED = 50
#: Rows that show what range of values a column has.
_SAMPLED_ROWS = 1000
#: A first row is at most this many usual steps before the next, since a logger may be slow to start.
_FIRST_STEPS = 10
#: A reading past a limit, or an instrument that has none yet.
_READING = re.compile(
    r"[<>≤≥~]=? ?(?:[-+]?[\d.,]+(?:e[-+]?\d+)?[^\d,]{0,8}|lo[dq]|m?dl)|bdl|below .*|not .*|no (?:data|signal)"
    r"|(?:warm(?:ing)?[- ]?up|calibrating|initiali[sz]ing|stabili[sz]ing|settling|starting(?: up)?)\W*"
    r"|(?:please )?wait(?:ing)?\W*",
    re.IGNORECASE,
)


def trimmed(lines: LineKinds, rows: Array) -> Array:
    """Candidate rows without the settings above them and the totals below."""
    solid = np.flatnonzero(lines.solid[rows])
    if lines.lone and len(solid) > 1:
        # In a lone column, a number between two words is the value of a setting.
        paired = np.diff(solid) == 1
        solid = solid[np.append(paired, False) | np.append(False, paired)]
    if not len(solid):
        return rows[:0]
    stop = solid[-1] + 1
    rows = rows[solid[0] : stop + _ragged_rows(lines, rows[stop - 1], rows[stop:])]
    while len(rows) > FEW_ROWS and _sums_up(lines, rows):
        rows = rows[:-1]
    if len(rows) > 1 and not lines.lone and re.fullmatch(rb"\W*-\W*", lines.grid.line_words(rows[0])):
        rows = rows[1:]  # A rule, or a row of units that gives none.
    if len(rows) > FEW_ROWS and (
        header := _before_axis(lines, rows) or _start_and_rate(lines, rows) or int(_is_numeric_header(lines, rows))
    ):
        return rows[header:]
    rows = np.concatenate([_flawed_first_rows(lines, rows), rows])
    first: list[int] = []
    for line in np.flatnonzero(~lines.blank[: rows[0]])[::-1]:
        following = first[-1] if first else rows[0]
        if lines.solid[line] or not (_is_timed(lines, line, following, rows) or _holds_no_names(lines, line)):
            break
        first.append(line)
    return np.concatenate([np.array(first[::-1], rows.dtype), rows])


def _sums_up(lines: LineKinds, rows: Array) -> bool:
    """Whether the last row is labelled "Total" or the like, and those at the top are not."""
    grid = lines.grid
    cells = grid.line(rows[-1])
    for column in np.flatnonzero(grid.kinds[cells] == TEXT)[:_COMPARED].tolist():
        if is_summary(grid.words(cells[column])):
            # A label that repeats, such as "max", is a state of the instrument.
            repeats = grid.words(grid.column(rows[-2:-1], column)[0]) == grid.words(cells[column])
            return not repeats and not any(is_summary(grid.words(one)) for one in grid.column(rows[:FEW_ROWS], column))
    return False


def _is_timed(lines: LineKinds, line: int, following: int, rows: Array) -> bool:
    """Whether a line's time leads up to the next as those of the `rows` do. It is then a row, even if all words."""
    if not lines.keyed[line] or lines.lone or len(rows) < FEW_ROWS:
        return False
    steps = lines.key_steps(np.concatenate([[line, following], rows[:FEW_ROWS]]))
    with np.errstate(divide="ignore"):
        return bool(0 < steps[0] / np.median(steps[2:]) <= _FIRST_STEPS)


def _holds_no_names(lines: LineKinds, line: int) -> bool:
    """Whether a line has words that instruments write for a reading, and besides them only numbers."""
    grid = lines.grid
    if grid.widths[line] != lines.width or lines.comment[line] or not (lines.numeric[lines.key] or lines.keyed[line]):
        return False
    cells = grid.line(line)[lines.numeric]
    words = cells[grid.kinds[cells] == TEXT]
    return len(words) > 0 and all(_READING.fullmatch(grid.words(cell)) for cell in words)


def _flawed_first_rows(lines: LineKinds, rows: Array) -> Array:
    """The lines just above `rows` that are data too, in spite of a gap or a word.

    Headers hold numbers as well, such as wavelengths and settings, so a line's numbers must resemble their columns.
    Less is asked of it under a row of names, and more if it has a word, which could be a setting's label.
    """
    grid, top = lines.grid, rows[0]
    while top and (lines.flawed[top - 1] or lines.blank[top - 1]):
        top -= 1
    above = top + np.flatnonzero(lines.flawed[top : rows[0]])
    # Under another table, they are its last rows or its totals.
    if not len(above) or (top and lines.solid[top - 1]):
        return rows[:0]
    in_range, alike, precise = _resemblance(lines, above, rows)
    if top and lines.heading[top - 1]:
        names_axis = hint(grid.words(lines.key_cells[top - 1])) in AXIS_HINTS
        with_word = in_range & alike & (precise | names_axis)
        fits = np.where(lines.wordy[above], with_word, in_range | (alike & precise))
    else:
        fits = in_range & alike & ~lines.wordy[above] & (grid.widths[above] == lines.width)
    # Dashes stand for a gap, but a whole line of them is a rule.
    fits &= [re.search(rb"\w", grid.line_words(line)) is not None for line in above]
    return above[np.flatnonzero(~fits).max(initial=-1) + 1 :]


def _resemblance(lines: LineKinds, above: Array, rows: Array) -> tuple[Array, Array, Array]:
    """For each line: whether its numbers are near their columns' values, have as many decimals, and have several."""
    grid = lines.grid
    (cells, values), (usual_cells, usual) = _corner(lines, above, len(above)), _corner(lines, rows, _SAMPLED_ROWS)
    absent, known = grid.kinds[cells] != NUMBER, np.isfinite(usual)

    def within(own: Array, others: Array, margin: int) -> Array:
        low, high = np.where(known, others, np.inf).min(axis=0), np.where(known, others, -np.inf).max(axis=0)
        return np.all(absent | (np.abs(2 * own - low - high) <= (1 + 2 * margin) * (high - low)), axis=1)

    decimals = grid.trait("decimals", cells)
    is_length = np.all(absent | (values == len(rows)), axis=1) & ~absent.all(axis=1)
    alike = within(decimals, grid.trait("decimals", usual_cells), 0)
    return within(values, usual, 1) & ~is_length, alike, np.any(~absent & (decimals > 1), axis=1)


def _ragged_rows(lines: LineKinds, last: int, tail: Array) -> int:
    """Where some columns end before the others, the rows go on with no break and no words."""
    unbroken = tail == last + 1 + np.arange(len(tail))
    count = int(np.argmin(np.append(unbroken & (lines.numbers[tail] > 0) & (lines.words[tail] == 0), False)))
    return count if count > _FOOTER_ROWS else 0


def _before_axis(lines: LineKinds, rows: Array) -> int:
    """Leading rows that are out of order with an axis that is otherwise in order: a length and a step, say."""
    if not lines.direction:
        return 0
    steps = lines.direction * np.diff(lines.key_values(rows[:1000]))
    back = np.flatnonzero((steps < 0) & np.isfinite(steps))
    return int(back[-1]) + 1 if len(back) and back[-1] < _HEADER_ROWS and np.all(steps[back[-1] + 1 :] > 0) else 0


def _start_and_rate(lines: LineKinds, rows: Array) -> int:
    """Wearables put a Unix time over each column, and often the sample rate under it."""
    values = _corner(lines, rows)[1]
    if not (np.all((values[0] > EPOCH[0]) & (values[0] < EPOCH[1])) and np.all(np.abs(values[1:]) < 1e-3 * EPOCH[0])):
        return 0
    return 1 + int(values[1, 0] > 0 and np.all(values[1] == np.rint(values[1, 0])))


def _is_numeric_header(lines: LineKinds, rows: Array) -> bool:
    """Whether the first row is a range, the count of rows, or the numbers of the columns."""
    grid, first, rest = lines.grid, rows[0], rows[1:]
    if not lines.words[first] and grid.widths[first] > grid.widths[rest].max():
        return bool(lines.numbers[first] > lines.numbers[rest].max())
    cells, values = _corner(lines, rows)
    # The range 0 511 also reads as one number with its thousands set off.
    if lines.lone and " " in grid.words(cells[0, 0]):
        return not any(" " in grid.words(cell) for cell in cells[1:, 0])
    if grid.trait("mark", cells[0]).any() or not grid.trait("mark", cells[1:]).all():
        return False
    top = values[0]
    if len(top) > 1:
        return bool(top[0] == len(rest) or (top[0] in (0, 1) and np.all(np.diff(top) == 1)))
    # A lone 0 is the name that pandas gives a column, unless the signal is near zero.
    jumps = np.abs(np.diff(values[:, 0]))
    return bool(top[0] in (0, len(rest)) and jumps[0] > 5 * jumps[1:].max())


def _corner(lines: LineKinds, rows: Array, count: int = _COMPARED) -> tuple[Array, Array]:
    """The cells at the top of the numeric columns, and their values."""
    columns = np.flatnonzero(lines.numeric)[:_COMPARED]
    top = rows[:count, None]
    cells = np.where(columns < lines.grid.widths[top], lines.grid.first[top] + columns, lines.grid.absent)
    return cells, read_values(lines.grid, cells.ravel()).reshape(cells.shape)
