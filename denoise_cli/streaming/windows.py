"""Cuts a stream into overlapping windows, works on them in threads, and joins the results without a seam."""

from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import closing
from dataclasses import replace
from itertools import pairwise
from typing import TypeVar

import numpy as np

from denoise_cli.streaming.budget import affordable_threads
from denoise_cli.streaming.stream import Array, Cursor, Stream, Tiling, Window, read_spans
from denoise_cli.streaming.threads import core_count, map_ahead

Outcome = TypeVar("Outcome")


def map_windows(
    stream: Stream,
    tiling: Tiling,
    work: Callable[[Window], Outcome],
    threads: int | None,
    live: Iterable[Window] | None = None,
) -> Generator[tuple[Window, list[Outcome]], None, None]:
    """Each window in order, with what `work` made of each group of its channels.

    The windows may be brought `live`. They then get one thread, since more would wait for windows still to come.
    """
    starts = range(0, stream.channels, tiling.channels)
    threads = _threads(threads, stream, tiling, 1 if live else tiling.count(stream.frames) * len(starts))

    def on_group(task: tuple[Window, int]) -> tuple[Window, Outcome]:
        window, first = task
        group = replace(window, samples=window.samples[:, first : first + tiling.channels], first_channel=first)
        # The samples are worked on at a safe scale. Only figures for the report can overflow, and it says so.
        with np.errstate(over="ignore", invalid="ignore"):
            return window, work(group)

    tasks = ((window, first) for window in live or _cut(stream, tiling) for first in starts)
    with closing(map_ahead(on_group, tasks, threads)) as done:
        for window, outcome in done:
            yield window, [outcome, *(next(done)[1] for _ in starts[1:])]


def map_excerpts(
    stream: Stream, tiling: Tiling, chosen: Iterable[int], work: Callable[[Window], Outcome], threads: int | None
) -> Iterator[Outcome]:
    """What `work` makes of the cores of the chosen windows, each with every channel and no context."""
    borders, indices = tiling.borders(stream.frames), sorted(chosen)
    cores = read_spans(stream, (range(borders[index], borders[index + 1]) for index in indices))
    excerpts = (
        Window(index, samples, slice(0, len(samples)), start=borders[index])
        for index, samples in zip(indices, cores, strict=False)
    )
    threads = _threads(threads, stream, tiling, len(indices))
    return map_ahead(np.errstate(over="ignore", invalid="ignore")(work), excerpts, threads)


def process(
    stream: Stream,
    tiling: Tiling,
    work: Callable[[Window], tuple[Array, Outcome]],
    threads: int | None,
    live: Iterable[Window] | None = None,
) -> Generator[tuple[Array, Array, list[Outcome]], None, None]:
    """The stream block by block: as it was, as `work` made it, and what else `work` gave for that window.

    `work` gives new samples shaped as the window's, or with further axes after those two.
    """
    tail = None
    with closing(map_windows(stream, tiling, work, threads, live)) as done:
        for window, outcomes in done:
            groups = [samples for samples, _ in outcomes]
            result = groups[0] if len(groups) == 1 else np.concatenate(groups, axis=1)
            # The frames that are final once this window is joined to the one before.
            start = max(window.core.start - tiling.fade, 0)
            stop = window.core.stop - (0 if window.core.stop == len(result) else tiling.fade)
            if tail is not None:
                _fade_in(result[start : start + len(tail)], tail)
            tail = result[stop : stop + 2 * tiling.fade].copy()
            yield window.samples[start:stop], result[start:stop], [rest for _, rest in outcomes]


def _threads(asked: int | None, stream: Stream, tiling: Tiling, tasks: int) -> int:
    return min(asked or core_count(), tasks, affordable_threads(tiling, stream.frames))


def _cut(stream: Stream, tiling: Tiling) -> Iterator[Window]:
    cursor = Cursor(stream.blocks())
    held: list[Array] = []
    position = 0
    for index, (start, stop) in enumerate(pairwise(tiling.borders(stream.frames))):
        first, last = max(start - tiling.context, 0), min(stop + tiling.context, stream.frames)
        held = [part[len(part) - (position - first) :] for part in held]
        if last > position:
            held.append(cursor.take(last - position))
        # Each channel lies in one piece of memory, as the transforms want it.
        samples = np.empty((last - first, stream.channels), held[-1].dtype, order="F")
        np.concatenate(held, out=samples)
        held, position = [samples], last
        yield Window(index, samples, slice(start - first, stop - first), start=first)


def _fade_in(head: Array, tail: Array) -> None:
    """Cross-fade from `tail` to `head`, in place."""
    rise = np.linspace(0, 1, len(head), dtype=head.real.dtype).reshape(-1, *[1] * (head.ndim - 1))
    # Equal samples stay bit for bit, and so do gaps.
    with np.errstate(invalid="ignore"):
        np.copyto(head, tail + rise * (head - tail), where=np.isfinite(head) & (head != tail))
