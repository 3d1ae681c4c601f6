"""--only and --skip: the frames of a stream that may change. Every other sample stays bit for bit."""

from dataclasses import dataclass

import numpy as np

from denoise_cli.errors import DenoiseError
from denoise_cli.schema.settings import Settings, frames_of
from denoise_cli.streaming.stream import Array, Stream, is_audible

#: A change sets in over this many seconds of sound, which is too slow to click, or over so many samples of a signal.
FADE_SECONDS, FADE_SAMPLES = 0.02, 4


@dataclass(frozen=True)
class Scope:
    #: In order, and not touching.
    stretches: tuple[range, ...]
    #: Of the stream, and of a fade.
    frames: int
    fade: int

    @classmethod
    def of(cls, stream: Stream, settings: Settings) -> "Scope":
        stretches = frames_of(stream, "--only", settings.only) if settings.only else [range(stream.frames)]
        for skipped in frames_of(stream, "--skip", settings.skip or ()):
            ends = (
                (one.start, min(one.stop, skipped.start), max(one.start, skipped.stop), one.stop) for one in stretches
            )
            stretches = [part for four in ends for part in (range(*four[:2]), range(*four[2:])) if part]
        if not stretches:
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
        """How much of a change each of so many frames gets, from 0 to 1. The fades lie inside the stretches."""
        weights = np.zeros(length, np.float32)
        for one in self.stretches:
            frames = np.arange(max(one.start, start), min(one.stop, start + length))
            # The stream's own ends need no fade, and a short stretch keeps its middle half whole.
            after = frames - one.start + 1 if one.start else np.inf
            before = one.stop - frames if one.stop < self.frames else np.inf
            weights[frames - start] = np.minimum(np.minimum(after, before) / (min(self.fade, len(one) // 4) + 1), 1)
        return weights

    def allowed(self, start: int, length: int) -> Array:
        """Which of so many frames may change at all."""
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
