"""Bounds on what the network says, where the user has said what the noise is. No fit can overrule them."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from denoise_cli.methods.sound.cells import PATCH_CELLS
from denoise_cli.methods.sound.features import IS_KNOWN, KNOWN, LEVELS, LOWEST, QUIETER, Features, Mode
from denoise_cli.methods.sound.network import Prediction
from denoise_cli.methods.sound.sliding import interpolated
from denoise_cli.streaming.stream import Array

#: Where the noise is certain, a cell's log SNR stays within this of its own smoothed level over it: 3 times in size.
LEEWAY = np.float32(2 * np.log(3))
#: The mean level of steady noise stands this far over its lowest quantile. That of a mean of three cells is 0.27 of it.
MEAN_OVER_LOWEST = 1.3
#: Noise alone seldom gives a cell's smoothed power over this many times its mean: once in 2,000.
OWN_SCATTER = 4
#: The same for the mean over a patch, or over 0.7 s, to about once in 20.
PATCH_SCATTER = 1.4
#: Past that scatter, the bound on the log SNR rises this many times as fast as the level. 3 dB on, it binds nothing.
STEEPNESS = 5
#: Levels are cut off this far from the noise, 87 dB, so that their powers fit single precision.
LOUDEST = np.float32(20)
#: Steps on each side, 0.4 s, over which a voice and other sound count as still there. Their tails last about as long.
LINGERING = 15


def bounded(found: Prediction, seen: Features, mode: Mode) -> Prediction:
    snr = found.snr
    if seen.fixed[:, IS_KNOWN].any() and not mode.exact:
        snr = np.minimum(snr, _noise_print_bound(seen))
    if mode.exact or mode.keep == "all":
        change = np.clip(snr, *_steady_noise_bounds(seen, mode)) - snr
        if mode.dereverb:  # A room's tail stands over the noise, and is to go.
            change *= 1 - _voice_alone(found.presence)
        snr = snr + change
    return found._replace(snr=snr)


def _steady_noise_bounds(seen: Features, mode: Mode) -> tuple[Array, Array | None]:
    """What stands well over the steady noise stays, whatever it sounds like. If that noise is exact, the rest goes."""
    fixed, smoothed = seen.fixed, seen.moving[:, LEVELS[1] : LEVELS[1] + PATCH_CELLS]
    steady = np.where(fixed[:, IS_KNOWN], fixed[:, KNOWN], fixed[:, LOWEST] + fixed[:, QUIETER] + MEAN_OVER_LOWEST)
    over = smoothed - interpolated(steady, smoothed.shape[2])
    return np.where(over > LEEWAY, over - LEEWAY, -np.inf), over + LEEWAY if mode.exact else None


def _noise_print_bound(seen: Features) -> Array:
    """What is no louder than a clip of the noise goes, whatever it sounds like. So the reduction is steady.

    A cell is judged by the highest of three powers: its own, its patch's, and its mean over 0.7 s, for a faint note.
    """
    fixed, steps = seen.fixed, seen.moving.shape[2]
    _, smoothed, _, around = (seen.moving[:, start : start + PATCH_CELLS] for start in LEVELS)
    known = interpolated(fixed[:, KNOWN], steps)
    own = np.exp((smoothed - known).clip(-LOUDEST, LOUDEST))
    ratio = np.maximum(own / OWN_SCATTER, own.mean(axis=1, keepdims=True) / PATCH_SCATTER)
    np.maximum(ratio, np.exp(np.minimum(around - known, LOUDEST)) / PATCH_SCATTER, out=ratio)
    # A clip that is much louder than the recording's quiet moments is not of its noise, and loosens the bound.
    excess = fixed[:, KNOWN] - (fixed[:, LOWEST] + MEAN_OVER_LOWEST)
    doubt = np.where(fixed[:, IS_KNOWN], np.maximum(excess - LEEWAY, 0), LOUDEST)
    return STEEPNESS * (np.log(ratio) + interpolated(doubt, steps))


def _voice_alone(presence: Array) -> Array:
    """From 0 to 1 at each step, by the highest log odds within `LINGERING`, averaged over five steps."""
    padded = np.pad(presence, ((0, 0), (LINGERING + 2, LINGERING + 2)), "edge")
    near = sliding_window_view(padded, 5, axis=1).mean(axis=2)
    voice, other = sliding_window_view(near, 2 * LINGERING + 1, axis=1).max(axis=2)
    return np.clip(0.5 + 0.5 * np.minimum(voice, -other), 0, 1)
