"""Writes a table again with new numbers in the cells that changed, and every other byte as it was."""

from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path

import numpy as np

from denoise_cli.formats.base import Sink
from denoise_cli.formats.tables.grid import BATCH, Grid, alternate
from denoise_cli.formats.tables.signals import Signals, unwritten
from denoise_cli.formats.tables.styles import COMMA, POINT
from denoise_cli.streaming.stream import Array

#: The last digit written is worth at most this share of the typical change, so rounding puts back -70 dB of it.
_ROUNDING_SHARE = 1e-3
#: Digits after the mark of 1.2345678901234567e+00: all that a float has.
_FLOAT_DECIMALS = 16
#: Past this many decimals a number is written with an exponent.
_MOST_DECIMALS = 24

_EDIT = np.dtype([("cell", np.int32), ("value", np.float64), ("places", np.int16), ("mark", np.uint8)])


class TableSink(Sink):
    def __init__(self, grid: Grid, signals: Sequence[Signals], path: Path) -> None:
        super().__init__()
        self._grid, self._signals, self._path = grid, signals, path
        self._written = [0] * len(signals)
        self._edits = [np.empty(0, _EDIT)]
        self._barred = 0
        if any(own.table.is_whole for own in signals):
            self.warnings.append("its header says INTEGER, so the result is rounded: write .npy to keep the fractions")

    def write(self, track: int, block: Array) -> Array:
        signals, start = self._signals[track], self._written[track]
        self._written[track] += len(block)
        old, cells = signals.samples[start : start + len(block)], signals.cells(start, start + len(block))
        changed, barred = signals.changes(start, block)
        self._barred += barred
        if not changed.any():
            return block
        before, after = np.where(changed & np.isfinite(old), old, 0.0), np.where(changed, block, 0.0)
        places = np.maximum(_places_needed(before, after), _places_held(self._grid, cells, before))
        # A filled cell has no digits of its own to go by, so it gets as many as its column.
        if (filled := changed & ~np.isfinite(old)).any():
            held = _places_held(self._grid, cells, np.where(np.isfinite(old), old, 0.0))
            places = np.where(filled, np.maximum(places, held.max(axis=0)), places)
        if signals.table.is_whole:
            places = np.zeros_like(places)
        stored = np.where(changed, _rounded(after, places), block)
        for channel, domain in self.domains.get(track, {}).items():
            rows = changed[:, channel]
            own = places[rows, channel]
            step = np.maximum(10.0**-own, np.spacing(np.abs(after[rows, channel])))
            stored[rows, channel] = domain.rounded(after[rows, channel], partial(_rounded, places=own), step)
        changed &= stored != old
        marks = np.array([signals.table.decimal_marks[index] for index in signals.taken])
        edits = np.empty(np.count_nonzero(changed), _EDIT)
        edits["cell"], edits["value"], edits["places"] = cells[changed], stored[changed], places[changed]
        edits["mark"] = marks[np.nonzero(changed)[1]]
        self._edits.append(edits)
        return stored

    def finish(self) -> None:
        edits = np.concatenate(self._edits)
        self.warnings += unwritten(self._barred)
        self.close()
        if np.any(np.diff(edits["cell"]) < 0):
            edits = edits[np.argsort(edits["cell"], kind="stable")]
        text = self._grid.text
        with self._path.open("wb") as file:
            file.writelines(map(text.to_file, _pieces(self._grid, edits)))
            file.write(text.tail)

    def close(self) -> None:
        self._edits = []


def _magnitude(values: Array) -> Array:
    """The exponent of each value in scientific notation."""
    return np.floor(np.log10(np.abs(values), out=np.zeros(values.shape), where=values != 0)).astype(np.int64)


def _places_needed(before: Array, after: Array) -> Array:
    """Decimal places for each column: enough for the typical change and for the typical value, as in a residual."""
    scale = np.maximum(np.maximum(np.abs(before), np.abs(after)).max(axis=0), np.finfo(float).tiny)
    sizes = np.abs([after / scale - before / scale, after / scale])
    typical = sizes.sum(axis=1) / np.maximum(1, np.count_nonzero(sizes, axis=1))
    smaller = np.where(typical > 0, typical, 1).min(axis=0)
    return -_magnitude(scale * np.maximum(_ROUNDING_SHARE * smaller, 10.0**-_FLOAT_DECIMALS))


def _places_held(grid: Grid, cells: Array, values: Array) -> Array:
    """Decimal places that each cell has already, so that none loses precision."""
    return grid.trait("decimals", cells) - np.where(grid.trait("exponent", cells) > 0, _magnitude(values), 0)


def _rounded(values: Array, places: Array) -> Array:
    coarse = (places + _magnitude(values) < _FLOAT_DECIMALS - 1) & (np.abs(places) < 290)
    scale = 10.0 ** np.where(coarse, places, 0)
    # Adding zero turns -0.0 into 0.0.
    return np.where(coarse, np.rint(values * scale) / scale, values) + 0.0


def _pieces(grid: Grid, edits: Array) -> Iterator[bytes]:
    position = 0
    for first in range(0, len(edits), BATCH):
        batch = edits[first : first + BATCH]
        starts, stops = grid.spans(batch["cell"])
        numbers, lengths = _spelled(grid, batch)
        old = grid.bytes[position : stops[-1]]
        kept = old[~alternate(np.column_stack([starts, stops]).ravel() - position, len(old))]
        new_stops = np.cumsum(starts - np.append(position, stops[:-1]) + lengths)
        is_new = alternate(np.column_stack([new_stops - lengths, new_stops]).ravel(), new_stops[-1])
        piece = np.empty(len(is_new), np.uint8)
        piece[is_new], piece[~is_new] = numbers, kept
        yield piece.tobytes()
        position = stops[-1]
    yield grid.text.data[position:]


def _spelled(grid: Grid, edits: Array) -> tuple[Array, Array]:
    """The new numbers' bytes, end to end, and the length of each. They keep their cells' notation."""
    cells, places = edits["cell"], edits["places"].astype(np.int64)
    letters = grid.trait("exponent", cells)
    scientific = (letters > 0) | (places > _MOST_DECIMALS)
    significant = np.maximum(places + _magnitude(edits["value"]), grid.trait("decimals", cells))
    digits = np.where(scientific, np.minimum(significant, _FLOAT_DECIMALS), places)
    notation = np.where(scientific, np.where(np.isin(letters, tuple(b"ED")), ord("E"), ord("e")), ord("f"))
    # A whole number needed no quotes in a comma-separated file, but with a decimal comma it does.
    quote = (edits["mark"] == ord(grid.delimiter)) & ~grid.trait("quoted", cells)
    codes, code_of = np.unique(
        digits << 10 | notation << 2 | grid.trait("plus", cells) << 1 | quote, return_inverse=True
    )
    formats = np.array([_format(int(code)) for code in codes], dtype=object)
    spelled = np.frombuffer(bytearray(b"".join(formats[code_of]) % tuple(edits["value"].tolist())), np.uint8)
    is_end = spelled == ord("\n")
    lengths = np.diff(np.flatnonzero(is_end), prepend=-1) - 1
    numbers = spelled[~is_end]
    numbers[(numbers == POINT) & np.repeat(edits["mark"] == COMMA, lengths)] = COMMA
    return numbers, lengths


def _format(code: int) -> bytes:
    digits, notation, plus, quote = code >> 10, code >> 2 & 0xFF, b"+" * (code >> 1 & 1), b'"' * (code & 1)
    return b"%s%%%s.%d%c%s\n" % (quote, plus, digits, notation, quote)
