"""What was removed: the input minus the output as it was stored, so that the two files add up to the input."""

import numpy as np

from denoise_cli.jobs.files.writer import Writer
from denoise_cli.streaming.stream import Array

#: Of the input's peak. Below this, a difference is the rounding of float32 or of a table's digits.
NEGLIGIBLE = 1e-6


class Residual:
    def __init__(self, writer: Writer) -> None:
        self._writer = writer
        self._peak = 0.0
        self._error = 0.0

    def write(self, track: int, noisy: Array, stored: Array) -> None:
        with np.errstate(invalid="ignore"):  # A gap stays a gap.
            removed = noisy - stored
            error = self._writer.write(track, removed) - removed
        self._peak = max(self._peak, _largest(noisy))
        self._error = max(self._error, _largest(error))

    @property
    def warnings(self) -> list[str]:
        if self._error <= NEGLIGIBLE * self._peak:
            return self._writer.warnings
        inexact = (
            f"the format of {self._writer.label} rounds the residual by up to {self._error:.2g}, "
            "so output plus residual is not exactly the input: write it as .npy if that matters"
        )
        return [*self._writer.warnings, inexact]


def _largest(samples: Array) -> float:
    return float(np.max(np.abs(samples), where=np.isfinite(samples), initial=0))
