"""Finds the channels that hold angles, unwraps them, and wraps the result again."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from denoise_cli.schema.report import Report
from denoise_cli.stages.angles.wrapping import AngularRange, fitting_range, jumps, unwrapped, wraps
from denoise_cli.stages.base import RESULT, Outputs, Resources, StreamStage
from denoise_cli.stages.evidence import evidence, in_channels
from denoise_cli.streaming.stream import BLOCK_FRAMES, Array, Cursor, Stream, StreamView, is_complex


class AngleStage(StreamStage):
    recodes = True

    def prepare(self, stream: Stream, resources: Resources) -> Stream:
        #: By channel.
        self.ranges = find_angles(stream)
        return Unwrapped(stream, self.ranges) if self.ranges else stream

    @np.errstate(invalid="ignore")
    def restore(self, original: Array, prepared: Array, outputs: Outputs) -> Outputs:
        result = outputs[RESULT].copy()
        is_kept = (result == prepared) | np.isnan(result)
        for channel, angles in self.ranges.items():
            wrapped = angles.wrapped(result[:, channel]).astype(original.dtype)
            # Rounding can carry an angle just under the end of its range onto it.
            result[:, channel] = np.where(wrapped >= angles.start + angles.turn, angles.start, wrapped)
        outputs = outputs | {RESULT: np.where(is_kept, original, result)}
        return {name: block.astype(original.dtype, copy=False) for name, block in outputs.items()}

    @np.errstate(invalid="ignore")
    def comparable(self, blocks: list[Array]) -> list[Array]:
        """Each angle is put on the turn that is nearest to the input's."""
        if not self.ranges:
            return blocks
        noisy, others = blocks[0], [block.copy() for block in blocks[1:]]
        for block in others:
            for channel, angles in self.ranges.items():
                turns = np.rint((noisy[:, channel] - block[:, channel]) / angles.turn)
                block[:, channel] += angles.turn * np.where(np.isfinite(turns), turns, 0)
        return [noisy, *others]

    def report(self, report: Report) -> Report:
        lines = []
        for angles in dict.fromkeys(self.ranges.values()):
            place = in_channels([channel for channel, its in self.ranges.items() if its is angles], self.names)
            lines.append(f"an angle that wraps, from {angles.name}, was found{place} and denoised round the circle")
        return replace(report, warnings=(*lines, *report.warnings))


@np.errstate(over="ignore", invalid="ignore")
def find_angles(stream: Stream) -> dict[int, AngularRange]:
    """By channel. It takes one pass over a signal, and a second if some channel spans a turn."""
    if stream.kind == "sound" or is_complex(stream):
        return {}
    low, high = np.full(stream.channels, np.inf), np.full(stream.channels, -np.inf)
    for block in stream.blocks():
        present = np.isfinite(block)
        low = np.minimum(low, block.min(axis=0, where=present, initial=np.inf))
        high = np.maximum(high, block.max(axis=0, where=present, initial=-np.inf))
    fitting = {
        channel: angles for channel, ends in enumerate(zip(low, high, strict=True)) if (angles := fitting_range(*ends))
    }
    seen = evidence(stream, list(fitting), lambda channel, part: jumps(part, fitting[channel]).any())
    return {channel: angles for channel, angles in fitting.items() if wraps(seen[channel], angles)}


class Unwrapped(StreamView):
    def __init__(self, stream: Stream, ranges: Mapping[int, AngularRange]) -> None:
        super().__init__(stream)
        self._ranges = ranges
        # A shaft's angle grows without end, and float32 would soon lose its digits.
        self.dtype = np.dtype(float)

    def blocks(self) -> Iterator[Array]:
        cursor, directions = Cursor(super().blocks()), dict.fromkeys(self._ranges)
        for start in range(0, self.frames, BLOCK_FRAMES):
            block = cursor.take(min(BLOCK_FRAMES, self.frames - start)).astype(self.dtype)
            for channel, angles in self._ranges.items():
                block[:, channel], directions[channel] = unwrapped(block[:, channel], angles, directions[channel])
            yield block
