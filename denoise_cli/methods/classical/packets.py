"""`packet` with no model, for a classical rule, absolute units or a signal: a coefficient's size is its magnitude."""

import math
from dataclasses import replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from denoise_cli.dsp.noise_spectrum import NoiseSpectrum
from denoise_cli.dsp.transforms.packet import OVERLAP
from denoise_cli.dsp.transforms.packet_pair import RATIO
from denoise_cli.methods.base import COMPLEX_CEILING, Group
from denoise_cli.methods.operators import Thresholds, uses_rule
from denoise_cli.methods.packets import PacketAnalyser, Transformed
from denoise_cli.methods.shrink import Analysis, Sizes
from denoise_cli.streaming.stream import Array

#: A band is taken to hold only noise for this share of the time.
QUIET_SHARE = 0.25
#: Its noise is the median over this many bands, of which a tone fills under half.
NEIGHBOURS = 9
#: A rule sets one threshold for each of this many groups of bands, so that each has enough coefficients.
RULE_GROUPS = 16
#: The two transforms count alike, until the fine one fades out near 4 kHz.
FINE_SHARE = np.array([*[0.5] * 19, 0])[:, None]
#: Added to magnitudes, so that ratios are defined. It is near float32's rounding for a peak of 1.
LEAST = 3e-8


class ClassicalPacketAnalyser(PacketAnalyser):
    is_textbook = True
    ceiling, best = COMPLEX_CEILING, Thresholds(soft=1.3, beta=1.4, alpha=3.5, hard=2.1)

    def analyse_group(self, group: Group) -> list[Analysis]:
        centred = (self.centred(*channel, group.core) for channel in zip(group.channels, group.known, strict=True))
        return [
            self._analysis(transformed)
            if channel and (transformed := channel.transformed(self.rate))
            else Analysis(samples)
            for samples, channel in zip(group.channels, centred, strict=True)
        ]

    def _analysis(self, channel: Transformed) -> Analysis:
        bands, pair = channel.bands, channel.bands.pair
        magnitudes = [np.abs(part) + LEAST for part in (bands.fine, bands.coarse)]
        noise = channel.known or NoiseSpectrum(pair.coarse.frequencies, _floor(magnitudes[1], channel.active))
        rms = np.sqrt(noise(pair.coarse.frequencies)) + LEAST
        units = np.broadcast_to(self.unit(rms * channel.scale), rms.shape)  # type: ignore[arg-type]
        nearest = (np.arange(len(bands.fine)) + RATIO // 2) // RATIO
        sizes = [
            Sizes(part * (units / rms)[rows, None].astype(np.float32))
            for part, rows in zip(magnitudes, (nearest, np.arange(len(rms))), strict=True)
        ]
        thresholds = None
        if uses_rule(self.settings):
            groups = np.array_split(np.arange(len(rms)), RULE_GROUPS)
            # Nearer coefficients are not independent.
            scored = [(bands.coarse[rows, ::OVERLAP] / rms[rows, None]).ravel() for rows in groups]
            thresholds = self.rule_thresholds(scored) * [units[rows].mean() for rows in groups]
            by_band = np.repeat(thresholds, [len(rows) for rows in groups])
            sizes = [replace(sizes[0], threshold=by_band[nearest]), replace(sizes[1], threshold=by_band)]
        return replace(channel.analysis(sizes, FINE_SHARE, noise), band_thresholds=thresholds)


def _floor(magnitudes: Array, active: Array) -> Array:
    """Each band's noise power. That of noise alone is exponentially distributed, which scales the quantile."""
    quiet = np.quantile(magnitudes[:, ::RATIO][:, active], QUIET_SHARE, axis=1).astype(float) ** 2
    around = sliding_window_view(np.pad(quiet, NEIGHBOURS // 2, "reflect"), NEIGHBOURS)
    return np.median(around, axis=1) / -math.log(1 - QUIET_SHARE)
