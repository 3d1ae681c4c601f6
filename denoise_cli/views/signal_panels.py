"""A signal in a run's picture: each column before and after, what was removed, and a close-up of a long one."""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from denoise_cli.formats.base import Track
from denoise_cli.streaming.stream import Array
from denoise_cli.views.canvas import add_legend
from denoise_cli.views.drawing import (
    AFTER,
    BEFORE,
    LARGEST_VALUE,
    REFERENCE,
    REMOVED,
    Pen,
    draw_line,
    mark_close_up,
    mark_repairs,
)
from denoise_cli.views.labels import printable
from denoise_cli.views.traces import STRETCHES, CloseUp, Outline, Trace, axis_of, positions, traces_of

#: More than this are too small to read. The picture says how many it left out.
MOST_TRACES = 8
#: Up to this many get the picture's whole width.
MOST_IN_ONE_COLUMN = 3
#: Past this many samples, "After" is drawn so densely that it hides "Before", so a close-up is added.
LONGEST_LEGIBLE = 2000
#: The samples in a close-up: two or three pixels each.
CLOSE_UP_SAMPLES = 400
#: Characters that fit over a panel.
LONGEST_NAME = 44
#: The heights of a trace's panels in inches, from the top.
HEIGHTS = {"signal": 1.9, "derivative": 1.9, "removed": 0.7, "close-up": 1.6}
#: The band reaches this many standard errors each way, which holds the truth about 19 times in 20.
BAND = 2
#: Black would be lost on the result's dark blue.
CLEAN = REFERENCE._replace(colour="#ff2d87")
DERIVATIVE = Pen("Derivative", "#0b7a5c", 1.2)


class SignalPanels:
    def __init__(self, track: Track) -> None:
        self._track = track
        self._traces: list[Trace] = []
        self._outlines: list[list[Outline]] = []
        self._close_ups: list[CloseUp] = []
        self._derivatives: list[Outline] = []
        self._bands: list[_Band] = []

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
        self._result = blocks[1]

    def add_derived(self, derivative: Array | None, standard_error: Array | None) -> None:
        """The last block's other outputs. The errors are the derivative's if there is one, or else the result's."""
        frames, traces = self._track.stream.frames, self._traces[:MOST_TRACES]
        if derivative is not None:
            self._derivatives = self._derivatives or [Outline(frames, STRETCHES) for _ in traces]
            for trace, outline in zip(traces, self._derivatives, strict=True):
                outline.add(trace.of(derivative))
        if standard_error is not None:
            self._bands = self._bands or [_Band(frames) for _ in traces]
            middle = self._result if derivative is None else derivative
            for trace, band, close_up in zip(traces, self._bands, self._close_ups, strict=True):
                # The two parts of a complex sample share its variance.
                errors = np.abs(standard_error[:, trace.channel]) / (2**0.5 if np.iscomplexobj(middle) else 1)
                band.add(trace.of(middle), BAND * errors, close_up)

    def inches(self) -> tuple[float, float]:
        return 10 if self._columns() == 1 else 13, 2.6 + sum(map(sum, self._heights()))

    def texts(self) -> list[str]:
        axis = axis_of(self._track)
        names = [trace.name for trace in self._traces[:MOST_TRACES]]
        return [printable(text) for text in names + ([axis.label] if axis else [])]

    def draw(self, figure: Figure, marks: Array | None, derivative_name: str = "") -> None:
        columns, heights, frames = self._columns(), self._heights(), self._track.stream.frames
        points = [[outline.points() for outline in outlines] for outlines in self._outlines]
        # One axis for every line, from the first row to the last.
        zoomed = [close.start + np.arange(close.samples.shape[1]) for close in self._close_ups]
        slopes, bands = [one.points() for one in self._derivatives], [one.points() for one in self._bands]
        rows = [at for lines in (*points, slopes) for at, _ in lines] + [at for at, _, _ in bands]
        drawn = np.unique(np.concatenate([[0, frames - 1], *rows, *zoomed]))
        label, across = positions(axis_of(self._track), drawn)
        grid = figure.add_gridspec(sum(map(len, heights)), columns, height_ratios=np.concatenate(heights))
        for number, (trace, lines) in enumerate(zip(self._traces, points, strict=False)):
            row, column = divmod(number, columns)
            top = sum(map(len, heights[:row]))
            panels = [figure.add_subplot(grid[top + part, column]) for part in range(2 + bool(slopes))]
            signal, removed = panels[0], panels[-1]
            for (at, values), pen in zip(lines, (BEFORE, AFTER, REMOVED, CLEAN), strict=False):
                draw_line(removed if pen is REMOVED else signal, across[np.searchsorted(drawn, at)], values, pen)
            if slopes:
                draw_line(panels[1], across[np.searchsorted(drawn, slopes[number][0])], slopes[number][1], DERIVATIVE)
                panels[1].set_title(
                    printable(derivative_name[:1].upper() + derivative_name[1:], LONGEST_NAME), fontsize=9
                )
                panels[1].tick_params(labelbottom=False)
            if bands:
                at, low, high = bands[number]
                _draw_band(panels[-2], across[np.searchsorted(drawn, at)], low, high, DERIVATIVE if slopes else AFTER)
            if len(across) > 1:
                for axes in panels:
                    axes.set_xlim(across[0], across[-1])
            if marks is not None and marks.any():
                middles = (np.flatnonzero(marks[:, trace.channel]) + 0.5) * frames / len(marks) - 0.5
                mark_repairs(signal, np.interp(middles, drawn, across))
            signal.set_title(printable(trace.name, LONGEST_NAME))
            signal.tick_params(labelbottom=False)
            removed.set_ylabel("Removed")
            lowest = removed
            if len(zoomed[number]):
                lowest = figure.add_subplot(grid[top + len(panels), column])
                where = across[np.searchsorted(drawn, zoomed[number])]
                _draw_close_up(lowest, where, self._close_ups[number].samples)
                if bands and not slopes:
                    low, high = self._bands[number].close_up
                    _draw_band(lowest, where, low, high, AFTER)
                for axes in panels:
                    mark_close_up(axes, where)
            if number + columns >= len(points):
                lowest.set_xlabel(printable(label, LONGEST_NAME))
        note = f"The first {MOST_TRACES} of {len(self._traces)} traces. In a table, --column picks others."
        add_legend(figure, figure.axes[: 1 + bool(slopes)], note if len(self._traces) > MOST_TRACES else None)

    def _columns(self) -> int:
        return 1 if len(self._outlines) <= MOST_IN_ONE_COLUMN else 2

    def _heights(self) -> list[tuple[float, ...]]:
        """The panels' heights in each row of traces. A trace from which nothing was removed has no close-up."""
        columns = self._columns()
        rows = (self._close_ups[columns * row :][:columns] for row in range(math.ceil(len(self._outlines) / columns)))
        shown = [
            {"derivative": bool(self._derivatives), "close-up": any(one.samples.size for one in row)} for row in rows
        ]
        return [tuple(height for panel, height in HEIGHTS.items() if row.get(panel, True)) for row in shown]


