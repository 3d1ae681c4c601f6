"""A signal in a run's picture: each column before and after, what was removed, and a close-up of a long one."""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from denoise_cli.formats.base import Track
from denoise_cli.streaming.stream import Array
from denoise_cli.views.canvas import add_legend
from denoise_cli.views.labels import printable
from denoise_cli.views.marks import AFTER, BEFORE, REFERENCE, REMOVED, draw_line, mark_close_up, mark_repairs
from denoise_cli.views.traces import STRETCHES, CloseUp, Outline, Trace, axis_of, positions, traces_of

# More than this are too small to read. The picture says how many it left out.
MOST_TRACES = 8
# Up to this many get the picture's whole width.
MOST_IN_ONE_COLUMN = 3
# Past this many samples, "After" is drawn so densely that it hides "Before", so a close-up is added.
LONGEST_LEGIBLE = 2000
# The samples in a close-up: two or three pixels each.
CLOSE_UP_SAMPLES = 400
# Characters that fit over a panel.
LONGEST_NAME = 44
# The heights of a trace's panels, in inches: the signal, what was removed, and the close-up.
HEIGHTS = (1.9, 0.7, 1.6)
# Black would be lost on the result's dark blue.
CLEAN = REFERENCE._replace(colour="#ff2d87")


class SignalPanels:
    def __init__(self, track: Track) -> None:
        self._track = track
        self._traces: list[Trace] = []
        self._outlines: list[list[Outline]] = []
        self._close_ups: list[CloseUp] = []

    def add(self, *blocks: Array) -> None:
        """Before, after, removed, and the reference if there is one."""
        if not self._traces:
            self._traces = traces_of(self._track, np.iscomplexobj(blocks[0]))
            frames = self._track.stream.frames
            self._outlines = [[Outline(frames, STRETCHES) for _ in blocks] for _ in self._traces[:MOST_TRACES]]
            self._close_ups = [CloseUp(CLOSE_UP_SAMPLES) for _ in self._outlines]
        for trace, outlines, close_up in zip(self._traces, self._outlines, self._close_ups, strict=False):
            lines = [trace.of(block) for block in blocks]
            for outline, line in zip(outlines, lines, strict=True):
                outline.add(line)
            if self._track.stream.frames > LONGEST_LEGIBLE:
                close_up.add(*lines[:2], *lines[3:])

    def inches(self) -> tuple[float, float]:
        return 10 if self._columns() == 1 else 13, 2.6 + sum(map(sum, self._heights()))

    def texts(self) -> list[str]:
        axis = axis_of(self._track)
        names = [trace.name for trace in self._traces[:MOST_TRACES]]
        return [printable(text) for text in names + ([axis.name, axis.unit or ""] if axis else [])]

    def draw(self, figure: Figure, marks: Array | None) -> None:
        columns, heights, frames = self._columns(), self._heights(), self._track.stream.frames
        points = [[outline.points() for outline in outlines] for outlines in self._outlines]
        # One axis for every line, from the first row to the last.
        zoomed = [close.start + np.arange(close.samples.shape[1]) for close in self._close_ups]
        drawn = np.unique(np.concatenate([[0, frames - 1], *(at for lines in points for at, _ in lines), *zoomed]))
        label, across = positions(axis_of(self._track), drawn)
        grid = figure.add_gridspec(sum(map(len, heights)), columns, height_ratios=np.concatenate(heights))
        for number, (trace, lines) in enumerate(zip(self._traces, points, strict=False)):
            row, column = divmod(number, columns)
            top = sum(map(len, heights[:row]))
            signal, removed = (figure.add_subplot(grid[top + part, column]) for part in (0, 1))
            for (at, values), pen in zip(lines, (BEFORE, AFTER, REMOVED, CLEAN), strict=False):
                draw_line(removed if pen is REMOVED else signal, across[np.searchsorted(drawn, at)], values, pen)
            if len(across) > 1:
                for axes in (signal, removed):
                    axes.set_xlim(across[0], across[-1])
            if marks is not None and marks.any():
                middles = (np.flatnonzero(marks[:, trace.channel]) + 0.5) * frames / len(marks) - 0.5
                mark_repairs(signal, np.interp(middles, drawn, across))
            signal.set_title(printable(trace.name, LONGEST_NAME))
            signal.tick_params(labelbottom=False)
            removed.set_ylabel("Removed")
            lowest = removed
            if len(zoomed[number]):
                lowest = figure.add_subplot(grid[top + 2, column])
                where = across[np.searchsorted(drawn, zoomed[number])]
                _draw_close_up(lowest, where, self._close_ups[number].samples)
                mark_close_up(signal, where)
                mark_close_up(removed, where)
            if number + columns >= len(points):
                lowest.set_xlabel(printable(label, LONGEST_NAME))
        note = f"The first {MOST_TRACES} of {len(self._traces)} traces. In a table, --column picks others."
        add_legend(figure, figure.axes[:1], note if len(self._traces) > MOST_TRACES else None)

    def _columns(self) -> int:
        return 1 if len(self._outlines) <= MOST_IN_ONE_COLUMN else 2

    def _heights(self) -> list[tuple[float, ...]]:
        """Those of the panels in each row of traces. A trace from which nothing was removed has no close-up."""
        columns = self._columns()
        rows = (self._close_ups[columns * row :][:columns] for row in range(math.ceil(len(self._outlines) / columns)))
        return [HEIGHTS if any(close.samples.size for close in row) else HEIGHTS[:2] for row in rows]


def _draw_close_up(axes: Axes, across: Array, samples: Array) -> None:
    for values, pen in zip(samples, (BEFORE, AFTER, CLEAN), strict=False):
        draw_line(axes, across, values, pen.wider(1.3))
    axes.set_title("Close-up of the shaded part, where the most was removed", fontsize=9)
    axes.ticklabel_format(axis="x", useOffset=False)
