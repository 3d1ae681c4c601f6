"""What storing a result in coarse digital steps takes from its estimated gain."""

import math
from dataclasses import replace
from typing import TypeVar

import numpy as np

from denoise_cli.dsp.energy import energies, variation
from denoise_cli.pipeline.measure.snr import zeroed_gaps
from denoise_cli.schema.report import ChannelReport, Report, Snr
from denoise_cli.streaming.stream import Array

Figures = TypeVar("Figures", Snr, ChannelReport)


class RoundingMeter:
    def __init__(self) -> None:
        #: Each channel's sums of squares: of the input, of what was removed from it once stored, and of the rounding.
        self._sums: Array | None = None

    def add(self, noisy: Array, cleaned: Array, stored: Array) -> None:
        # An estimated SNR leaves out a constant offset, and so must the energy that it is applied to.
        total = [variation(channel) for channel in noisy.T]
        noisy, cleaned, stored = zeroed_gaps(np.isfinite(noisy) & np.isfinite(stored), noisy, cleaned, stored)
        sums = np.array([total, energies(noisy - stored), energies(stored - cleaned)])
        self._sums = sums if self._sums is None else self._sums + sums

    def corrected(self, report: Report) -> Report:
        if self._sums is None:
            return report
        per_channel = tuple(map(_corrected, report.per_channel, *self._sums.tolist()))
        return replace(report, snr=_corrected(report.snr, *self._sums.sum(axis=1).tolist()), per_channel=per_channel)


def _corrected(snr: Figures, total: float, removed: float, rounding: float) -> Figures:
    if snr.input_db is None or snr.gain_db is None or not 0 < total < math.inf:
        return snr
    noise = total / (1 + 10 ** (snr.input_db / 10))
    error = noise * 10 ** (-snr.gain_db / 10) + rounding
    # Where most changes are rounded away, the error cannot have moved by more than the samples did.
    before, moved = math.sqrt(noise), math.sqrt(removed)
    error = min(max(error, (before - moved) ** 2), (before + moved) ** 2)
    gain = 10 * math.log10(noise / error)
    return replace(snr, output_db=snr.input_db + gain, gain_db=gain)