class _Band:
    """A band's lower and upper edge, gathered block by block: thinned to their extremes, and whole in the close-up."""

    def __init__(self, frames: int) -> None:
        self._outlines = Outline(frames, STRETCHES), Outline(frames, STRETCHES)
        self._recent, self._seen = np.empty((2, 0)), 0
        self.close_up = np.empty((2, 0))

    @np.errstate(over="ignore", invalid="ignore")
    def add(self, middle: Array, reach: Array, close_up: CloseUp) -> None:
        """`close_up` has seen this block already."""
        edges = np.array([middle - reach, middle + reach])
        for outline, edge in zip(self._outlines, edges, strict=True):
            outline.add(edge)
        self._recent, self._seen = np.hstack([self._recent[:, -CLOSE_UP_SAMPLES:], edges]), self._seen + len(middle)
        if (start := close_up.start - self._seen + self._recent.shape[1]) >= 0:
            self.close_up = self._recent[:, start : start + CLOSE_UP_SAMPLES].copy()

    def points(self) -> tuple[Array, Array, Array]:
        """Rows, and the two edges there."""
        low, high = (outline.points() for outline in self._outlines)
        rows = np.union1d(low[0], high[0])
        return rows, np.interp(rows, *low), np.interp(rows, *high)


def _draw_band(axes: Axes, across: Array, low: Array, high: Array, pen: Pen) -> None:
    low, high = np.clip([low, high], -LARGEST_VALUE, LARGEST_VALUE)
    label = f"±{BAND} standard errors"
    axes.fill_between(across, low, high, color=pen.colour, alpha=0.3, linewidth=0, zorder=2, label=label)


def _draw_close_up(axes: Axes, across: Array, samples: Array) -> None:
    for values, pen in zip(samples, (BEFORE, AFTER, CLEAN), strict=False):
        draw_line(axes, across, values, pen.wider(1.3))
    axes.set_title("Close-up of the shaded part, where the most was removed", fontsize=9)
    axes.ticklabel_format(axis="x", useOffset=False)
