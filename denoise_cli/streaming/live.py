"""Cuts a stream into windows as it arrives. Each answers for one short step, and sees the past but little future."""

import sys
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import tee

import numpy as np

from denoise_cli.errors import DenoiseError
from denoise_cli.streaming.stream import (
    LOWEST_SOUND_RATE,
    Array,
    FirstPass,
    Stream,
    StreamView,
    Tiling,
    Window,
    is_audible,
)

#: The seconds that a window answers for. A sample waits for up to STEP + AHEAD + FADE, plus the work.
STEP = 0.1
#: The seconds that a window waits for after its step, so that an onset is seen coming.
AHEAD = 0.1
#: Neighbours are cross-faded over this many seconds on each side of their border, which is too slow to click.
FADE = 0.01
#: The seconds of the past that a window sees: enough to hold a pause.
PAST = 3.0
#: One window in this many is shown to the first pass: one every 7.5 seconds.
FIRST_PASS_EVERY = 75


class Endless(StreamView):
    """A stream as a pipe would bring it, so that a file gets the same plan and the same samples.

    It is read only once. So every reader must be opened before the first of them starts.
    """

    def __init__(self, stream: Stream) -> None:
        if not is_audible(stream):
            raise DenoiseError(f"--live is for sound at {LOWEST_SOUND_RATE} Hz or more, and this is not: leave it out")
        super().__init__(stream)
        self.frames = sys.maxsize
        self._from_start = stream.blocks()

    def blocks(self) -> Iterator[Array]:
        reader, self._from_start = tee(self._from_start)

        def read() -> Iterator[Array]:
            vars(self).pop("_from_start", None)  # It would keep every block in memory.
            yield from reader

        return read()


def live_tiling(tiling: Tiling, stream: Stream) -> Tiling:
    step, ahead, fade = (round(seconds * (stream.rate or 0)) for seconds in (STEP, AHEAD, FADE))
    return replace(tiling, core=step, margin=ahead - fade, fade=fade, align=1)


def live_windows(stream: Stream, tiling: Tiling, first_passes: Sequence[FirstPass]) -> Iterator[Window]:
    """There is no whole file to show the first passes, so they are shown a window now and then as it arrives."""
    for window in _sliding(stream, tiling, round(PAST * (stream.rate or 0))):
        for first_pass in first_passes if window.index % FIRST_PASS_EVERY == round(PAST / STEP) else ():
            first_pass.keep(first_pass.look(window))
            first_pass.conclude()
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
