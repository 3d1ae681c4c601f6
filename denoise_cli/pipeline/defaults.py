"""Fills in the operator's omitted values, after a first pass over the stream where one depends on all of it."""

import math
from collections.abc import Sequence
from itertools import chain

import numpy as np

from denoise_cli.methods.operators import Operator, depends_on_sizes
from denoise_cli.methods.shrink import Analysis
from denoise_cli.pipeline.plan import Plan
from denoise_cli.pipeline.window import analyse
from denoise_cli.schema.settings import Settings
from denoise_cli.streaming.stream import Window
from denoise_cli.streaming.windows import map_windows


def complete_operators(plan: Plan, wanted: Sequence[Settings], threads: int | None) -> list[Operator]:
    noise_rms, largest = _measure(plan, threads) if any(map(depends_on_sizes, wanted)) else (0.0, 0.0)
    return [plan.analyser.operator(settings, noise_rms, largest) for settings in wanted]


def _measure(plan: Plan, threads: int | None) -> tuple[float, float]:
    """The RMS of the noise that the coefficients hold, and the greatest size."""

    def look(window: Window) -> list[tuple[int, float, float]]:
        return [(one.length, one.analysis.noise_variance, _largest(one.analysis)) for one in analyse(window, plan)]

    found = [one for _, groups in map_windows(plan.stream, plan.tiling, look, threads) for one in chain(*groups)]
    lengths, variances, largest = zip(*found, strict=True)
    return math.sqrt(np.average(variances, weights=lengths)) if any(lengths) else 0.0, max(largest)


def _largest(analysis: Analysis) -> float:
    inside = (sizes.values[..., sizes.inside] for sizes in analysis.sizes)
    return max((float(np.abs(values).max(initial=0)) for values in inside), default=0.0)
