"""When each sample of a video's sound is played. Captures drop packets, and their clocks drift from the picture's."""

from bisect import bisect_right

#: Seconds by which a packet must be out of step to start a new stretch. Timestamps are rounded to milliseconds and
#: jitter by a few, a lost packet leaves 20 or more, and nobody sees lips that are 10 out.
_TOLERANCE = 0.01


class Timeline:
    """Stretches of samples that follow each other without a break."""

    def __init__(self) -> None:
        #: The first frame of each stretch.
        self.starts: list[int] = []
        #: Seconds by which each is played later than a count of the frames would say.
        self._lags: list[float] = []
        self._first_lag, self._packets = 0.0, 0
        #: Seconds by which the last packet lags more than the first. The stream's stated duration includes them.
        self.drift = 0.0
        self._opening_lag = 0.0

    def add(self, frame: int, lag: float) -> None:
        """Take note of a packet that starts at `frame`. A stretch's lag is its mean, which undoes the rounding."""
        self._opening_lag = self._opening_lag if self.starts else lag
        self.drift = lag - self._opening_lag
        if not self.starts or abs(lag - self._first_lag) > _TOLERANCE:
            self.starts.append(frame)
            self._lags.append(lag)
            self._first_lag, self._packets = lag, 0
        self._packets += 1
        self._lags[-1] += (lag - self._lags[-1]) / self._packets

    def lag_at(self, frame: float) -> float:
        return self._lags[max(bisect_right(self.starts, frame) - 1, 0)] if self.starts else 0.0

    @property
    def has_breaks(self) -> bool:
        return len(self.starts) > 1
