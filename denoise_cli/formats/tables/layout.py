"""Finds the data among the titles, settings, headings and footers of a grid."""

from dataclasses import dataclass, field

import numpy as np

from denoise_cli.formats import limits
from denoise_cli.formats.axis import doubt
from denoise_cli.formats.columns.patterns import MOST
from denoise_cli.formats.tables.edges import FEW_ROWS, trimmed
from denoise_cli.formats.tables.grid import Grid
from denoise_cli.formats.tables.lines import LineKinds
from denoise_cli.formats.tables.rows import Rows, signals_as_rows
from denoise_cli.formats.tables.styles import NUMBER
from denoise_cli.streaming.stream import Array

#: An axis goes on after a break if it has moved by no more than this many steps.
_PAUSE_STEPS = 100
#: A second table with this share of the rows of the longest is a scan too: a list of results is far shorter.
_SIMILAR_LENGTH = 0.8
#: Tables whose places fit in a warning.
_LISTED_TABLES = 20


@dataclass
class Layout:
    #: The lines of each table. There are several when scans are stacked in one file.
    blocks: list[Array]
    #: Where each line is a signal.
    rows: Rows | None = None
    warnings: list[str] = field(default_factory=list)


@np.errstate(over="ignore", invalid="ignore")
def find_layout(grid: Grid, axis: int | None = None) -> Layout | None:
    """None if there is no table of numbers. `axis` is the one that the user says the signals run along."""
    if not np.any(grid.per_line(grid.kinds == NUMBER)[~grid.trait("comment", grid.first)]):
        return None
    lines = LineKinds(grid)
    rows, guess = signals_as_rows(lines, axis)
    layout = Layout([rows.lines], rows) if rows else _signals_as_columns(lines)
    if layout is None or _is_prose(lines, layout):
        return None
    layout.warnings += doubt("", (max(map(len, layout.blocks)), int(lines.numeric.sum())), guess)
    return layout


def _signals_as_columns(lines: LineKinds) -> Layout | None:
    sections = [rows for rows in (trimmed(lines, rows) for rows in _sections(lines)) if len(rows)]
    if not sections:
        return None
    main = max(sections, key=len)
    groups: list[list[Array]] = []
    for rows in sections:
        if groups and _continues(lines, groups[-1], rows):
            groups[-1].append(rows)
        else:
            groups.append([rows])
    layout, others = Layout([]), []
    for group in groups:
        rows = np.concatenate(group)
        if any(part is main for part in group) or _is_another_scan(lines, main, rows):
            layout.blocks.append(rows)
        elif len(rows) >= FEW_ROWS:
            others.append(rows[0])
    limits.check_count(len(layout.blocks), limits.MEMBERS, "stacked tables")
    # Whatever else follows with as many numbers to a line, in any quantity, must not be passed over in silence.
    end = sections[-1][-1] + 1
    rest = end + np.flatnonzero(lines.numbers[end:] >= lines.numbers[main].max())
    if len(rest) >= max(FEW_ROWS, len(main) / 10):
        others.append(rest[0])
    if len(others) > 1:
        starts = ", ".join(f"{line + 1}" for line in others[:_LISTED_TABLES])
        starts += " and more" * (len(others) > _LISTED_TABLES)
        layout.warnings.append(
            f"{len(others):,} other tables, from lines {starts}, were left as they are: "
            "to denoise one, save it on its own"
        )
    elif others:
        place = lines.grid.place(lines.grid.first[others[0]])
        layout.warnings.append(f"another table, from {place}, was left as it is: to denoise it, save it on its own")
    return layout


def _sections(lines: LineKinds) -> list[Array]:
    """Rows, cut wherever a heading comes between two, or the axis starts again after any other line."""
    rows = np.flatnonzero(lines.row)
    cuts = np.diff(np.cumsum(lines.heading)[rows]) > 0
    breaks = np.flatnonzero(np.diff(rows) > 1)
    # In a double-spaced file every row follows a break, and a counter that wraps would cut it up.
    if lines.direction and len(breaks) < len(rows) / 4:
        cuts[breaks] |= lines.direction * (lines.key_values(rows[breaks + 1]) - lines.key_values(rows[breaks])) < 0
    limits.check_count(int(cuts.sum()), 10 * limits.MEMBERS, "headings between its rows")
    return np.split(rows, np.flatnonzero(cuts) + 1)


def _continues(lines: LineKinds, earlier: list[Array], rows: Array) -> bool:
    """Whether `rows` go on from the `earlier` sections, after a repeated heading or a logger's remark."""
    before = earlier[-1]
    if _width(lines, before) != _width(lines, rows):
        return False
    steps = (lines.direction or 1) * lines.key_steps(np.concatenate([before[-4:], rows[:4]]))
    across = steps[len(before[-4:]) - 1]
    if not lines.direction:
        # A clock that goes back to where the section before began has started another trace.
        restarts = across < 0 and lines.key_steps(np.array([before[0], rows[0]]))[0] == 0
        return rows[0] - before[-1] <= 3 and not restarts and _same_heading(lines, earlier[0], rows)
    if _same_heading(lines, earlier[0], rows):
        return bool(across > 0)
    return len(before) > 1 and len(rows) > 1 and bool(0 < across <= _PAUSE_STEPS * np.median(steps))


def _is_another_scan(lines: LineKinds, main: Array, rows: Array) -> bool:
    if len(rows) < FEW_ROWS or _width(lines, main) != _width(lines, rows):
        return False
    if len(rows) >= _SIMILAR_LENGTH * len(main) or _same_heading(lines, main, rows):
        return True
    # Sampled at the same interval. A step of 1 shows nothing: any list may be numbered.
    usual, own = (lines.key_steps(part[:100]) for part in (main, rows))
    step = np.median(usual)
    return bool(step != 0 and not (lines.direction and step == 1) and np.mean(np.abs(own / step - 1) < 0.1) >= MOST)


def _width(lines: LineKinds, rows: Array) -> int:
    return int(lines.grid.widths[rows[len(rows) // 2]])


def _same_heading(lines: LineKinds, one: Array, other: Array) -> bool:
    """Whether the lines above two sections differ in their digits at most."""
    if not one[0] or not other[0]:
        return False
    grid = lines.grid
    shapes = [
        [grid.shapes[shape].strip(b"\xef\xbb\xbf\r") for shape in grid.shape_of[grid.line(rows[0] - 1)]]
        for rows in (one, other)
    ]
    return shapes[0] == shapes[1] and not lines.blank[one[0] - 1]


def _is_prose(lines: LineKinds, layout: Layout) -> bool:
    """A text that merely mentions numbers, or a header whose data is missing."""
    words, rows = lines.words, max(layout.blocks, key=len)
    if lines.numbers[rows].sum() < FEW_ROWS:
        others = ~lines.blank & ~lines.comment
        others[rows] = False
        return bool(words[rows].sum() >= lines.numbers[rows].sum() and (others.sum() > 2 or len(rows) < 3))
    if layout.rows:
        return bool(words[rows].sum() > lines.numbers[rows].sum() / 4 + 2 * len(rows))
    spanned = (~lines.blank & ~lines.comment)[rows[0] : rows[-1] + 1].sum()
    return bool(3 * np.sum(lines.numbers[rows] > 0) < spanned and len(rows) < 0.9 * spanned)
