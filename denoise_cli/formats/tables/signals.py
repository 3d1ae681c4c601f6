"""From the tables of a file to its tracks: the columns to denoise, and what the user should hear about them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from denoise_cli.formats.base import NoSignal, Track
from denoise_cli.formats.columns.column import exclusion_warning, listing, requested
from denoise_cli.formats.columns.roles import Role, assign_roles, error_columns, find_axis, measured
from denoise_cli.formats.columns.scans import find_scans
from denoise_cli.formats.rates.timing import find_rate
from denoise_cli.formats.tables.preamble import stated_rates
from denoise_cli.formats.tables.styles import NUMBER, TEXT
from denoise_cli.formats.tables.table import Table
from denoise_cli.stages.sentinels.detection import is_placeholder
from denoise_cli.stages.sentinels.stage import Sentinels, find_sentinels
from denoise_cli.streaming.stream import Array, ArrayStream

#: The most channels that are recognised as taking turns, row by row.
_MOST_INTERLEAVED = 16


@dataclass(frozen=True)
class Signals:
    """A table's track, and the way back from its samples to their cells."""

    table: Table
    taken: list[int]
    samples: Array
    track: Track

    def cells(self, start: int, stop: int) -> Array:
        return np.stack([self.table.cells[index][start:stop] for index in self.taken], axis=1)

    def changes(self, start: int, block: Array, may_add_cells: bool = False) -> tuple[Array, int]:
        """Which samples are to be written, and how many filled gaps cannot be, since they have words or no cell."""
        grid, cells = self.table.grid, self.cells(start, start + len(block))
        changed = np.isfinite(block) & (block != self.samples[start : start + len(block)])
        barred = changed & ((grid.kinds[cells] == TEXT) | ((cells == grid.absent) & (not may_add_cells)))
        return changed & ~barred, int(np.count_nonzero(barred))


def unwritten(count: int) -> list[str]:
    return (
        [f"{count:,} of the filled values had words or no cell in their place: write .npy to get them"] if count else []
    )


def choose_signals(tables: Sequence[Table], requests: Sequence[str]) -> tuple[list[Signals], list[str]]:
    """A `Signals` for each table that has any, and warnings. --column applies to every table that has the column."""
    roles = [assign_roles(table.columns) for table in tables]
    scans = [find_scans(table.columns, own) for table, own in zip(tables, roles, strict=True)]
    if requests:
        places = [(number, index) for number, table in enumerate(tables) for index in range(len(table.columns))]
        columns = [column for table in tables for column in table.columns]
        choices: list[list[int]] = [[] for _ in tables]
        for chosen in requested(columns, requests, numbers=[index + 1 for _, index in places]):
            choices[places[chosen][0]].append(places[chosen][1])
    else:
        choices = [measured(own) for own in roles]
    signals, warnings = [], []
    for table, own, taken, scan, stated in zip(tables, roles, choices, scans, stated_rates(tables), strict=True):
        if taken:
            warnings += table.warnings + ([] if requests else _mixed_columns(table) + _summaries(table))
            if scan and scan[0] not in taken:
                table, own, taken = _side_by_side(table, taken, *scan)
            signals.append(_signals(table, own, taken, find_rate(table.columns, own, stated), warnings))
    if not signals:
        if empty := _empty_columns(tables[0]):
            raise NoSignal(f"there are no readings in {listing(empty)}: check that the recording was exported")
        names = listing([column.name for column in tables[0].columns])
        raise NoSignal(f"none of its columns looks like a measurement ({names}): pick one with --column")
    return signals, list(dict.fromkeys(warnings))


def _side_by_side(table: Table, taken: list[int], axis: int, length: int) -> tuple[Table, list[Role], list[int]]:
    """A table of scans in long form as its axis and then a column for each scan, with their roles and which to take."""
    columns, cells, marks = [], [], []
    for index in (axis, *taken):
        column, missing = table.columns[index], -len(table.cells[index]) % length
        values = np.pad(np.asarray(column.values), (0, missing), constant_values=np.nan).reshape(-1, length)
        own = np.pad(table.cells[index], (0, missing), constant_values=table.grid.absent).reshape(-1, length)
        for scan in range(1 if index == axis else len(values)):
            name = column.name if index == axis else f"{column.name}:{scan + 1}"
            columns.append(replace(column, name=name, values=values[scan]))
            cells.append(own[scan])
            marks.append(table.decimal_marks[index])
    roles = [Role.AXIS, *[Role.MEASURED] * (len(columns) - 1)]
    return replace(table, columns=columns, cells=cells, decimal_marks=marks), roles, list(range(1, len(columns)))


