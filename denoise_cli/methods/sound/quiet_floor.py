"""The quiet floor of a long recording. A window that is full of music cannot show the noise, but another may."""

from collections import deque
from collections.abc import Callable, Iterable

import numpy as np

from denoise_cli.streaming.stream import Array, Window, spread

#: Windows that are looked at: about 80 seconds of sound.
EXCERPTS = 8
#: The floor is this quantile of theirs. The very lowest may be a stretch from before the microphone was on.
QUANTILE = 0.15


class QuietFloor:
    """A first pass. `measure` gives one channel's quietest power in each band, or None for digital silence."""

    def __init__(self, measure: Callable[[Array], Array | None]) -> None:
        self._measure = measure
        #: Of live sound, only the latest are kept.
        self._seen: deque[list[Array | None]] = deque(maxlen=EXCERPTS)
        self._floors: list[Array | None] = []

    def of(self, channel: int) -> Array | None:
        return self._floors[channel] if self._floors else None

    def excerpts(self, count: int) -> Iterable[int]:
        return spread(count, EXCERPTS) if count > 1 else ()

    def look(self, excerpt: Window) -> list[Array | None]:
        return [self._measure(samples[np.isfinite(samples)]) for samples in excerpt.samples.T]

    def keep(self, seen: list[Array | None]) -> None:
        self._seen.append(seen)

    def conclude(self) -> None:
        by_channel = ([one for one in each if one is not None] for each in zip(*self._seen, strict=True))
        self._floors = [np.sort(each, axis=0)[int(QUANTILE * len(each))] if each else None for each in by_channel]
