"""Cuts a stream into windows as it arrives. Each answers for one short step, and sees the past but little future."""

import sys
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from denoise_cli.errors import DenoiseError
from denoise_cli.streaming.stream import LOWEST_SOUND_RATE, FirstPass, Stream, StreamView, Tiling, Window, is_audible

#: In seconds: what a window answers for, what it waits for after that, and what it sees of the past. Neighbours are
#: cross-faded over `FADE` on each side of their border. A sample waits for up to STEP + AHEAD + FADE, plus the work.
STEP, AHEAD, FADE, PAST = 0.1, 0.1, 0.01, 3.0
#: One window in this many is surveyed: one every 7.5 seconds.
SURVEYED = 75


def endless(stream: Stream) -> Stream:
    """As a pipe would bring it, so that a file gets the same plan and the same samples."""
    if not is_audible(stream):
        raise DenoiseError(f"--live is for sound at {LOWEST_SOUND_RATE} Hz or more, and this is not: leave it out")
    view = StreamView(stream)
    view.frames = sys.maxsize
    return view


def live_tiling(tiling: Tiling, stream: Stream) -> Tiling:
    step, ahead, fade = (round(seconds * (stream.rate or 0)) for seconds in (STEP, AHEAD, FADE))
    return replace(tiling, core=step, margin=ahead - fade, fade=fade, align=1)


def live_windows(stream: Stream, tiling: Tiling, surveyor: FirstPass | None) -> Iterator[Window]:
    """The surveyor, which would be shown the whole of a file, is shown some of the windows so far."""
    for window in _sliding(stream, tiling, round(PAST * (stream.rate or 0))):
        if surveyor and window.index % SURVEYED == round(PAST / STEP):
            surveyor.keep(surveyor.look(window))
            surveyor.conclude()
        yield window


def _sliding(stream: Stream, tiling: Tiling, past: int) -> Iterator[Window]:
    """The windows do not depend on the sizes of the stream's blocks, and its length is not asked for."""
    held, first, start, index = np.empty((0, stream.channels), stream.dtype), 0, 0, 0

    def window(stop: int, last: int) -> Window:
        samples = np.asfortranarray(held[: last - first])
        return Window(index, samples, slice(start - first, stop - first), start=first)

    for block in stream.blocks():
        held = np.concatenate([held, block])
        while (last := start + tiling.core + tiling.context) <= first + len(held):
            yield window(start + tiling.core, last)
            start, index = start + tiling.core, index + 1
            forgotten = max(start - past - first, 0)
            held, first = held[forgotten:], first + forgotten
    if len(held):
        yield window(first + len(held), first + len(held))
