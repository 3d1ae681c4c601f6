"""Signal-to-noise ratio: 10·log10(Σ clean² / Σ (x − clean)²)."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from denoise_cli.dsp.energy import energies
from denoise_cli.schema.report import Report, Snr
from denoise_cli.streaming.stream import Array


def zeroed_gaps(present: Array, *blocks: Array) -> Sequence[Array]:
    """The blocks with zeros where nothing is `present`, so that gaps add to no energy."""
    return blocks if present.all() else [np.where(present, block, 0) for block in blocks]


def ratio_db(signal: float, error: float) -> float | None:
    """Two energies as a ratio in dB, or None where that is not a finite number."""
    if 0 < signal < math.inf and 0 < error < math.inf:
        return 10 * (math.log10(signal) - math.log10(error))
    return None


@dataclass
class SnrMeter:
    """Measures against a reference, block by block. Samples with a gap on either side are left out."""

    clean: float = 0.0
    before: float = 0.0
    after: float = 0.0
    #: The same three sums for each channel, shaped (3, channels).
    by_channel: Array | None = None

    def add(self, clean: Array, noisy: Array, cleaned: Array) -> None:
        clean, noisy, cleaned = zeroed_gaps(np.isfinite(clean) & np.isfinite(noisy), clean, noisy, cleaned)
        sums = np.array([energies(clean), energies(noisy - clean), energies(cleaned - clean)])
        so_far = self.clean, self.before, self.after
        with np.errstate(over="ignore"):
            self.clean, self.before, self.after = np.add(sums.sum(axis=1), so_far).tolist()
            # One meter may pool tracks of different widths, and then has no figures by channel.
            is_alike = self.by_channel is not None and self.by_channel.shape == sums.shape
            self.by_channel = sums + self.by_channel if is_alike else sums

    def measured(self, report: Report) -> Report:
        """The report of the stream that was metered, with these figures in place of its estimates."""
        assert self.by_channel is not None
        pairs = zip(report.per_channel, self.by_channel.T.tolist(), strict=True)
        per_channel = tuple(one.with_snr(SnrMeter(*sums).snr()) for one, sums in pairs)
        return replace(report, snr=self.snr(), per_channel=per_channel)

    def snr(self) -> Snr:
        before, after = ratio_db(self.clean, self.before), ratio_db(self.clean, self.after)
        if before is not None and after is not None:
            return Snr(before, after, after - before, "reference")
        if self.clean == 0:
            note = "the reference is silent"
        elif self.before == 0 or self.after == 0:
            note = f"the {'input' if self.before == 0 else 'output'} equals the reference"
        else:
            note = "the samples are too large to square"
        return Snr(before, after, None, "reference", note)
