"""Works out the delimiter by trying each on a sample of the text."""

import re
from dataclasses import dataclass, replace

import numpy as np

from denoise_cli.errors import DenoiseError
from denoise_cli.formats.columns.patterns import Series
from denoise_cli.formats.options import SPACES
from denoise_cli.formats.tables.encoding import Text
from denoise_cli.formats.tables.grid import Grid
from denoise_cli.formats.tables.layout import Layout, find_layout
from denoise_cli.formats.tables.numbers import read_values, starts_with_zero
from denoise_cli.formats.tables.styles import COMMA, EMPTY, NUMBER, TEXT
from denoise_cli.streaming.stream import Array

#: In order of preference. A table of one column comes out as tab-separated.
_DELIMITERS = ("\t", ";", "|", ",")
#: The sample is this many runs of whole lines, spread over the file so that no header can fill it.
_WINDOWS = 4
#: Bytes in each run: some hundreds of rows.
_WINDOW_BYTES = 1 << 14
#: Among this many fractions of two digits or more, one would start with 0 nineteen times in twenty.
_ENOUGH_FRACTIONS = 30

_EXCEL_HINT = re.compile(rb'(?:\xef\xbb\xbf)?"?sep=([,;|\t:])"?[\r\n]', re.IGNORECASE)
_LINE_END = re.compile(rb"[\r\n]")


@dataclass(frozen=True)
class _Parse:
    """What one delimiter makes of the sample."""

    grid: Grid
    layout: Layout
    #: The cells of the data.
    cells: Array

    @property
    def numbers(self) -> Array:
        return self.cells[self.grid.kinds[self.cells] == NUMBER]

    @property
    def texts(self) -> Array:
        return self.cells[self.grid.kinds[self.cells] == TEXT]

    @property
    def rows(self) -> Array:
        return np.concatenate(self.layout.blocks)

    @property
    def splits(self) -> bool:
        return bool(np.sum(self.grid.kinds[self.cells] != EMPTY) > 1.1 * len(self.rows))

    def count(self, byte: bytes, cells: Array) -> int:
        return int(np.array([shape.count(byte) for shape in self.grid.shapes])[self.grid.shape_of[cells]].sum())

    @property
    def score(self) -> int:
        """How many digits are read as numbers."""
        return self.count(b"9", self.numbers)


def find_delimiter(text: Text, decimal: str | None) -> str:
    if hint := _EXCEL_HINT.match(text.data):
        return hint[1].decode()
    sample = replace(text, data=_sample(text.data))
    tried = [mark for mark in (*_DELIMITERS, SPACES) if mark == "\t" or mark.encode() in sample.data]
    parses = {mark: parse for mark in tried if (parse := _read(sample, mark))}
    if not parses:
        return "\t"
    spaces = parses.pop(SPACES, None)
    if not parses:
        return SPACES
    best = max(parses.values(), key=lambda parse: parse.score)
    if spaces and _spaces_win(spaces, best):
        return SPACES
    commas, lone = parses.get(","), parses.get("\t")
    if commas and commas.splits and commas.score >= 0.9 * best.score:
        if best.splits and best is not commas:
            return best.grid.delimiter
        if lone and not lone.splits and lone.score >= 0.9 * commas.score:
            return "," if _commas_separate(commas, lone, decimal) else "\t"
        return ","
    return best.grid.delimiter


