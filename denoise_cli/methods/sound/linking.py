"""Keeps a stereo or surround image still. Channels that hold one source get one gain, so their ratios stay."""

from collections.abc import Sequence

import numpy as np

from denoise_cli.methods.sound import cells
from denoise_cli.methods.sound.features import Mode, SideInformation
from denoise_cli.methods.sound.sizing import ModelInput, Sizing, sizing
from denoise_cli.streaming.stream import Array

#: A pair's link rises from none to whole as its patterns of sound correlate from the first figure to the second.
CORRELATIONS = (0.6, 0.8)
#: One gain cannot suit two unlike noise levels, so the link loosens as they differ by from 4 to 10 dB.
NOISE_DIFFERENCES = (4.0, 10.0)
#: A pattern is what stands this many times over its band's lowest fifth. Noise alone does so in one cell of 200.
OVER_FLOOR = 24
#: The least share of the channels' summed power that a cell of their downmix is given, however they cancel in it.
#: Against sizing each channel of a pair, the downmix then costs about 0.15 dB.
LEAST_SHARE = 0.5


def linked_sizing(
    channels: Sequence[ModelInput], coarse: Sequence[Array], mode: Mode, together: bool, advises: bool
) -> list[Sizing]:
    """Wholly linked channels are sized once. A partly linked pair is sized apart, and then blended.

    `coarse` has each channel's coarse coefficients. Only with `together` may there be more than two.
    """
    if len(channels) < 2:
        return [its for one in channels for its in sizing(one, mode, [one], advises)]
    share = 1 if together else _link_share(*channels)
    if share == 1:
        return sizing(_downmix(channels, coarse), mode, channels, advises)
    (ours,), (theirs,) = (sizing(one, mode, [one], advises) for one in channels)
    if share:
        for one, other in zip(*([its.fine_share, *its.sizes] for its in (ours, theirs)), strict=True):
            step = other - one
            step *= share / 2
            one += step
            other -= step
    return [ours, theirs]


def _link_share(left: ModelInput, right: ModelInput) -> float:
    (first, ours), (second, theirs) = _pattern(left), _pattern(right)
    scale = float(np.linalg.norm(first) * np.linalg.norm(second))
    correlation = float(np.sum(first * second)) / scale if scale else 0.0
    difference = abs(10 * (ours - theirs) + 20 * (np.log10(left.scale) - np.log10(right.scale)))
    return float(np.interp(correlation, CORRELATIONS, [0, 1]) * np.interp(difference, NOISE_DIFFERENCES, [1, 0]))


def _pattern(channel: ModelInput) -> tuple[Array, float]:
    """Where it stands over its floor under 4 kHz, and the mean logarithm of that floor."""
    power = channel.power.fine[: len(channel.fine) : 2, ::2]
    floor = np.sort(power, axis=1)[:, power.shape[1] // 5, None] + np.float32(1e-20)
    pattern = np.log(np.maximum(power / floor, OVER_FLOOR))
    return pattern - pattern.mean(), float(np.log10(floor).mean())


def _downmix(channels: Sequence[ModelInput], coarse: Sequence[Array]) -> ModelInput:
    """One channel that stands for all, at the loudest one's scale.

    The channels' phases are spread over half a cycle, so a pair's are a quarter apart. A source then keeps its mean
    power wherever it is panned in a pair, in antiphase too. And noise varies from cell to cell as one channel's
    does, which is what the model knows.
    """
    scale = max(one.scale for one in channels)
    gains = np.array([one.scale / scale for one in channels], np.float32)
    turned = (gains * np.exp(1j * np.pi * np.arange(len(gains)) / len(gains))).astype(np.complex64)
    fine = _weighted_sum([one.fine for one in channels], turned)
    power = cells.gridded(fine, _weighted_sum(coarse, turned))
    for grid, *each in zip(power, *(one.power for one in channels), strict=True):
        np.maximum(grid, _weighted_sum(each, LEAST_SHARE * gains**2), out=grid)
    side = (
        None if any(part is None for part in each) else _weighted_sum(each, gains**2)
        for each in zip(*(one.side for one in channels), strict=True)
    )
    active = np.any([one.active for one in channels], axis=0)
    scale /= len(channels) ** 0.5
    return channels[0]._replace(fine=fine, power=power, active=active, side=SideInformation(*side), scale=scale)


def _weighted_sum(parts: Sequence[Array], weights: Array) -> Array:
    total = parts[0] * weights[0]
    for part, weight in zip(parts[1:], weights[1:], strict=True):
        total += part * weight
    return total
