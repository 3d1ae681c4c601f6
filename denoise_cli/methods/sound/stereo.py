"""Keeps a stereo image still. Where both channels hold one source they get one gain, so their ratio stays."""

import numpy as np

from denoise_cli.methods.sound import cells
from denoise_cli.methods.sound.features import Hints
from denoise_cli.methods.sound.modes import Mode
from denoise_cli.methods.sound.sizing import Heard, Sizing, sizing
from denoise_cli.streaming.stream import Array

#: Channels are apart when their patterns of sound correlate less than the first figure, and linked over the second.
APART, LINKED = 0.6, 0.8
#: One gain cannot suit two unlike noise levels: the link loosens between these differences, in dB.
LIKE_NOISE, UNLIKE_NOISE = 4.0, 10.0
#: A pattern is what stands this many times over its band's lowest fifth. Noise alone does so in one cell of 200.
OVER_FLOOR = 24
#: The least share of the two channels' mean power that a cell of their downmix is given, however they cancel in it.
#: Against sizing each channel, it then costs about 0.15 dB.
LEAST_SHARE = 0.5


def sized_together(left: Heard, right: Heard, mode: Mode) -> list[Sizing]:
    """Wholly linked channels are sized once. Partly linked ones are sized apart, and then blended."""
    share = _link_share(left, right)
    if share == 1:
        return sizing(_downmix(left, right), mode, [left, right])
    (ours,), (theirs,) = (sizing(one, mode, [one]) for one in (left, right))
    if share:
        for one, other in zip(*([its.fine_share, *its.sizes] for its in (ours, theirs)), strict=True):
            step = other - one
            step *= share / 2
            one += step
            other -= step
    return [ours, theirs]


def _link_share(left: Heard, right: Heard) -> float:
    (first, ours), (second, theirs) = _pattern(left), _pattern(right)
    scale = float(np.linalg.norm(first) * np.linalg.norm(second))
    correlation = float(np.sum(first * second)) / scale if scale else 0.0
    difference = abs(10 * (ours - theirs) + 20 * (np.log10(left.scale) - np.log10(right.scale)))
    return float(
        np.interp(correlation, [APART, LINKED], [0, 1]) * np.interp(difference, [LIKE_NOISE, UNLIKE_NOISE], [1, 0])
    )


def _pattern(channel: Heard) -> tuple[Array, float]:
    """Where it stands over its floor under 4 kHz, and the mean logarithm of that floor."""
    power = channel.power.fine[: len(channel.fine) : 2, ::2]
    floor = np.sort(power, axis=1)[:, power.shape[1] // 5, None] + np.float32(1e-20)
    pattern = np.log(np.maximum(power / floor, OVER_FLOOR))
    return pattern - pattern.mean(), float(np.log10(floor).mean())


def _downmix(left: Heard, right: Heard) -> Heard:
    """One channel that stands for both, at the left one's scale.

    The right one is turned by a quarter of a cycle. So a source keeps its mean power wherever it is panned, in
    antiphase too, and noise varies from cell to cell as one channel's does, which is what the model knows.
    """
    gain = right.scale / left.scale

    def mixed(ours: Array, theirs: Array) -> Array:
        both = theirs * np.complex64(1j * gain)
        both += ours
        return both

    def summed(ours: Array | None, theirs: Array | None) -> Array | None:
        return None if ours is None or theirs is None else ours + gain * gain * theirs

    fine, coarse = mixed(left.fine, right.fine), mixed(left.coarse, right.coarse)
    power = cells.gridded(fine, coarse)
    coarse = coarse[:, :0].copy()  # Only its number of bands is needed from here on, and the rest takes 5 MB.
    for grid, ours, theirs in zip(power, left.power, right.power, strict=True):
        least = theirs * np.float32(gain * gain)
        least += ours
        least *= np.float32(LEAST_SHARE)
        np.maximum(grid, least, out=grid)
    hints = Hints(*map(summed, left.hints, right.hints))
    return Heard(fine, coarse, power, left.active | right.active, left.inside, hints, left.scale * 0.5**0.5)
