"""Gaps (NaN and infinities) in one channel: hidden from the transform, then put back where they were."""

import numpy as np

from denoise_cli.dsp.bridging import bridged
from denoise_cli.dsp.silence import covered, true_runs
from denoise_cli.streaming.stream import Array

#: Gaps up to this many samples are bridged by a line, which keeps the signal's timing. Longer ones are cut out.
LONGEST_BRIDGE = 8
#: Past this share, bridges would make the noise look smaller and smoother than it is, so all gaps are cut out.
MOST_BRIDGED = 0.05


class Gaps:
    """False where there are none, and then every method leaves its argument as it is."""

    def __init__(self, samples: Array, missing: Array) -> None:
        self._samples = samples
        self._present = self._used = ~missing
        self._any = bool(missing.any())
        if self._any:
            runs = true_runs(missing)
            uncut = ~covered(runs[runs[:, 1] - runs[:, 0] > LONGEST_BRIDGE], len(samples))
            if np.count_nonzero(uncut & missing) <= MOST_BRIDGED * np.count_nonzero(self._present):
                self._used = uncut

    def __bool__(self) -> bool:
        return self._any

    @property
    def cuts(self) -> bytes:
        """Equal for channels that are still in step once their gaps are closed."""
        return true_runs(~self._used).tobytes() if self else b""

    def count_present(self, span: slice) -> int:
        return int(np.count_nonzero(self._present[span]))

    def closed(self, samples: Array) -> Array:
        """Samples that have these gaps, without them. There may be none left."""
        return bridged(samples, ~self._present)[self._used] if self else samples

    def moved(self, span: slice) -> slice:
        """Where a span of the samples stands once the gaps are closed."""
        return slice(*(int(np.count_nonzero(self._used[:end])) for end in (span.start, span.stop)))

    def reopened(self, closed: Array) -> Array:
        if not self:
            return closed
        samples = self._samples.copy()
        samples[self._present] = closed[self._present[self._used]]
        return samples
