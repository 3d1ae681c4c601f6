"""The network, in PyTorch. denoise_cli/methods/sound/network.py runs the same steps in NumPy.

Inside, a batch is shaped (examples, steps, patches, channels). A block starts by changing nothing, so one can be added
to a fitted network.
"""

from collections.abc import Sequence
from typing import Any

import torch
from torch import Tensor, nn
from torch.nn import functional

from denoise_cli.methods.sound.cells import LOW_PATCHES, PATCH_CELLS, PATCHES
from denoise_cli.methods.sound.features import FIXED, FLOOR, KEEP_ALL, KNOWN, LEVELS, MOVING, QUIETER
from denoise_cli.methods.sound.network import (
    AFTER,
    BEFORE,
    ERROR_OUTPUT,
    FIXED_OFFSET,
    FIXED_SCALE,
    MOVING_SCALE,
    SHARE_OUTPUT,
    SLOPE_OUTPUTS,
    SLOPES,
    WHOLE,
)
from denoise_cli.methods.sound.sliding import interpolation, pooling

#: The channels of a patch.
CHANNELS = 48
#: Those of a local block's hidden layer.
HIDDEN = 64
#: Those in which a patch speaks to the whole spectrum, and hears from it.
SUMMARY = 8
#: Those of the whole spectrum.
SPECTRUM = 160
#: How many patches lie under 4 kHz, and how many above.
KINDS = [LOW_PATCHES, PATCHES - LOW_PATCHES]


class LocalBlock(nn.Module):
    """A residual layer, the same for every patch, that sees the four patches around it."""

    def __init__(self, sees_mean: bool) -> None:
        super().__init__()
        self.mean = nn.Linear(CHANNELS, CHANNELS, bias=False) if sees_mean else None
        self.expand, self.contract = nn.Linear(CHANNELS, HIDDEN, bias=False), nn.Linear(HIDDEN, CHANNELS, bias=False)
        self.taps, self.bias = nn.Parameter(0.4 * torch.randn(4, HIDDEN)), nn.Parameter(torch.zeros(HIDDEN))
        nn.init.zeros_(self.contract.weight)

    def forward(self, state: Tensor) -> Tensor:
        if self.mean is not None:
            state = state + _sliding_mean(self.mean, state)
        earlier, later, below, above = self.taps
        none = torch.zeros(HIDDEN)
        cross = torch.stack([none, earlier, none, below, none + 1, above, none, later, none], 1).view(HIDDEN, 1, 3, 3)
        mixed = functional.conv2d(self.expand(state).permute(0, 3, 1, 2), cross, self.bias, padding=1, groups=HIDDEN)
        return state + self.contract(mixed.relu_().permute(0, 2, 3, 1))


class WholeBlock(nn.Module):
    """A residual layer on the whole spectrum, that sees the steps `reach` away."""

    def __init__(self, reach: int, sees_mean: bool) -> None:
        super().__init__()
        self.reach = reach
        self.expand, self.contract = nn.Linear(SPECTRUM, SPECTRUM), nn.Linear(SPECTRUM, SPECTRUM, bias=False)
        self.taps = nn.Parameter(0.4 * torch.randn(2, SPECTRUM))
        self.modes = nn.Parameter(torch.zeros(SPECTRUM, FIXED - KEEP_ALL))
        self.mean = nn.Linear(SPECTRUM, SPECTRUM, bias=False) if sees_mean else None
        nn.init.zeros_(self.contract.weight)

    def forward(self, state: Tensor, mode: Tensor) -> Tensor:
        own = self.expand(_normalised(state))
        (earlier, later), steps = self.taps.to(own.dtype), own.shape[1]
        padded = functional.pad(own, (0, 0, self.reach, self.reach))
        mixed = own + (mode @ self.modes.T)[:, None] + earlier * padded[:, :steps] + later * padded[:, -steps:]
        if self.mean is not None:
            mixed = mixed + _sliding_mean(self.mean, own.relu())
        return state + self.contract(mixed.relu())


class ClipByExample(torch.autograd.Function):
    """Changes nothing on the way forward. On the way back, no example counts for over three times the batch's median.

    A few examples have gradients ten times the usual, and would drown what the others teach. An example's weight
    is judged by the gradient that it would give a linear layer in this place.
    """

    @staticmethod
    def forward(context: Any, state: Tensor) -> Tensor:
        context.save_for_backward(state)
        return state.view_as(state)

    @staticmethod
    def backward(context: Any, gradient: Tensor) -> Tensor:
        (state,) = context.saved_tensors
        norms = (gradient.flatten(1, 2).mT @ state.flatten(1, 2)).float().norm(dim=(1, 2)) + 1e-12
        return gradient * (3 * norms.quantile(0.5) / norms).clamp_max(1).to(gradient.dtype)[:, None, None, None]


