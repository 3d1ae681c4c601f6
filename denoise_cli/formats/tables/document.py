"""Opens a text table."""

import re
from dataclasses import replace
from pathlib import Path

from denoise_cli.errors import DenoiseError
from denoise_cli.formats import limits
from denoise_cli.formats.base import Document, NoSignal, Sink
from denoise_cli.formats.options import ReadOptions
from denoise_cli.formats.signatures import is_binary
from denoise_cli.formats.tables.dialect import find_delimiter
from denoise_cli.formats.tables.encoding import read_text
from denoise_cli.formats.tables.grid import Grid
from denoise_cli.formats.tables.layout import find_layout
from denoise_cli.formats.tables.signals import choose_signals
from denoise_cli.formats.tables.styles import COMMA
from denoise_cli.formats.tables.table import read_table
from denoise_cli.formats.tables.writer import TableSink

#: Texts whose numbers would pass for columns and are not, by how they start and end.
_LOOKALIKES = {
    "JSON": (rb'\[\s*[-\d\[{"]|\{\s*"', (b"]", b"}")),
    "XML or HTML": (rb"<\?xml|<!DOCTYPE|<html", (b">",)),
    "JCAMP-DX with several samples to a line": (rb"##TITLE(?s:.*)\(X\+\+\(", (b"",)),
}
#: Bytes at the start that are searched for those patterns.
_LOOKALIKE_BYTES = 1 << 16


class TableDocument(Document):
    def __init__(self, grid: Grid, options: ReadOptions, is_xye: bool = False) -> None:
        layout = find_layout(grid, options.axis)
        if layout is None:
            given = "--delimiter" if options.delimiter else "--encoding" if options.encoding else None
            fix = f"check {given}" if given else "if it has one, name the separator with --delimiter"
            raise (DenoiseError if given else NoSignal)(f"no table of numbers was found in it: {fix}")
        tables = [read_table(grid, lines, layout.rows, options) for lines in layout.blocks]
        for table in tables:
            if is_xye and len(table.columns) == 3:
                # Nothing but the extension says so.
                table.columns[2] = replace(table.columns[2], aliases=(*table.columns[2].aliases, "uncertainty"))
        if len(tables) > 1:
            tables = [replace(table, prefix=f"table {number}: ") for number, table in enumerate(tables, 1)]
        self._grid = grid
        self._signals, warnings = choose_signals(tables, options.columns)
        suffix = {",": ".csv", ";": ".csv", "\t": ".tsv"}.get(grid.delimiter, ".txt")
        if len(tables[0].columns) == 1 and tables[0].decimal_marks != [COMMA] and not layout.rows:
            suffix = ".csv"
        super().__init__([signals.track for signals in self._signals], suffix, layout.warnings + warnings)

    def sink(self, path: Path) -> Sink:
        return TableSink(self._grid, self._signals, path)


def open_table(path: Path, options: ReadOptions) -> Document:
    limits.check_bytes(path.stat().st_size, limits.TABLE_BYTES, "the table holds")
    text = read_text(path.read_bytes(), options.encoding)
    if is_binary(text.data.replace(options.delimiter.encode(), b" ") if options.delimiter else text.data):
        raise DenoiseError("it holds binary data of a format that denoise does not read: export it as .csv or .npy")
    head, tail = text.data[:_LOOKALIKE_BYTES].lstrip(b"\xef\xbb\xbf \t\r\n"), text.data[-100:].rstrip()
    for name, (start, ends) in _LOOKALIKES.items():
        if re.match(start, head) and tail.endswith(ends):
            raise DenoiseError(f"it is {name}, not a table: export the numbers as .csv")
    grid = Grid(text, options.delimiter or find_delimiter(text, options.decimal))
    return TableDocument(grid, options, is_xye=path.suffix.lower() == ".xye")
