"""--only and --skip: the frames of a stream that may change. Every other sample stays bit for bit."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from denoise_cli.errors import DenoiseError
from denoise_cli.methods.operators import Operator
from denoise_cli.schema.findings import Findings
from denoise_cli.schema.report import Report
from denoise_cli.schema.settings import Settings, frames_of
from denoise_cli.stages.base import RESULT, Channel, Need, Outputs, Setup, Step, WindowStage
from denoise_cli.streaming.stream import Array, Stream, is_audible

#: In sound, a change sets in over this many seconds, which is too slow to click.
FADE_SECONDS = 0.02
#: In a signal, it sets in over this many samples, so that it leaves no step.
FADE_SAMPLES = 4
#: The output that holds the result as it would be with no --only or --skip. The SNR is estimated from that.
UNSCOPED = "unscoped"


@dataclass(frozen=True)
class Scope:
    #: In order, and not touching.
    stretches: tuple[range, ...]
    #: The stream's length.
    frames: int
    #: The frames that a fade lasts.
    fade: int

    @classmethod
    def of(cls, stream: Stream, settings: Settings) -> "Scope":
        stretches = frames_of(stream, "--only", settings.only) if settings.only is not None else [range(stream.frames)]
        for skipped in frames_of(stream, "--skip", settings.skip or ()):
            ends = (
                (one.start, min(one.stop, skipped.start), max(one.start, skipped.stop), one.stop) for one in stretches
            )
            stretches = [part for four in ends for part in (range(*four[:2]), range(*four[2:])) if part]
        if not stretches and settings.only != ():
            raise DenoiseError("--skip leaves nothing to change: give a shorter span")
        fade = round(FADE_SECONDS * stream.rate) if stream.rate and is_audible(stream) else FADE_SAMPLES
        return cls(tuple(stretches), stream.frames, fade)

    @property
    def share(self) -> float:
        return sum(map(len, self.stretches)) / self.frames

    @property
    def is_whole(self) -> bool:
        return self.stretches == (range(self.frames),)

    def weights(self, start: int, length: int) -> Array:
        """How much of a change each of `length` frames gets, from 0 to 1. The fades lie inside the stretches."""
        weights = np.zeros(length, np.float32)
        for one in self.stretches:
            frames = np.arange(max(one.start, start), min(one.stop, start + length))
            # The stream's own ends need no fade, and a short stretch keeps its middle half whole.
            after = frames - one.start + 1 if one.start else np.inf
            before = one.stop - frames if one.stop < self.frames else np.inf
            weights[frames - start] = np.minimum(np.minimum(after, before) / (min(self.fade, len(one) // 4) + 1), 1)
        return weights

    def allowed(self, start: int, length: int) -> Array:
        """A mask of those of the `length` frames from `start` that may change at all."""
        return self.weights(start, length) > 0

    def applied(self, before: Array, after: Array, start: int) -> Array:
        """`after` where it is allowed, and `before` elsewhere. Both are blocks that begin at frame `start`."""
        if self.is_whole:
            return after
        weights = self.weights(start, len(before))
        result = np.where((weights > 0)[:, None], after, before)
        fading = np.flatnonzero((weights > 0) & (weights < 1))
        old, new = before[fading], after[fading]
        with np.errstate(invalid="ignore", over="ignore"):
            mixed = old + weights[fading, None] * (new - old)
        result[fading] = np.where(np.isfinite(mixed), mixed, new)
        return result


class ScopeStage(WindowStage):
    @staticmethod
    def is_wanted(settings: Settings) -> bool:
        return settings.only is not None or bool(settings.skip)

    @staticmethod
    def needs(settings: Settings) -> Iterator[Need]:
        yield Need("--skip" if settings.only is None else "--only", whole_stream=True)

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        self._scope = Scope.of(setup.stream, setup.settings)

    def prepare(self, channel: Channel) -> Step:
        return Step(channel) if self._scope.is_whole else _Scoped(channel, self._scope)

    def report(self, report: Report, findings: Findings) -> Report:
        empty = () if self._scope.stretches else ("only holds no span, so nothing was changed",)
        return replace(report, scope=self._scope.share, warnings=(*empty, *report.warnings))


class _Scoped(Step):
    def __init__(self, channel: Channel, scope: Scope) -> None:
        super().__init__(channel)
        self._scope = scope

    def restore(self, outputs: Outputs, operator: Operator) -> Outputs:
        applied = self._scope.applied(self.channel.samples[:, None], outputs[RESULT][:, None], self.channel.start)
        return outputs | {RESULT: applied[:, 0], UNSCOPED: outputs[RESULT]}