def _empty_columns(table: Table) -> list[str]:
    kinds = table.grid.kinds
    return [
        column.name
        for column, cells in zip(table.columns, table.cells, strict=True)
        if not np.isin(kinds[cells], (NUMBER, TEXT)).any()
    ]


def _signals(table: Table, roles: list[Role], taken: list[int], rate: float | None, warnings: list[str]) -> Signals:
    grid = table.grid
    samples = np.stack([values for index in taken if (values := table.columns[index].values) is not None], axis=1)
    words = np.concatenate([table.cells[index][grid.kinds[table.cells[index]] == TEXT] for index in taken])
    if len(words):
        warnings.append(
            f"{len(words):,} of the cells to denoise held no number and stay as they are, "
            f"the first being {grid.place(words.min())}"
        )
    names = tuple(table.prefix + table.columns[index].name for index in taken)
    sentinels = _placeholders(samples)
    samples = sentinels.blanked(samples)
    warnings += sentinels.warnings(names)
    axis, spacing = find_axis(table.columns, roles, taken, samples)
    errors = error_columns(table.columns, roles, taken)
    warnings += spacing + _interleaved(table) + _wrapped(samples)
    track = Track(ArrayStream(samples, rate, "signal"), names, axis, int(table.is_turned), errors=errors)
    return Signals(table, taken, samples, track)


def _placeholders(samples: Array) -> Sentinels:
    """Sentinels such as -9999, which no glitch resembles. Like a table's words, they are gaps to every command."""
    found = find_sentinels(ArrayStream(samples)).found
    sure = {channel: tuple(filter(is_placeholder, values)) for channel, values in found.items()}
    return Sentinels(found={channel: values for channel, values in sure.items() if values})


def _summaries(table: Table) -> list[str]:
    names = [column.name for column in table.columns if column.is_excluded]
    return exclusion_warning(names, "they seem to sum up the other rows")


def _mixed_columns(table: Table) -> list[str]:
    """A column that is part numbers and part text may be a signal with many bad readings, or with changing units."""
    grid = table.grid
    mixed = [
        column.name
        for column, cells in zip(table.columns, table.cells, strict=True)
        if column.values is None and np.mean(grid.trait("kind", cells) == NUMBER) > 0.3
    ]
    return [f"left as text, since too few of the cells are numbers in one unit: {listing(mixed)}"] if mixed else []


@np.errstate(over="ignore", invalid="ignore")
def _wrapped(samples: Array) -> list[str]:
    """One signal printed several samples to a line runs on from the end of each line to the start of the next."""
    if samples.shape[1] < 4 or len(samples) < 16:
        return []
    top = samples[:1000]
    onward, down = np.median(np.abs(top[1:-1, 0] - top[:-2, -1])), np.median(np.abs(top[1:-1, 0] - top[:-2, 0]))
    if 2 * onward < down:
        return ["it looks like one signal wrapped over many lines, but each column is denoised: save one sample a line"]
    return []


def _interleaved(table: Table) -> list[str]:
    """A column of labels that repeats every few rows means that several signals share the other columns."""
    for column, cells in zip(table.columns, table.cells, strict=True):
        if column.values is None and len(cells) >= 4 * _MOST_INTERLEAVED:
            labels = [table.grid.words(cell) for cell in cells[: 4 * _MOST_INTERLEAVED]]
            period = len(set(labels))
            if 1 < period <= _MOST_INTERLEAVED and all(labels) and labels[period:] == labels[:-period]:
                return [
                    f"its rows take turns between {listing(labels[:period])} but are denoised as one signal: "
                    "give each a column of its own"
                ]
    return []