def _sample(data: bytes) -> bytes:
    if len(data) <= 2 * _WINDOWS * _WINDOW_BYTES:
        return data
    windows, stop = [], 0
    for index in range(_WINDOWS):
        start = max(stop, index * len(data) // _WINDOWS)
        if index:
            line_end = _LINE_END.search(data, start)
            start = line_end.end() if line_end else len(data)
        # A line that runs on past a second window is a signal saved as a row, and its start will do.
        line_end = _LINE_END.search(data, start + _WINDOW_BYTES, start + 2 * _WINDOW_BYTES)
        stop = line_end.start() if line_end else start + _WINDOW_BYTES
        windows.append(data[start:stop])
    return b"\n".join(windows)


def _read(sample: Text, delimiter: str) -> _Parse | None:
    grid = Grid(sample, delimiter)
    layout = find_layout(grid)
    if layout is None:
        return None
    in_data = np.zeros(len(grid.first), bool)
    in_data[np.concatenate(layout.blocks)] = True
    return _Parse(grid, layout, np.flatnonzero(np.repeat(in_data, grid.widths)))


def _spaces_win(spaces: _Parse, other: _Parse) -> bool:
    """Splitting at spaces also finds numbers in dates and remarks, so finding more is not enough."""
    if not spaces.splits or spaces.score < other.score:
        return False
    if not other.splits:
        return spaces.score > other.score or not other.grid.trait("plain", other.numbers).all()
    if other.grid.delimiter == "\t":
        return spaces.score > other.score and (len(spaces.texts) < len(other.texts) or spaces.score > 4 * other.score)
    mark = other.grid.delimiter.encode()
    return spaces.count(mark, spaces.texts) < len(spaces.rows) / 2 or len(spaces.rows) > 2 * len(other.rows)


def _commas_separate(commas: _Parse, lone: _Parse, decimal: str | None) -> bool:
    """Whether lines such as 12,5 are two whole numbers or one with a decimal comma."""
    grid, rows = commas.grid, commas.rows
    left, right = grid.column(rows, 0), grid.column(rows, 1)
    paired = grid.kinds[right] == NUMBER
    if decimal == "," or not paired.any():
        return False
    if rows[0] and grid.filled_width(rows[0] - 1) == np.median(grid.widths[rows]) > 1 and _is_names(grid, rows[0] - 1):
        return True
    digits = np.subtract(*grid.spans(right)[::-1])
    zero_led = paired & starts_with_zero(grid, right) & (digits - grid.trait("decimals", right) > 1)
    zero_led &= (grid.trait("mark", right) == 0) | (digits - grid.trait("decimals", right) > 2)
    whole = read_values(grid, left)
    if Series(whole).is_even():
        return True
    if zero_led.any() or np.any((whole == 0) & np.signbit(whole)) or grid.trait("exponent", right).any():
        return False
    if len(whole) > _ENOUGH_FRACTIONS and np.all(np.diff(whole) > 0):
        return True
    if decimal == "." or not np.all(lone.grid.trait("mark", lone.numbers) == COMMA):
        return paired.mean() > 0.9
    if np.sum(digits > 1) >= _ENOUGH_FRACTIONS and len(np.unique(whole)) > 2:
        return True
    if rows[0] and grid.filled_width(rows[0] - 1) == 1 and not grid.trait("comment", grid.first[rows - 1])[0]:
        return False
    raise DenoiseError(
        f"{lone.grid.place(lone.numbers[0])} could be one number or two: give --decimal comma or --delimiter comma"
    )


def _is_names(grid: Grid, line: int) -> bool:
    """Whether a header has two names, and not one name with its unit: "time,count" but not "Voltage, V"."""
    second = grid.shapes[grid.shape_of[grid.first[line] + 1]]
    return not (second.startswith(b" ") and len(second.strip()) <= 3)


def check_commas(grid: Grid, columns: list[Array], names: int) -> None:
    """Refuse a comma-separated table whose numbers seem to have had decimal commas, and so are cut in two."""
    numeric = [cells[grid.kinds[cells] == NUMBER] for cells in columns]
    if names >= len(columns) or any(grid.trait("mark", cells).any() for cells in numeric):
        return
    padded = [cells[starts_with_zero(grid, cells) & (np.subtract(*grid.spans(cells)) < -1)] for cells in numeric]
    for index in range(1, len(columns)):
        fraction = len(padded[index]) and len(numeric[index - 1]) and not len(padded[index - 1])
        # Months and minutes are padded with zeros too, but they keep an order that decimals do not.
        fraction = fraction and Series(read_values(grid, numeric[index])).one_way < 0.8
        if (fraction and (index > 1 or len(columns) > 2)) or (index == 1 and 1 < names == len(columns) / 2):
            cell = padded[index][0] if fraction else columns[index][0]
            raise DenoiseError(
                f"{grid.place(cell)} could be a column or the decimals of the number before it: "
                "give --delimiter comma if it is a column, or else save the file with semicolons"
            )
