"""Restored peaks pass full scale. Where the format would clip them again, all that may change is lowered instead."""

import math
from collections.abc import Callable
from contextlib import ExitStack, closing
from dataclasses import replace
from functools import partial

import numpy as np

from denoise_cli.pipeline.run import Block, Denoised, Source, Write
from denoise_cli.stages.scope import Scope
from denoise_cli.streaming.spool import Spool
from denoise_cli.streaming.stream import Array, Cursor


def within_full_scale(
    full_scale: float, source: Source, scope: Scope, run: Callable[[Write], Denoised], write: Write
) -> Denoised:
    """Hold the result of `run` back until its peak is known, and then give `write` the blocks.

    The input and the reference are lowered with the result, so that the change of level does not count as noise.
    """
    peak, last, held = 0.0, list[Block](), dict[str, Spool]()

    def hold(block: Block) -> None:
        nonlocal peak
        for name, output in block.outputs.items():
            if name not in held:
                held[name] = stack.enter_context(closing(Spool(source.stream)))
            held[name].append(output)
        last[:] = [block]
        finite = block.result[np.isfinite(block.result)]
        # Integers reach one step further down than up, to exactly -1.
        peak = max(peak, float(finite.max(initial=0)) / full_scale, -float(finite.min(initial=0)))

    with ExitStack() as stack:
        denoised, decibels = run(hold), 0.0
        if (repair := denoised.report.repair) and repair.samples and peak > 1:
            # Rounded up before use, so that the reported figure is the exact one.
            decibels = math.ceil(2000 * math.log10(peak)) / 100
            denoised = denoised._replace(report=replace(denoised.report, repair=replace(repair, lowered_db=decibels)))
        noisy, clean = Cursor(source.stream.blocks()), source.reference and Cursor(source.reference.blocks())
        gain, start = 10 ** (-decibels / 20), 0
        for blocks in zip(*(spool.blocks() for spool in held.values()), strict=True):
            lowered, frames = partial(_lowered, gain, scope, start), len(blocks[0])
            outputs = dict(zip(held, map(lowered, blocks), strict=True))
            reference = lowered(clean.take(frames)) if clean else None
            write(Block(lowered(noisy.take(frames)), outputs, reference, last[0].stages))
            start += frames
    spectrum = denoised.noise_spectrum
    return denoised._replace(noise_spectrum=spectrum and (spectrum[0], spectrum[1] * gain**2))


def _lowered(gain: float, scope: Scope, start: int, block: Array) -> Array:
    return block if gain == 1 else scope.applied(block, block * gain, start)
