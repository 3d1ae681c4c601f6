"""The fitted network's forward pass. fitting/sound/network.py is the same in PyTorch.

Blocks shared by all patches come before and after blocks that see the whole spectrum. The network gives no sound
and no gain: it says how far each cell's signal stands over its noise. A state is shaped (patches, channels, steps).
"""

from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import as_strided

from denoise_cli.methods.sound.cells import LOW_PATCHES, PATCH_CELLS, PATCHES
from denoise_cli.methods.sound.features import FLOOR, KEEP_ALL, KNOWN, LEVELS, QUIETER, Features
from denoise_cli.methods.sound.sliding import interpolated, pooling
from denoise_cli.methods.weights import Weights
from denoise_cli.streaming.stream import Array

WEIGHTS = Path(__file__).with_name("weights.npz")
#: The model was fitted through firm thresholding, from this size in noise RMS. Pure noise has a size of about 1.
BETA = 1.1
#: That thresholding ends at this size, which makes it close to a Wiener filter.
ALPHA = 4.4

#: For each local block before and after the whole ones: whether it sees the mean of the seconds around.
BEFORE = (False, True)
AFTER = (True, False)
#: For each whole block: how many steps away it looks, and whether it sees that mean.
WHOLE = ((1, False), (3, True), (9, False), (20, False), (2, True), (14, False), (5, False), (1, False), (3, False))
#: A cell's log SNR is linear in its level, its smoothed level, its floor, its known noise, how much quieter the file
#: is elsewhere, and its surroundings. The network moves these slopes for each half of a patch, and gives each cell an
#: offset.
SLOPES = (0.25, 0.75, 0.0, 0.0, 0.0, 0.0, 0.0)
#: The place of the fine transform's share among the outputs, after the cells' offsets and the first eight slopes.
SHARE_OUTPUT = PATCH_CELLS + 8
#: The place of the expected error.
ERROR_OUTPUT = PATCH_CELLS + 9
#: The places of the slopes. New ones go last, so that a fit can start from weights without them.
SLOPE_OUTPUTS = tuple(PATCH_CELLS + 2 * index + 2 * (index >= 4) for index in range(len(SLOPES)))
#: They bring the features to a spread of about 1.
MOVING_SCALE = np.repeat(np.array([0.3, 2, 0.3], np.float32), [2 * PATCH_CELLS, PATCH_CELLS // 2, 2 * PATCH_CELLS])
FIXED_OFFSET = np.array([-6, -0.8, 0.8, 3, 0, 0, 0, 0, 0, 0], np.float32)[:, None, None]
FIXED_SCALE = np.array([0.2, 1, 1, 0.4, 0.7, 0.5, 0.4, 1, 1, 1], np.float32)[:, None, None]


class Prediction(NamedTuple):
    #: The natural logarithm of each cell's signal power over its noise power, shaped (patches, cells, steps).
    snr: Array
    #: The fine transform's share in the result, shaped (low patches, steps). The last patch's is 0.
    fine_share: Array
    #: The level of the error that the default operator is expected to leave, shaped (patches, steps).
    error: Array
    #: The log odds that speech is there, and that other wanted sound is, shaped (2, steps).
    presence: Array


def infer(features: Features, weights: Weights) -> Prediction:
    moving, fixed, _ = features
    steps, mode = moving.shape[2], fixed[0, KEEP_ALL:, 0, :1]
    scaled = ((fixed - FIXED_OFFSET) * FIXED_SCALE).reshape(PATCHES, -1, fixed.shape[3])
    context = _linear(weights, "context", np.maximum(weights["fixed.weight"] @ scaled + weights["place"][..., None], 0))
    state = _by_kind(weights, "moving", moving, MOVING_SCALE)
    state += interpolated(context, steps)
    for index, sees_mean in enumerate(BEFORE):
        _local_block(weights, f"before.{index}", state, sees_mean)
    spectrum = _linear(weights, "gather", _linear(weights, "summarise", state).reshape(1, -1, steps))
    for index, shape in enumerate(WHOLE):
        _whole_block(weights, f"whole.{index}", spectrum, mode, *shape)
    spectrum = _normalised(spectrum)
    state += _linear(weights, "spread", _linear(weights, "scatter", spectrum).reshape(PATCHES, -1, steps))
    for index, sees_mean in enumerate(AFTER):
        _local_block(weights, f"after.{index}", state, sees_mean)
    output = _by_kind(weights, "output", state, 1)

    mean_floor = fixed[:, FLOOR].mean(axis=1, keepdims=True)
    level, smoothed, *surroundings = (moving[:, start : start + PATCH_CELLS] for start in LEVELS)
    halves = (PATCHES, 2, PATCH_CELLS // 2, -1)
    snr = output[:, :PATCH_CELLS].reshape(halves) - 1
    terms = (level, smoothed, fixed[:, FLOOR] - mean_floor, fixed[:, KNOWN], fixed[:, QUIETER], *surroundings)
    for term, usual, row in zip(terms, SLOPES, SLOPE_OUTPUTS, strict=True):
        if term.shape[2] == steps or term.any():
            by_step = term if term.shape[2] == steps else interpolated(term, steps)
            snr += (usual + 0.5 * output[:, row : row + 2, None]) * by_step.reshape(halves)
    fine_share = 0.5 + 0.5 * np.tanh(output[:LOW_PATCHES, SHARE_OUTPUT])
    fine_share[-1] = 0
    error = 2 * output[:, ERROR_OUTPUT] + interpolated(mean_floor[:, 0], steps) + 0.5 * smoothed.mean(axis=1) - 1
    presence = _linear(weights, "output_presence", spectrum)[0]
    return Prediction(snr.reshape(PATCHES, PATCH_CELLS, steps), fine_share, error, presence)


def _linear(weights: Weights, name: str, state: Array) -> Array:
    result = weights[f"{name}.weight"] @ state
    if (bias := weights.get(f"{name}.bias")) is not None:
        result += bias[:, None]
    return result


def _by_kind(weights: Weights, name: str, state: Array, scale: Array | float) -> Array:
    """One linear layer for the patches under 4 kHz, and another for those above."""
    result = np.empty((PATCHES, len(weights[f"{name}.0.weight"]), state.shape[2]), np.float32)
    for kind, part in enumerate((slice(LOW_PATCHES), slice(LOW_PATCHES, None))):
        np.matmul(weights[f"{name}.{kind}.weight"] * scale, state[part], out=result[part])
    return result


def _local_block(weights: Weights, name: str, state: Array, sees_mean: bool) -> None:
    if sees_mean:
        state += _sliding_mean(weights, name, state)
    # Each hidden channel is laid out in one row, with a border of zeros. A patch's four neighbours are then a strided
    # view, which `einsum` weighs and adds in one pass: four times as fast as a pass for each.
    expand, steps = weights[f"{name}.expand.weight"], state.shape[2]
    bordered = np.zeros((len(expand), PATCHES + 2, steps + 1), np.float32)
    np.matmul(expand, state, out=bordered[:, 1:-1, :steps].swapaxes(0, 1))
    shape, item = (len(expand), 2, 2, PATCHES * (steps + 1)), bordered.itemsize
    around = as_strided(bordered, shape, (bordered.strides[0], steps * item, (steps + 2) * item, item))
    earlier, later, below, above = weights[f"{name}.taps"]
    taps = np.stack([below, later, earlier, above], axis=1).reshape(-1, 2, 2)
    mixed = np.einsum("hab,habn->hn", taps, around)
    mixed += bordered[:, 1:-1].reshape(mixed.shape)
    mixed += weights[f"{name}.bias"][:, None]
    mixed = _rectified(mixed).reshape(-1, PATCHES, steps + 1)[..., :steps]
    state += _linear(weights, f"{name}.contract", mixed.swapaxes(0, 1))


def _whole_block(weights: Weights, name: str, state: Array, mode: Array, reach: int, sees_mean: bool) -> None:
    own = _linear(weights, f"{name}.expand", _normalised(state))
    earlier, later = weights[f"{name}.taps"][..., None]
    mixed = own + weights[f"{name}.modes"] @ mode
    mixed[..., reach:] += earlier * own[..., :-reach]
    mixed[..., :-reach] += later * own[..., reach:]
    if sees_mean:
        mixed += _sliding_mean(weights, name, _rectified(own))
    state += _linear(weights, f"{name}.contract", _rectified(mixed))


def _sliding_mean(weights: Weights, name: str, state: Array) -> Array:
    steps = state.shape[2]
    means = (state.reshape(-1, steps) @ pooling(steps)).reshape(*state.shape[:2], -1)
    return interpolated(_linear(weights, f"{name}.mean", means), steps)


def _rectified(values: Array) -> Array:
    """In place. NumPy takes the maximum with a row of zeros four times as fast as with a single one."""
    return np.maximum(values, np.zeros(values.shape[-1], values.dtype), out=values)


def _normalised(state: Array) -> Array:
    return state / np.sqrt(np.square(state).mean(axis=1, keepdims=True) + 1e-3)
