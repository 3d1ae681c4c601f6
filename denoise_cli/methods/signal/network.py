"""The network, written once for NumPy, which runs it, and for PyTorch, which fits it.

It states a signal's noise as the sum of three parts: a stationary spectrum; a non-stationary one, whose level changes
from block to block; and white noise whose variance follows the signal's value. Each is a weighted mean of some anchors,
plus a correction.
"""

from collections.abc import Mapping
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple

import numpy as np

from denoise_cli.methods.signal.bands import BANDS
from denoise_cli.methods.signal.features import Features

WEIGHTS = Path(__file__).with_name("weights.npz")
#: The residual layers that read the summary.
LAYERS = 2
#: A block's first features are its anchors.
BLOCK_ANCHORS = 34

#: An array of NumPy's or a tensor of PyTorch's.
Values = Any


class Prediction(NamedTuple):
    """One row for each signal. Levels are logs of variances, relative to the features' unit."""

    #: Each band's level.
    stationary: Values
    nonstationary: Values
    #: What each block adds to the levels of `nonstationary`.
    profile: Values
    #: The factors of 1, u and u² in the variance at the value u. They are not logs.
    variance_function: Values
    #: The log odds that the stationary noise is coloured.
    coloured: Values
    #: The log odds that there is non-stationary noise.
    varies: Values
    #: The log odds that `variance_function` describes the noise, in place of `stationary`.
    grows: Values
    #: The log of the share of the noise that will be left as error because all this is not exact.
    missed: Values
    #: Nine times in ten, the log of the noise's whole variance is wrong by less than this.
    doubt: Values


def predict(weights: Mapping[str, Values], seen: Features, xp: ModuleType = np) -> Prediction:
    """`xp` is the library that the arrays belong to."""

    def layer(name: str, inputs: Values) -> Values:
        matrix, bias = weights[f"{name}.weight"], weights[f"{name}.bias"]
        if xp is np and inputs.ndim == 2:
            # Row by row, so that not even a signal's rounding depends on those beside it.
            return (inputs[:, None] @ matrix.T)[:, 0] + bias
        return inputs @ matrix.T + bias

    def normalised(state: Values) -> Values:
        return state / xp.sqrt((state * state).mean(-1)[..., None] + 1e-6)

    def shares(odds: Values) -> Values:
        odds = xp.exp(odds.clip(-20, 20))
        return odds / odds.sum(-1)[..., None]

    def chance(odds: Values) -> Values:
        return 0.5 + 0.5 * xp.tanh(odds / 2)

    # The hyperbolic sine's inverse spreads out the small departures from white noise, and draws in the large ones.
    state = layer("summary", xp.arcsinh(2 * (seen.summary - weights["white"])) / 2)
    for number in range(LAYERS):
        state = state + layer(f"narrow{number}", layer(f"widen{number}", normalised(state)).clip(0, None))
    state = normalised(state)
    coloured, varies, grows, missed, doubt, floor_change, function_change = layer("output_figures", state).T

    floor = (shares(2 * layer("output_floors", state)) * seen.floors).sum(-1) + floor_change / 2
    variance_function = (shares(2 * layer("output_laws", state))[..., None] * xp.exp(seen.functions.clip(-60, 30))).sum(
        1
    )

    # From fine to coarse, a band's level is its own. Where the signal hides it, it carries on from the band before.
    choice = layer("output_bands", state).reshape(-1, 2, BANDS, 4)
    own = (
        seen.levels[..., 0] + chance(choice[..., 0]) * (seen.levels[..., 1] - seen.levels[..., 0]) + choice[..., 1] / 2
    )
    carried = chance(2 * choice[..., 2])
    added = (1 - carried) * own + carried * choice[..., 3] / 2
    levels = [xp.stack([floor, own[:, 1, 0]], 1)]
    for band in range(BANDS):
        levels.append(carried[..., band] * levels[-1] + added[..., band])
    spectra = xp.stack(levels[1:], -1)
    stationary = floor[:, None] + chance(coloured)[:, None] * (spectra[:, 0] - floor[:, None])

    local = layer("block", xp.arcsinh(seen.blocks)) + layer("context", state)[:, None]
    local = layer("output_profile", layer("block_hidden", local.clip(0, None)).clip(0, None))
    profile = (shares(local[..., 1:]) * seen.blocks[..., :BLOCK_ANCHORS]).sum(-1) + local[..., 0]
    profile = profile + xp.log(chance(varies) + 1e-6)[:, None]
    variance_function = variance_function * xp.exp(function_change / 2)[:, None]
    return Prediction(stationary, spectra[:, 1], profile, variance_function, coloured, varies, grows, missed - 4, doubt)
