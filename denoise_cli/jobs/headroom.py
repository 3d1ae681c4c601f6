"""Restored peaks pass full scale. Where the format would clip them again, all that may change is lowered instead."""

import math
from collections.abc import Callable
from contextlib import closing
from dataclasses import replace
from functools import partial

import numpy as np

from denoise_cli.pipeline.run import Denoised
from denoise_cli.stages.scope import Scope
from denoise_cli.streaming.spool import Spool
from denoise_cli.streaming.stream import Array, Cursor, Stream


def within_full_scale(
    full_scale: float,
    stream: Stream,
    scope: Scope,
    run: Callable[[Callable[[Array, Array], None]], Denoised],
    write: Callable[[Array, Array, Callable[[Array], Array]], None],
) -> Denoised:
    """Hold the result of `run` back until its peak is known. Then give `write` the blocks, and what lowers them."""
    peak = 0.0

    def hold(_: Array, cleaned: Array) -> None:
        nonlocal peak
        held.append(cleaned)
        finite = cleaned[np.isfinite(cleaned)]
        # Integers reach one step further down than up, to exactly -1.
        peak = max(peak, float(finite.max(initial=0)) / full_scale, -float(finite.min(initial=0)))

    with closing(Spool(stream)) as held:
        denoised, decibels = run(hold), 0.0
        if (repair := denoised.report.repair) and repair.samples and peak > 1:
            # Rounded up before use, so that the reported figure is the exact one.
            decibels = math.ceil(2000 * math.log10(peak)) / 100
            denoised = denoised._replace(report=replace(denoised.report, repair=replace(repair, lowered_db=decibels)))
        noisy, gain, start = Cursor(stream.blocks()), 10 ** (-decibels / 20), 0
        for cleaned in held.blocks():
            write(noisy.take(len(cleaned)), cleaned, partial(_lowered, gain, scope, start))
            start += len(cleaned)
    spectrum = denoised.noise_spectrum
    return denoised._replace(noise_spectrum=spectrum and (spectrum[0], spectrum[1] * gain**2))


def _lowered(gain: float, scope: Scope, start: int, block: Array) -> Array:
    return block if gain == 1 else scope.applied(block, block * gain, start)
