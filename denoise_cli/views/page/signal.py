"""What a page holds of a signal: every sample of a clip in each version, and its axis."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from denoise_cli.formats.base import Track
from denoise_cli.jobs.excerpt import Excerpts
from denoise_cli.streaming.stream import Array
from denoise_cli.views.labels import printable
from denoise_cli.views.page.packing import pack
from denoise_cli.views.traces import Trace, axis_of, positions, traces_in


def signal_clip(track: Track, excerpts: Excerpts, outputs: Sequence[Array]) -> dict[str, Any]:
    """The data for signal.js."""
    region = excerpts.region
    label, across = positions(axis_of(track), np.arange(region.start, region.stop))
    traces = traces_in(track, np.iscomplexobj(excerpts.input), region.channels)
    return {
        "axis": printable(label),
        "across": pack(across, "float64"),
        "span": None,
        "traces": [_trace_data(trace, excerpts, outputs) for trace in traces],
    }


def _trace_data(trace: Trace, excerpts: Excerpts, outputs: Sequence[Array]) -> dict[str, Any]:
    """Centred and scaled, so that single precision keeps small noise on a large offset."""
    noisy = trace.of(excerpts.input)
    present = noisy[~np.isnan(noisy)]
    low, high = (float(present.min()), float(present.max())) if len(present) else (0.0, 0.0)
    offset, scale = low / 2 + high / 2, (high / 2 - low / 2) or abs(high) or 1.0

    def packed(samples: Array) -> str:
        with np.errstate(over="ignore"):
            return pack((trace.of(samples) - offset) / scale, "float32")

    return {
        "name": printable(trace.name),
        "offset": offset,
        "scale": scale,
        "input": packed(excerpts.input),
        "reference": None if excerpts.reference is None else packed(excerpts.reference),
        "outputs": [packed(output) for output in outputs],
    }
