"""Opens a workbook: each sheet with a table of measurements gives a track."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import IO

import numpy as np

from denoise_cli.formats import limits
from denoise_cli.formats.archives import copy_archive, open_archive
from denoise_cli.formats.base import Document, NoSignal, Sink
from denoise_cli.formats.buffering import BufferingSink
from denoise_cli.formats.columns.column import listing
from denoise_cli.formats.options import ReadOptions
from denoise_cli.formats.tables.encoding import Text
from denoise_cli.formats.tables.grid import Grid
from denoise_cli.formats.tables.layout import find_layout
from denoise_cli.formats.tables.signals import Signals, choose_signals, unwritten
from denoise_cli.formats.tables.table import Table, read_table
from denoise_cli.formats.text import printable
from denoise_cli.formats.workbook import patch
from denoise_cli.formats.workbook.package import main_part, transitional_copy
from denoise_cli.formats.workbook.sheets import read_sheets
from denoise_cli.streaming.stream import Array

#: Beside a longer table, one with fewer rows than this holds settings or a summary.
_FEW_ROWS = 32


class WorkbookDocument(Document):
    def __init__(
        self, path: Path, signals: Sequence[Signals], members: dict[Grid, str], suffix: str, warnings: Sequence[str]
    ) -> None:
        super().__init__([own.track for own in signals], suffix, warnings)
        self._path, self._signals, self._members = path, signals, members

    def sink(self, path: Path) -> Sink:
        def save(tracks: list[Array]) -> None:
            sink.warnings += self._save(path, tracks)

        sink = BufferingSink(self.tracks, save)
        return sink

    def _save(self, target: Path, tracks: list[Array]) -> list[str]:
        values: dict[str, dict[tuple[int, int], float]] = defaultdict(dict)
        barred = 0
        for signals, new in zip(self._signals, tracks, strict=True):
            grid = signals.table.grid
            changed, count = signals.changes(0, new, may_add_cells=True)
            barred += count
            # A gap may have no cell. Then its row is that of a cell beside it, and its column that of one above.
            cells = signals.cells(0, len(new))
            beside = np.where(cells == grid.absent, np.min(signals.table.cells, axis=0)[:, None], cells)
            above = np.where(cells == grid.absent, cells.min(axis=0), cells)
            rows, columns = np.searchsorted(grid.first, beside[changed], "right"), grid.column_of[above[changed]] + 1
            places = zip(rows.tolist(), columns.tolist(), strict=True)
            values[self._members[grid]].update(zip(places, new[changed].tolist(), strict=True))
        with open_archive(self._path, limits.WORKBOOK_BYTES) as archive:
            parts = {member: patch.patch_sheet(archive.read(member), own) for member, own in values.items() if own}
            stale = bool(parts) and any(patch.has_formulas(archive.read(member)) for member in self._members.values())
            if stale:
                main = main_part(archive)
                parts[main] = patch.recalculating(archive.read(main))
        writers = {member: partial(_write, xml) for member, xml in parts.items()}
        copy_archive(self._path, target, limits.WORKBOOK_BYTES, writers)
        formulas = ["its formulas hold their old results until a spreadsheet recalculates them"] if stale else []
        return formulas + unwritten(barred)


def _write(xml: bytes, file: IO[bytes]) -> None:
    file.write(xml)


def open_workbook(path: Path, options: ReadOptions) -> Document:
    tables: dict[str, list[Table]] = {}
    members, warnings = {}, []
    with open_archive(path, limits.WORKBOOK_BYTES) as archive:
        has_macros = any(name.endswith("vbaProject.bin") for name in archive.namelist())
        sheets = read_sheets(path, transitional_copy(archive))
    for title, member, text in sheets:
        grid = Grid(Text(text, encoding="utf-8"), "\t")
        members[grid] = member
        if layout := find_layout(grid, options.axis):
            tables[title] = [read_table(grid, lines, layout.rows, options) for lines in layout.blocks]
            warnings += layout.warnings
    if not tables:
        raise NoSignal("no table of numbers was found on any sheet: formulas and text are never changed")
    if not options.columns:
        warnings += _drop_short_sheets(tables)
    every = [_on_sheet(table, title, len(tables) > 1) for title, own in tables.items() for table in own]
    signals, more = choose_signals(every, options.columns)
    return WorkbookDocument(path, signals, members, ".xlsm" if has_macros else ".xlsx", warnings + more)


def _drop_short_sheets(tables: dict[str, list[Table]]) -> list[str]:
    rows = {title: max(len(table.cells[0]) for table in own) for title, own in tables.items()}
    short = [title for title, count in rows.items() if count < min(_FEW_ROWS, max(rows.values()))]
    for title in short:
        del tables[title]
    return [f"left as it is, with too few rows for a signal: sheet {listing(short)}"] if short else []


def _on_sheet(table: Table, title: str, several: bool) -> Table:
    """Let --column say Sheet!name or Sheet!2. Among several sheets, the report names columns that way too."""
    title = printable(title)
    columns = [
        replace(column, aliases=(*column.aliases, f"{title}!{column.name}", f"{title}!{number}"))
        for number, column in enumerate(table.columns, 1)
    ]
    return replace(table, columns=columns, prefix=f"{title}!" if several else "")
