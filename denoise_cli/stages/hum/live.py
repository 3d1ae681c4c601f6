"""The steady lines of live sound: mains hum that the windows so far have shown, and any line that the user names."""

import math
from collections import deque
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property

import numpy as np

from denoise_cli.stages.base import Channel
from denoise_cli.stages.hum.classifier import Decision
from denoise_cli.stages.hum.finder import LineFinder
from denoise_cli.stages.hum.first_pass import Evidence, LineSearch
from denoise_cli.stages.hum.removal import Separation
from denoise_cli.streaming.stream import Array, ArrayStream, Tiling, Window

#: Hum is followed until so many searches in a row have missed it, which is a minute. Loud sound may hide it from some.
REMEMBERED = 8
#: Seconds for which a fit is continued. One window in five is then fitted, and the grid hardly drifts meanwhile.
LONGEST_EXTRAPOLATION = 0.45
#: So many numbers of periods are tried, to find one that is nearly a whole number of samples.
TRIAL_DELAYS = 8


class LiveLineFinder(LineFinder):
    """Each window that it is shown is searched as if it were a whole recording."""

    @cached_property
    def _recent(self) -> deque[list[Decision]]:
        return deque(maxlen=REMEMBERED)

    def look(self, excerpt: Window) -> list[Decision]:
        if not self.automatic:
            return self.decisions
        length = len(excerpt.samples)
        stream = ArrayStream(excerpt.samples, self._stream.rate)
        # Seconds of sound do not tell a note from a whistle, or from hum that is off speed.
        search = LineSearch(stream, Tiling(length, 0, 0), self._mains, on_grid_only=True)
        search.keep(search.look(replace(excerpt, index=0)))
        return self._classified(search.evidence)

    def keep(self, seen: list[Decision]) -> None:
        self._recent.append(seen)

    def conclude(self) -> None:
        self.decisions = max(reversed(self._recent), key=len)

    def _classified(self, evidence: Evidence) -> list[Decision]:
        """The fits must keep up with the sound, so they are of the cheapest kind."""
        return [
            decision._replace(line=replace(decision.line, is_named=False, may_drift=False))
            for decision in super()._classified(evidence)
            if decision.line.kind == "hum" and (self._settings.hum == "off" or not decision.kept_in)
        ]


class Extrapolator:
    """Spares most windows a fit of their own, by continuing the last one. Live windows come in order, on one thread."""

    def __init__(self, fit: Callable[[Array, int], Separation], rate: float) -> None:
        """`fit` is given a channel's samples and its number."""
        self._fit, self._rate = fit, rate
        #: By channel: the first frame and the length of the window that was fitted last, and its lines.
        self._last: dict[int, tuple[int, int, Separation]] = {}

    def lines(self, channel: Channel) -> Separation:
        start, length, lines = self._last.get(channel.number, (0, 0, Separation()))
        places = np.arange(len(channel.samples)) + (channel.start - start)
        ahead = places[-1] + 1 - length
        # Two lines have no period in common.
        if not length or ahead > LONGEST_EXTRAPOLATION * self._rate or len(lines.final_hertz) > 1 or length < 2 * ahead:
            lines = self._fit(channel.samples, channel.number)
            self._last[channel.number] = channel.start, len(channel.samples), lines
            return lines
        if not lines.final_hertz:
            return lines
        # The new samples repeat those of a whole number of periods before, which is nearly one of samples too.
        period = self._rate / lines.final_hertz[0]
        delays = period * np.arange(math.ceil(ahead / period), min(ahead / period + TRIAL_DELAYS, length / period))
        places[places >= length] -= round(delays[np.abs(delays - delays.round()).argmin()])
        noise, kept = (None if waveform is None else waveform[places] for waveform in (lines.noise, lines.kept))
        return replace(lines, noise=noise, kept=kept)
