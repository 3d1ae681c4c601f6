"""Bounds on what the network says, where the user has said what the noise is. No fit can overrule them."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from denoise_cli.methods.sound.cells import PATCH_CELLS
from denoise_cli.methods.sound.features import IS_KNOWN, KNOWN, LOWEST, QUIETER, Features, Mode
from denoise_cli.methods.sound.network import Prediction
from denoise_cli.methods.sound.sliding import interpolated
from denoise_cli.streaming.stream import Array

#: Where the noise is certain, a cell's log SNR stays within this of its own smoothed level over it: 3 times in size.
LEEWAY = np.float32(2 * np.log(3))
#: The mean level of steady noise stands this far over its lowest quantile. That of a mean of three cells is 0.27 of it.
MEAN_OVER_LOWEST = 1.3
#: Steps on each side, 0.4 s, over which a voice and other sound count as still there. Their tails last about as long.
LINGERING = 15


def bounded(found: Prediction, seen: Features, mode: Mode) -> Prediction:
    """With --keep all or --sigma, what stands well over the steady noise stays, whatever it sounds like.

    With --sigma the rest goes, too.
    """
    if not (mode.exact or mode.keep == "all"):
        return found
    fixed, snr = seen.fixed, found.snr
    steady = np.where(fixed[:, IS_KNOWN], fixed[:, KNOWN], fixed[:, LOWEST] + fixed[:, QUIETER] + MEAN_OVER_LOWEST)
    over = seen.moving[:, PATCH_CELLS : 2 * PATCH_CELLS] - interpolated(steady, snr.shape[2])
    change = np.clip(snr, np.where(over > LEEWAY, over - LEEWAY, -np.inf), over + LEEWAY if mode.exact else None) - snr
    if mode.dereverb:  # A room's tail stands over the noise, and is to go.
        change *= 1 - _voice_alone(found.presence)
    return found._replace(snr=snr + change)


def _voice_alone(presence: Array) -> Array:
    """From 0 to 1 at each step, by the highest log odds within `LINGERING`, averaged over five steps."""
    padded = np.pad(presence, ((0, 0), (LINGERING + 2, LINGERING + 2)), "edge")
    near = sliding_window_view(padded, 5, axis=1).mean(axis=2)
    voice, other = sliding_window_view(near, 2 * LINGERING + 1, axis=1).max(axis=2)
    return np.clip(0.5 + 0.5 * np.minimum(voice, -other), 0, 1)