class Network(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        # The cells of the patches under 4 kHz lie differently from the others', so each kind has its own ends.
        self.moving = nn.ModuleList(nn.Linear(MOVING, CHANNELS, bias=False) for _ in KINDS)
        self.fixed = nn.Linear(FIXED * PATCH_CELLS, 2 * HIDDEN, bias=False)
        self.place = nn.Parameter(0.3 * torch.randn(PATCHES, 2 * HIDDEN))
        self.context = nn.Linear(2 * HIDDEN, CHANNELS, bias=False)
        self.before = nn.Sequential(*map(LocalBlock, BEFORE))
        self.summarise = nn.Linear(CHANNELS, SUMMARY, bias=False)
        self.gather = nn.Linear(PATCHES * SUMMARY, SPECTRUM)
        self.whole = nn.ModuleList(WholeBlock(*shape) for shape in WHOLE)
        self.scatter = nn.Linear(SPECTRUM, PATCHES * SUMMARY)
        self.spread = nn.Linear(SUMMARY, CHANNELS, bias=False)
        self.after = nn.Sequential(*map(LocalBlock, AFTER))
        self.output = nn.ModuleList(nn.Linear(CHANNELS, SLOPE_OUTPUTS[-1] + 2, bias=False) for _ in KINDS)
        self.output_presence = nn.Linear(SPECTRUM, 2)
        for parameter in self.output.parameters():
            parameter.data *= 0.1

    def forward(self, moving: Sequence[Tensor], fixed: Tensor) -> tuple[list[Tensor], Tensor, Tensor, Tensor]:
        """As the package's `infer`, for a batch. `moving` and the log SNR come in their two kinds."""
        scaled = (fixed - torch.from_numpy(FIXED_OFFSET)) * torch.from_numpy(FIXED_SCALE)
        context = self.context((self.fixed(scaled.movedim(4, 1).flatten(3)) + self.place).relu())
        scale = torch.from_numpy(MOVING_SCALE)
        layers = zip(moving, self.moving.parameters(), strict=True)
        state = torch.cat([functional.linear(x, weight * scale) for x, weight in layers], 2)
        state = self.before(state + _interpolated(context, state.shape[1]))
        spectrum = self.gather(self.summarise(state).flatten(2))
        for block in self.whole:
            spectrum = block(spectrum, fixed[:, 0, KEEP_ALL:, 0, 0])
        spectrum = _normalised(spectrum)
        state = state + self.spread(self.scatter(spectrum).view(*state.shape[:3], SUMMARY))
        states = ClipByExample.apply(self.after(state)).split(KINDS, 2)
        outputs = (layer(part.contiguous()) for layer, part in zip(self.output, states, strict=True))
        snr, (share, _), errors = zip(*map(_read_out, outputs, moving, fixed.split(KINDS, 1)), strict=True)
        fine_share = (2 * share[:, :-1]).sigmoid()
        presence = self.output_presence(spectrum).float().mT
        return list(snr), functional.pad(fine_share, (0, 0, 0, 1)), torch.cat(errors, 1), presence


def _interpolated(values: Tensor, steps: int) -> Tensor:
    """From anchors on the second axis to steps. One anchor is left to broadcast."""
    if values.shape[1] == 1:
        return values
    matrix = torch.from_numpy(interpolation(steps)).T.expand(len(values), -1, -1)
    return torch.bmm(matrix, values.flatten(2)).unflatten(2, values.shape[2:])


def _sliding_mean(layer: nn.Module, state: Tensor) -> Tensor:
    steps = state.shape[1]
    means = torch.bmm(torch.from_numpy(pooling(steps)).T.expand(len(state), -1, -1), state.flatten(2))
    return _interpolated(layer(means.unflatten(2, state.shape[2:])), steps)


def _read_out(output: Tensor, moving: Tensor, fixed: Tensor) -> tuple[Tensor, Tensor, Tensor]:
    """From here on time is the last axis, along which the sums over cells are quick."""
    output, moving = (part.permute(0, 2, 3, 1).contiguous() for part in (output, moving))
    # One split, since each slice would cost a whole array of zeros on the way back.
    offset, *rows = output.split([PATCH_CELLS] + [2] * ((output.shape[2] - PATCH_CELLS) // 2), 2)
    pairs = dict(zip(range(PATCH_CELLS, output.shape[2], 2), rows, strict=True))
    share, error = (pairs[SHARE_OUTPUT][:, :, row - SHARE_OUTPUT] for row in (SHARE_OUTPUT, ERROR_OUTPUT))
    mean_floor = fixed[:, :, FLOOR].mean(2, keepdim=True)
    by_anchor = (fixed[:, :, FLOOR] - mean_floor, fixed[:, :, KNOWN], fixed[:, :, QUIETER], mean_floor)
    matrix = torch.from_numpy(interpolation(output.shape[3]))
    *sliding, mean_floor = (term @ matrix if len(matrix) > 1 else term for term in by_anchor)
    level, smoothed, *surroundings = (moving[:, :, start : start + PATCH_CELLS] for start in LEVELS)
    snr = offset.unflatten(2, (2, -1)) - 1
    for term, usual, row in zip((level, smoothed, *sliding, *surroundings), SLOPES, SLOPE_OUTPUTS, strict=True):
        snr = torch.addcmul(snr, usual + 0.5 * pairs[row][:, :, :, None], term.to(output.dtype).unflatten(2, (2, -1)))
    error = 2 * error.float() + mean_floor[:, :, 0] + 0.5 * smoothed.mean(2) - 1
    return snr.flatten(2, 3), share.float(), error


def _normalised(state: Tensor) -> Tensor:
    return state * (state.square().mean(-1, keepdim=True) + 1e-3).rsqrt()
