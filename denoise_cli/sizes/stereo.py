"""Keeps a stereo image still. Where both channels hold one source they get one gain, so their ratio stays."""

import numpy as np

from denoise_cli.models.sound.sizing import Sizing

#: Channels are apart when their patterns of sound correlate less than the first figure, and linked over the second.
APART, LINKED = 0.6, 0.8
#: One gain cannot suit two unlike noise levels: the link loosens between these differences, in dB.
LIKE_NOISE, UNLIKE_NOISE = 4.0, 10.0


def link(left: Sizing, right: Sizing, noise_difference_db: float) -> None:
    """Move the two channels' sizes towards their mean, in place."""
    patterns = [np.log(channel.parts[0].sizes[::2, ::2]).ravel() for channel in (left, right)]
    first, second = (pattern - pattern.mean() for pattern in patterns)
    scale = float(np.linalg.norm(first) * np.linalg.norm(second))
    correlation = float(np.sum(first * second)) / scale if scale else 0.0
    share = np.interp(correlation, [APART, LINKED], [0, 1])
    share *= np.interp(abs(noise_difference_db), [LIKE_NOISE, UNLIKE_NOISE], [1, 0])
    if not share:
        return
    ours, theirs = ([channel.fine_share, *(part.sizes for part in channel.parts)] for channel in (left, right))
    for one, other in zip(ours, theirs, strict=True):
        step = other - one
        step *= float(share) / 2
        one += step
        other -= step
