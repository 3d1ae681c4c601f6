"""How much a run took from its input. Unlike the SNR, that can always be measured."""

import math
from dataclasses import dataclass

import numpy as np

from denoise_cli.dsp.energy import variation
from denoise_cli.schema.report import Report
from denoise_cli.streaming.stream import Array

#: A block of this many frames is sampled, since the share is shown to two digits only.
LONG_BLOCK = 20_000
#: One frame in this many is then taken. A prime seldom keeps step with a tone.
STEP = 13


@dataclass
class ChangeMeter:
    removed: float = 0.0
    total: float = 0.0
    #: By channel: the energy removed, the samples that it was removed from, and the steps between them that halved.
    by_channel: Array | None = None

    @np.errstate(over="ignore", invalid="ignore")
    def add(self, noisy: Array, cleaned: Array) -> None:
        step = STEP if len(noisy) >= LONG_BLOCK else 1
        before, after = (np.abs(block[1::step] - block[:-1:step]) for block in (noisy, cleaned))
        noisy, change = noisy[::step], noisy[::step] - cleaned[::step]
        removed = [variation(channel) for channel in change.T]
        sums = np.array([removed, np.isfinite(change).sum(axis=0), np.sum(2 * after < before, axis=0)])
        self.removed += float(sums[0].sum())
        self.total += sum(map(variation, noisy.T))
        is_alike = self.by_channel is not None and self.by_channel.shape == sums.shape
        self.by_channel = sums + self.by_channel if is_alike else sums

    @np.errstate(all="ignore")
    def share_of_noise(self, report: Report) -> float:
        """The energy removed over the noise's, in the channel where that is most."""
        if self.by_channel is None:
            return 0.0
        # Noise that is too faint for an SNR may be a clean signal's last digit.
        levels = np.array([np.nan if one.gain_db is None else one.noise_rms or np.nan for one in report.per_channel])
        shares = self.by_channel[0] / self.by_channel[1] / levels / levels
        return float(np.max(shares, where=np.isfinite(shares), initial=0))

    @property
    def is_calmer(self) -> bool:
        """Whether most of some channel's steps were halved: what went was its scatter, however tall its peaks."""
        return self.by_channel is not None and bool(np.any(2 * self.by_channel[2] > self.by_channel[1]))

    @property
    def share(self) -> float | None:
        """The energy removed over the input's, both without any constant offset. None if that overflows."""
        if not math.isfinite(self.removed + self.total):
            return None
        return self.removed / self.total if self.total else 0.0
