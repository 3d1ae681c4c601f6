"""The picture of a comparison: each result over the reference, where the results differ most."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from denoise_cli.jobs.compare import Comparison, Result
from denoise_cli.jobs.excerpt import Excerpts
from denoise_cli.streaming.stream import Array, sound_rate
from denoise_cli.views.canvas import COLOURS, add_legend, canvas
from denoise_cli.views.drawing import BEFORE, REFERENCE, Pen, draw_line, mark_close_up
from denoise_cli.views.labels import LONGEST_TITLE, decibels, operator_shape, printable, result_name
from denoise_cli.views.traces import STRETCHES, Outline, Trace, axis_of, heaviest, positions, traces_in

#: The samples in a close-up of a signal: three pixels each.
CLOSE_UP_SAMPLES = 200
#: The seconds in a close-up of sound: one period of a low voice.
CLOSE_UP_SECONDS = 0.01
#: The overview's height, in inches.
OVERVIEW_HEIGHT = 1.3
#: The height of each result's row, in inches.
ROW_HEIGHT = 1.5
#: Characters that fit over a panel, beside its other words.
LONGEST_NAME = 30


def save_comparison(path: Path, format: str, name: str, comparison: Comparison, excerpts: Excerpts) -> None:
    """`name` is the input's."""
    results, region, stream = comparison.results[: len(COLOURS)], excerpts.region, comparison.track.stream
    outputs = [result.excerpt for result in results if result.excerpt is not None]
    under = [(BEFORE, excerpts.input), *([] if excerpts.reference is None else [(REFERENCE, excerpts.reference)])]
    traces = traces_in(comparison.track, np.iscomplexobj(outputs[0]), region.channels)
    width = max(CLOSE_UP_SAMPLES, round(CLOSE_UP_SECONDS * (sound_rate(stream) or 0)))
    trace, zoom = most_different(traces, outputs, under[-1][1], width)
    label, across = positions(axis_of(comparison.track), np.arange(region.start, region.stop))
    title, trace_name = printable(name, LONGEST_TITLE), printable(trace.name, LONGEST_NAME)
    label = printable(label, LONGEST_NAME)

    heights = [OVERVIEW_HEIGHT, *[ROW_HEIGHT] * len(results)]
    with canvas(path, format, (11, 1.5 + sum(heights)), [title, trace_name, label]) as figure:
        figure.suptitle(title, fontsize=11)
        grid = figure.add_gridspec(len(heights), 2, height_ratios=heights, width_ratios=(3, 2))
        overview = figure.add_subplot(grid[0, :])
        for pen, block in under:
            outline = Outline(len(block), STRETCHES)
            outline.add(trace.of(block))
            rows, values = outline.points()
            draw_line(overview, across[rows], values, pen)
        mark_close_up(overview, across[zoom])
        named = f"{trace_name}: t" if comparison.track.names or len(traces) > 1 else "T"
        overview.set_title(f"{named}he shaded part is where the results differ most")

        near = [(pen, trace.of(block[zoom])) for pen, block in under]
        left = right = None
        for row, (result, output, colour) in enumerate(zip(results, outputs, COLOURS, strict=False), start=1):
            left = figure.add_subplot(grid[row, 0], sharey=left)
            right = figure.add_subplot(grid[row, 1], sharey=right)
            values, own = trace.of(output[zoom]), Pen("", colour, 1.6)
            for pen, line in (near[0], (own, values), *near[1:]):
                draw_line(left, across[zoom], line, pen.wider(1.2))
            with np.errstate(over="ignore"):
                difference = near[0][1] - values if excerpts.reference is None else values - near[1][1]
            draw_line(right, across[zoom], difference, own.wider(0.7))
            left.set_title(_title(result, comparison))
            right.set_title("Removed" if excerpts.reference is None else "Error: the result less the reference")
            for axes in (left, right):
                axes.ticklabel_format(axis="x", useOffset=False)
                axes.locator_params(axis="x", nbins=5)
                axes.tick_params(labelbottom=row == len(results))
                axes.set_xlabel(label if row == len(results) else "")
        add_legend(figure, [overview], _left_out(comparison, excerpts, len(results)))


def most_different(traces: Sequence[Trace], outputs: Sequence[Array], base: Array, width: int) -> tuple[Trace, slice]:
    """The trace and the rows where the outputs differ most from each other, or if they are all alike, from `base`."""
    alike = all(np.array_equal(output, outputs[0], equal_nan=True) for output in outputs)
    versions = [outputs[0], base] if alike else outputs
    # One scale for every trace, at which no square overflows or vanishes.
    scale = max(np.abs(np.nan_to_num(trace.of(base))).max() for trace in traces) or 1.0
    width = min(width, len(base))
    with np.errstate(over="ignore", invalid="ignore"):
        spreads = (np.var([trace.of(one) / scale for one in versions], axis=0) for trace in traces)
        # Padded, so that the first and last samples count in full.
        found = [heaviest(np.pad(spread, width), width) for spread in spreads]
    (_, start), trace = max(zip(found, traces, strict=True), key=lambda each: each[0][0])
    start = min(max(start - width, 0), len(base) - width)
    return trace, slice(start, start + width)


def _title(result: Result, comparison: Comparison) -> str:
    words = f"{result_name(result, comparison)}: {operator_shape(result.report.operator)}"
    return words if result.loss is None else f"{words} · SNR {decibels(result.report.snr.output_db)}"


def _left_out(comparison: Comparison, excerpts: Excerpts, shown: int) -> str | None:
    region, stream, notes = excerpts.region, comparison.track.stream, []
    if shown < len(comparison.results):
        notes.append(f"The {'best' if comparison.best else 'first'} {shown} of {len(comparison.results)} results.")
    if region.stop - region.start < stream.frames:
        notes.append("This is an excerpt: --excerpt picks another.")
    if len(region.channels) < stream.channels:
        notes.append(f"Only the first {len(region.channels)} of {stream.channels:,} channels were searched.")
    return " ".join(notes) or None
