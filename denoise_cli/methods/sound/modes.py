"""Which weights listen to a window, and how, for what the user wants kept."""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from denoise_cli.methods.sound.cells import PATCH_CELLS, Grids
from denoise_cli.methods.sound.features import (
    IS_KNOWN,
    KNOWN,
    LOWEST,
    QUIETER,
    SWITCH,
    Features,
    Hints,
    features,
    widened,
)
from denoise_cli.methods.sound.network import SOUND_WEIGHTS, VOICE_WEIGHTS, Prediction, predict
from denoise_cli.methods.weights import shipped_weights
from denoise_cli.streaming.stream import Array

#: Where the noise is certain, a cell's log SNR stays within this of its own smoothed level over it: 3 times in size.
LEEWAY = np.float32(2 * np.log(3))
#: The mean level of steady noise stands this far over its lowest quantile. That of a mean of three cells is 0.27 of it.
MEAN_OVER_LOWEST = 1.3
#: Steps on each side, 0.4 s, over which speech and other sound count as still there. Their tails last about as long.
LINGERING = 15
#: The weights for a voice get this share in a window of speech, where the log odds of other wanted sound stay under
#: the second figure throughout. On held-out speech, the two sets together do better than either.
SECOND_OPINION, NOTHING_ELSE = 0.5, -1.0


class Mode(NamedTuple):
    keep: str = "auto"
    dereverb: bool = False
    #: Whether the known noise is exact, as with --sigma.
    exact: bool = False


def listened(fine: Array, power: Grids, active: Array, hints: Hints, mode: Mode) -> tuple[Prediction, float]:
    """The prediction, and the power that its level of 0 stands for."""
    seen = features(fine, power, active, hints)
    if mode.keep == "voice":
        return _for_voice(seen, mode), seen.unit
    seen.fixed[:, SWITCH] = mode.keep == "all"
    found = predict(seen, shipped_weights(SOUND_WEIGHTS))
    if mode.exact or mode.keep == "all":
        found = _bounded(found, seen, mode)
    speech, other = _nearby(found.presence)
    if mode.dereverb:
        share = np.clip(0.5 + 0.5 * np.minimum(speech, -other), 0, 1)
    else:
        is_all_speech = mode.keep == "auto" and speech.max() > 0 and other.max() < NOTHING_ELSE
        share = np.full_like(speech, SECOND_OPINION * is_all_speech)
    return _blended(found, _for_voice(seen, mode), share) if share.any() else found, seen.unit


def _for_voice(seen: Features, mode: Mode) -> Prediction:
    seen.fixed[:, SWITCH] = mode.dereverb
    found = predict(widened(seen), shipped_weights(VOICE_WEIGHTS))
    return _bounded(found, seen, mode) if mode.exact and not mode.dereverb else found


def _bounded(found: Prediction, seen: Features, mode: Mode) -> Prediction:
    """What stands well over the steady noise stays, whatever it sounds like. If that noise is exact, the rest goes."""
    fixed = seen.fixed
    steady = np.where(fixed[:, IS_KNOWN], fixed[:, KNOWN], fixed[:, LOWEST] + fixed[:, QUIETER] + MEAN_OVER_LOWEST)
    over = seen.moving[:, PATCH_CELLS : 2 * PATCH_CELLS] - steady[..., None]
    least = np.where(over > LEEWAY, over - LEEWAY, -np.inf)
    return found._replace(snr=np.clip(found.snr, least, over + LEEWAY if mode.exact else None))


def _nearby(presence: Array) -> Array:
    """The highest log odds, averaged over five steps, within `LINGERING` of each step."""
    padded = np.pad(presence, ((0, 0), (LINGERING + 2, LINGERING + 2)), "edge")
    near = sliding_window_view(padded, 5, axis=1).mean(axis=2)
    return sliding_window_view(near, 2 * LINGERING + 1, axis=1).max(axis=2)


def _blended(usual: Prediction, voice: Prediction, share: Array) -> Prediction:
    def between(one: Array, other: Array, weight: Array) -> Array:
        return one + weight * (other - one)

    return usual._replace(
        snr=between(usual.snr, voice.snr, share),
        fine_share=between(usual.fine_share, voice.fine_share, share.mean()),
        error=between(usual.error, voice.error, share),
    )
